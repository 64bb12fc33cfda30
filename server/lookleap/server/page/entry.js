// The form for a candidate's name, and for what the quotas must know of them.

import { field, textBox } from "./controls.js";
import { html } from "./dom.js";
import { valuesIn } from "./search.js";
import { capital, fold, spelt } from "./words.js";

const { button, div, fieldset, form, h2, input, label, legend } = html;

/** Known values are offered first, since a slip of the hand would open a second quota. */
function picker(search, category, draft) {
  const { name, open } = category;
  const known = valuesIn(category, [...search.everyone, ...(draft ? [draft] : [])]);
  const chosen = draft && (draft.values.get(name) ?? "");
  const radio = (value, checked) =>
    input({ type: "radio", name: `of ${name}`, required: true, value, checked });
  const other = radio("", !draft && !known.length);
  const box = textBox({ "aria-label": `New ${name}` });
  const onchange = () => (box.hidden = box.disabled = !other.checked);
  onchange();
  const element = fieldset(
    { class: "chips", onchange },
    legend(capital(name)),
    known.map((value) => label(radio(value, value === chosen), value)),
    open && label(other, "New…"),
    search.rules.optional && label(radio("", chosen === ""), "Not stated"),
    box,
  );
  const read = (everyone) =>
    other.checked
      ? spelt(box.value, valuesIn(category, everyone))
      : element.querySelector(":checked").value;
  return { name, element, read };
}

/** `submitter` makes the form's handler from a function that reads it, given the latest search. */
export function entry(search, draft, submitter) {
  const name = textBox({ value: draft?.id });
  const pickers = search.rules.categories.map((category) => picker(search, category, draft));

  function read({ everyone }) {
    const id = name.value.trim();
    if (everyone.some((person) => fold(person.id) === fold(id))) {
      throw new Error(
        `There is already a candidate named ${id}. Add to the name to tell them apart.`,
      );
    }
    const values = pickers.map((picker) => [picker.name, picker.read(everyone)]);
    return { id, values: new Map(values.filter(([, value]) => value)) };
  }

  return form(
    { class: "stack", onsubmit: submitter(read) },
    h2("Who is next?"),
    field("Candidate's name", name),
    pickers.map((picker) => picker.element),
    div({ class: "actions" }, button({ class: "primary" }, "Continue")),
  );
}
