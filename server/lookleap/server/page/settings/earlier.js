// The candidates of an earlier round: the field to paste them in, and a preview of what was read.

import { MOST_NOTES_BYTES, earlierId, isOpaque } from "../data/notes.js";
import { rowsOf, separatorOf } from "../formats/csv.js";
import { amountFrom } from "../ui/amounts.js";
import { choice, field, named, notice } from "../ui/controls.js";
import { fill, html } from "../ui/dom.js";
import { capital, counted, fold, listed, quoted, spelt } from "../ui/words.js";

const { b, details, div, input, small, summary, textarea } = html;
const { caption, table, tbody, td, th, thead, tr } = html;

const NAME = /^((full|first|last|given|family|sur|candidate|applicant)('?s)?[ _]?)?names?$/;
const PERSON = /^(candidates?|applicants?|person|who|id)$/;
const PREVIEW_ROWS = 8;

/** Where the name and each of `columns` stand in a row, and which other columns there are. */
function layoutOf(header, columns) {
  const titles = header.map(fold);
  const places = columns.map((column) => titles.indexOf(fold(column)));
  const free = [...titles.keys()].filter((place) => !places.includes(place));
  const missing = columns.filter((_, index) => places[index] < 0);
  if (missing.length || !free.length) {
    throw new Error(
      `The earlier round's header has no column ${quoted(missing[0] ?? "name")}. Add it.`,
    );
  }
  const names = free.filter((place) => NAME.test(titles[place]));
  if (!names.length) names.push(free.find((place) => PERSON.test(titles[place])) ?? free[0]);
  return {
    names,
    places,
    unused: free.filter((place) => !names.includes(place)).map((place) => header[place]),
  };
}

function looksLikeHeader(text, columns) {
  const [first] = rowsOf(text.trim(), separatorOf(text));
  return first
    .map(fold)
    .some((title) => NAME.test(title) || PERSON.test(title) || columns.map(fold).includes(title));
}

/** `known` has the values so far of each column. The column `cost`, if any, holds an amount. */
function peopleIn(text, hasHeader, known, cost) {
  const columns = [...known.keys()];
  // Where only names are expected, a comma is part of a name.
  const separator = hasHeader || columns.length ? separatorOf(text) : "\t";
  const lines = [...rowsOf(text, separator).entries()].filter(([, cells]) => cells.some(Boolean));
  const header = hasHeader && lines.length ? lines.shift()[1] : ["name", ...columns];
  const { names, places, unused } = layoutOf(header, columns);
  const people = lines.map(([index, cells]) => {
    const line = `line ${index + 1} of the earlier round`;
    if (cells.length < header.length || cells.slice(header.length).some(Boolean)) {
      throw new Error(
        `${capital(line)} needs ${counted(header.length, "column")}: ${listed(header)}. It has ${cells.length}. ` +
          "Put quotes around a name with a comma, and a header above any other columns.",
      );
    }
    const name = names
      .map((place) => cells[place])
      .join(" ")
      .trim();
    if (!name) throw new Error(`${capital(line)} has no name. Add one, or remove the line.`);
    const values = columns.map((column, index) => {
      const cell = cells[places[index]];
      if (column === cost) return [column, amountFrom(cell, `On ${line}, the cost`)];
      const value = spelt(cell, known.get(column));
      known.get(column).add(value);
      return [column, value];
    });
    return { name, values };
  });
  return { people: withIds(people), unused };
}

/** Names that are too many for the search's notes must serve as the ids. */
function withIds(people) {
  const opaque = people.map((person, index) => ({ ...person, id: earlierId(index) }));
  const fits = new Blob(opaque.map(({ id, name }) => id + name)).size <= MOST_NOTES_BYTES;
  return fits ? opaque : people.map((person) => ({ ...person, id: person.name }));
}

const firstRows = (people) =>
  table(
    caption(
      `${counted(people.length, "candidate")} from an earlier round, best first`,
      people.length > PREVIEW_ROWS && `. These are the first ${PREVIEW_ROWS}.`,
    ),
    thead(
      tr(
        ["name", ...people[0].values.map(([column]) => column)].map((title) =>
          th({ scope: "col" }, capital(title)),
        ),
      ),
    ),
    tbody(
      people.slice(0, PREVIEW_ROWS).map(({ name, values }) =>
        tr(
          td(named(name)),
          values.map(([, value]) => td(named(value))),
        ),
      ),
    ),
  );

/** The first few, as they were read. */
export const preview = (people) =>
  people.length > 0 && [
    firstRows(people),
    !isOpaque(people[0].id) &&
      notice("warning", "The names in so long a list can be erased only by deleting the search."),
  ];

/** The element has two methods, which take the search's rules: `read`, and `show` for the preview. */
export function earlierFields() {
  const text = textarea({
    rows: 6,
    wrap: "off",
    oninput: () => text.value || (headerChosen = false),
  });
  const hasHeader = input({ type: "checkbox", oninput: () => (headerChosen = true) });
  const [expected, shown] = [b("name"), div({ class: "stack" })];
  let headerChosen = false;

  function parse({ categories, cost }) {
    const known = new Map(
      categories.map(({ name, most, least }) => [name, new Set([...most.keys(), ...least.keys()])]),
    );
    if (cost) known.set(cost, new Set());
    fill(expected, ["name", ...known.keys()].join(", "));
    if (!headerChosen) hasHeader.checked = looksLikeHeader(text.value, [...known.keys()]);
    return peopleIn(text.value, hasHeader.checked, known, cost);
  }

  function show(rules) {
    try {
      const { people, unused } = parse(rules);
      fill(
        shown,
        preview(people),
        unused.length > 0 && small(`Left out: ${listed(unused.map(quoted))}.`),
      );
    } catch (error) {
      fill(shown, notice("warning", error.message));
    }
  }

  const element = details(
    summary("Use an earlier round's candidates"),
    div(
      { class: "stack" },
      field("Earlier candidates, best first", text, [
        "They set the standard, so that your first candidates have a fair chance. Type or paste one on each line: ",
        expected,
        ".",
      ]),
      choice(hasHeader, "The first line is a header"),
      shown,
    ),
  );
  return Object.assign(element, { read: (rules) => parse(rules).people, show });
}
