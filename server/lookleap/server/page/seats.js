// Who holds a seat, and how much of each quota that uses.

import { action, card, named } from "./controls.js";
import { html } from "./dom.js";
import { reusesSeats, summary, valuesIn } from "./search.js";
import { capital, counted } from "./words.js";

const { b, div, h3, li, progress, small, span, ul } = html;

/** Past so many values of a category, only those that are named or in use are listed. */
const MOST_UNUSED = 6;

/** `decline` makes the handler of a holder's button. */
export function seats(search, decline) {
  const { held, rules, closed, candidates } = search;
  const free = rules.seats === undefined ? 0 : rules.seats - held.length;
  const lost = reusesSeats(search) ? 0 : candidates.filter((one) => one.declined).length;
  const holder = (person) =>
    li(
      span({ class: "seat taken" }),
      span(b(named(person.id)), small(summary(rules, person))),
      !closed &&
        action("Declined?", decline(person), {
          class: "quiet",
          "aria-label": `Declined? ${person.id}`,
        }),
    );
  return card(
    "Seats",
    held.length + free === 0 && small("No offer has been made yet."),
    ul(
      { class: "lines" },
      held.map(holder),
      free > 0 &&
        li(
          span({ class: "seat" }),
          span(`${counted(free, "seat")} ${closed ? "left empty" : "free"}`),
        ),
    ),
    !closed &&
      lost > 0 &&
      small(`A proven search does not offer a declined seat again, so ${lost} will stay empty.`),
    !closed &&
      held.length === rules.seats &&
      small("Every seat is taken. Unless someone declines, each further candidate is passed on."),
  );
}

function use({ name, each, most, least }, value, { held }) {
  const count = held.filter((person) => person.values.get(name) === value).length;
  const [cap, minimum] = [most.has(value) ? most.get(value) : each, least.get(value)];
  const bounds = [
    minimum !== undefined && `at least ${minimum}`,
    cap !== undefined && `at most ${cap}`,
  ].filter(Boolean);
  if (!bounds.length) return undefined;
  return li(
    span(named(value)),
    small(b(count), ` of ${bounds.join(", ")}`),
    progress({ value: count, max: cap ?? minimum, "aria-hidden": "true" }),
  );
}

export function quotas(search) {
  function category(rule) {
    const known = valuesIn(rule, search.candidates);
    const shown = known.length > MOST_UNUSED ? valuesIn(rule, search.held) : known;
    const uses = shown.map((value) => use(rule, value, search)).filter(Boolean);
    return div(
      h3(capital(rule.name)),
      uses.length ? ul({ class: "uses" }, uses) : small(`At most ${rule.each} of each.`),
    );
  }
  return (
    search.rules.categories.length > 0 && card("Quotas", search.rules.categories.map(category))
  );
}
