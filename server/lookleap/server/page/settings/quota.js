// One quota in a form, read back as a sentence so that a slip shows.

import { rowsOf } from "../formats/csv.js";
import { action, field, numberBox, textBox } from "../ui/controls.js";
import { fill, html } from "../ui/dom.js";
import { fold, listed, quoted } from "../ui/words.js";

const { div, fieldset, option, select, small } = html;

const EACH = /^((for|from|in|of) )?(each|every|any|all|per|\*)( one)?$/;
const JOINED = / (?:and|or|&) |[/+|]/i;

const meansEach = (text, category) => {
  const [words, name] = [fold(text), fold(category)];
  return ["", ` ${name}`, ` ${name}s`].some(
    (end) => words.endsWith(end) && EACH.test(words.slice(0, words.length - end.length)),
  );
};

/** The values that were typed. None stands for each value. Quotes make any text one value. */
function valuesFrom(typed, category) {
  const text = typed.replace(/[“”]/g, '"').trim();
  if (text.includes('"')) return rowsOf(text, ",")[0].filter(Boolean);
  if (meansEach(text, category)) return [];
  const values = text
    .split(/[,;]/)
    .map((value) => value.trim())
    .filter(Boolean);
  const unclear = values.find(
    (value) => JOINED.test(value) || /^(and|or) /i.test(value) || meansEach(value, category),
  );
  if (unclear === undefined) return values;
  throw new Error(
    `Is ${quoted(unclear)} the name of one ${category}? If so, put it in quotes. To name several, put only commas between them.`,
  );
}

/** Text that `valuesFrom` reads as just this value. */
const typedFor = (value, category) =>
  /[,;"]|^(and|or) /i.test(value) || JOINED.test(value) || meansEach(value, category)
    ? `"${value.replaceAll('"', '""')}"`
    : value;

export function quotaInWords({ bound, number, category, values }) {
  const whom = values.length
    ? `whose ${category} is ${quoted(values[0])}`
    : `from each ${category}`;
  const others = values.slice(1).map((value) => `${number} whose ${category} is ${quoted(value)}`);
  return `At ${bound} ${listed([`${number} ${whom}`, ...others])}.`;
}

/** The row has a method `read`, which gives `{ bound, number, category, values }` or throws. */
export function quotaRow({ bound = "most", number = 1, category, values = [] } = {}) {
  const rule = select(
    ["most", "least"].map((value) => option({ value, selected: value === bound }, `At ${value}`)),
  );
  const [hires, kind] = [
    numberBox({ value: number }),
    textBox({ value: category, maxlength: 200 }),
  ];
  const which = textBox({ value: values.map((value) => typedFor(value, category)).join(", ") });
  const sentence = small();

  function remove() {
    const rows = row.parentElement;
    rows.nextElementSibling.focus();
    row.remove();
    rows.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function read() {
    const category = kind.value.trim();
    if (!category) throw new Error("Give this quota a category, such as team.");
    if (/[,;]|^(each|every|per) /i.test(category)) {
      throw new Error(
        `The category is ${quoted(category)}. Name just one, such as team, and add a quota for each other category.`,
      );
    }
    const values = valuesFrom(which.value, category);
    if (rule.value === "least" && !values.length) {
      throw new Error(
        `A minimum must name each ${category} that it is for. Put commas between them.`,
      );
    }
    return { bound: rule.value, number: Number(hires.value), category, values };
  }

  function readBack() {
    const least = rule.value === "least";
    [hires.min, which.required] = [least ? 1 : 0, least];
    [kind.placeholder, which.placeholder] = least ? ["gender", "woman"] : ["team", "each"];
    try {
      fill(sentence, quotaInWords(read()));
    } catch (error) {
      fill(sentence, error.message);
    }
  }

  const row = fieldset(
    { class: "quota", "aria-label": "Quota", oninput: readBack },
    field("Rule", rule),
    field("Hires", hires),
    field("Category", kind),
    field("Which", which),
    div(sentence, action("Remove", remove, { class: "quiet" })),
  );
  readBack();
  return Object.assign(row, { read });
}
