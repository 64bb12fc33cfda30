// A search as a CSV file, whose text a spreadsheet shows and never runs.

import { html } from "./dom.js";
import { why } from "./words.js";

// The rule of `lookleap.traces.writer`, whose reader takes the apostrophe off again.
const FORMULA = /^'*(\s*[-=+@＝＋－＠]|[\t\r\n])/;

const cell = (text) => `"${FORMULA.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
const yesOrNo = (truth) => (truth ? "yes" : "no");

export function download({ name, rules, candidates }) {
  const categories = rules.categories.map((category) => category.name);
  const rows = [
    ["position", "name", ...categories, "accepted", "declined", "reason"],
    ...candidates.map(({ id, values, decision, declined }) => [
      String(decision.position),
      id,
      ...categories.map((category) => values.get(category) ?? ""),
      yesOrNo(decision.accepted),
      yesOrNo(declined),
      why(decision),
    ]),
  ];
  // Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page.
  const lines = ["\ufeff", ...rows.map((row) => `${row.map(cell).join(",")}\r\n`)];
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  html.a({ href, download: `${name}.csv` }).click();
  URL.revokeObjectURL(href);
}
