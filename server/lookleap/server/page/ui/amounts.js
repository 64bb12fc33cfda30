// Budgets and costs. They stay decimal text, so that nothing is rounded.

import { textBox } from "./controls.js";
import { quoted } from "./words.js";

// "12,5" and "0,500" fit neither form, and so are never misread as thousands.
const AMOUNT = /^(\d+|[1-9]\d{0,2}([, ]\d{3})+)(\.\d+)?$/;

export const amountBox = (attributes) =>
  textBox({ inputmode: "decimal", maxlength: 30, ...attributes });

/** `what` begins the sentence of a refusal. */
export function amountFrom(typed, what) {
  const text = typed.normalize("NFKC").trim();
  if (AMOUNT.test(text)) return text.replace(/[, ]/g, "");
  throw new Error(
    `${what} is ${quoted(text)}. Write a number such as 12500 or 12,500.50, with no currency.`,
  );
}

export const amount = (text) => text.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en"));
