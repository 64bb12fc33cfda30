// One quota in the set-up form, read back as a sentence so that a slip shows.

import { action, field, numberBox, textBox } from "./controls.js";
import { fill, html } from "./dom.js";
import { fold } from "./words.js";

const { div, fieldset, option, select, small } = html;

const EACH = ["each", "every", "any", "all", "*"];

/** The row has a method `read`. An empty `value` stands for each one of the category. */
export function quotaRow(changed) {
  const rule = select(option({ value: "most" }, "At most"), option({ value: "least" }, "At least"));
  const [hires, kind, which, sentence] = [numberBox({ value: 1 }), textBox(), textBox(), small()];

  function remove() {
    row.parentElement.nextElementSibling.focus();
    row.remove();
    changed();
  }

  function read() {
    const [bound, number, category] = [rule.value, Number(hires.value), kind.value.trim()];
    const least = bound === "least";
    const value = !least && EACH.includes(fold(which.value)) ? "" : which.value.trim();
    [hires.min, which.required] = [least ? 1 : 0, least];
    [kind.placeholder, which.placeholder] = least ? ["gender", "woman"] : ["team", "each"];
    const whom = value ? `whose ${category} is “${value}”` : `from each ${category}`;
    fill(
      sentence,
      category && (value || !least) ? `At ${bound} ${number} ${whom}.` : "Not complete yet.",
    );
    return { bound, number, category, value };
  }

  const row = fieldset(
    { class: "quota", "aria-label": "Quota" },
    field("Rule", rule),
    field("Hires", hires),
    field("Category", kind),
    field("Which", which),
    div(sentence, action("Remove", remove, { class: "quiet" })),
  );
  return Object.assign(row, { read });
}
