// Who holds a seat, who could be given one, and how much of each limit is used.

import { mostThatFit } from "../data/rules.js";
import { valuesIn } from "../data/search.js";
import { amount } from "../ui/amounts.js";
import { card, named, rowAction } from "../ui/controls.js";
import { html } from "../ui/dom.js";
import { capital, counted } from "../ui/words.js";
import { callBack, decline } from "./person.js";
import { who } from "./record.js";

const { b, div, h3, li, progress, small, span, ul } = html;

/** Past so many values of a category, only those that are named or in use are listed. */
const MOST_UNUSED = 6;
const RUNNERS_UP_SHOWN = 3;

/** The empty seats, as rows of a number, what they are, and why. */
function emptySeats(search) {
  const { rules, held, candidates, settings, adapts, runnersUp, ended, closed } = search;
  if (rules.seats === undefined) return [];
  const empty = rules.seats - held.length;
  const remedy = runnersUp.length ? " You can call back a runner-up." : "";
  if (closed) return [[empty, "left empty"]];
  if (ended) return [[empty, "empty", `No more candidates are coming.${remedy}`]];

  // A proven policy never learns of a decline, so only filling can give that seat away again.
  const offered = candidates.filter((one) => one.offered);
  const unspent = adapts || settings.fill ? empty : rules.seats - mostThatFit(rules, offered);
  const free = Math.min(unspent, (settings.count ?? Infinity) - candidates.length);
  return [
    [free, "free"],
    [
      empty - unspent,
      "can no longer be offered",
      `A Proven search does not offer a declined seat again.${remedy}`,
    ],
    [unspent - free, "can no longer be offered", `Too few candidates are still to come.${remedy}`],
  ];
}

export function seats(live) {
  const { held, rules, closed, ended } = live.search;
  const holder = (person) =>
    li(
      span({ class: "seat taken" }),
      who(rules, person),
      !closed && rowAction("Declined?", person.label, () => decline(live, person.id)),
    );
  const empty = emptySeats(live.search)
    .filter(([number]) => number > 0)
    .map(([number, what, why]) =>
      li(span({ class: "seat" }), span(`${counted(number, "seat")} ${what}`, small(why))),
    );
  return card(
    "Seats",
    held.length + empty.length === 0 && small("Nobody holds a seat."),
    ul({ class: "lines" }, held.map(holder), empty),
    !ended &&
      held.length === rules.seats &&
      small("Every seat is taken. Unless one is freed, each further candidate is passed on."),
  );
}

export function runnersUp(live) {
  const { runnersUp: all, runnersUpUncertain, rules } = live.search;
  if (!all.length) return undefined;
  const row = (one) =>
    li(
      who(rules, one),
      rowAction("Call back", one.label, () => callBack(live, one.id)),
    );
  return div(
    { class: "past" },
    card(
      "Runners-up",
      small(
        "The best who were passed on and would fit now.",
        runnersUpUncertain && " Some were never compared, so this order is not certain.",
        all.length > RUNNERS_UP_SHOWN &&
          " To call back someone else, choose Edit beside their name.",
      ),
      ul({ class: "lines" }, all.slice(0, RUNNERS_UP_SHOWN).map(row)),
    ),
  );
}

const meter = (title, used, limit, value, max) =>
  li(span(title), small(b(used), ` of ${limit}`), progress({ value, max, "aria-hidden": "true" }));

export const budget = ({ rules: { budget: total }, spent = "0" }) =>
  total !== undefined &&
  card("Budget", ul({ class: "uses" }, meter("Spent", amount(spent), amount(total), spent, total)));

function use({ name, each, most, least }, value, { held }) {
  const count = held.filter((person) => person.values.get(name) === value).length;
  const [cap, minimum] = [most.has(value) ? most.get(value) : each, least.get(value)];
  const bounds = [
    minimum !== undefined && `at least ${minimum}`,
    cap !== undefined && `at most ${cap}`,
  ].filter(Boolean);
  return bounds.length > 0 && meter(named(value), count, bounds.join(", "), count, cap ?? minimum);
}

export function quotas(search) {
  const { rules, candidates, held, adapts, settings, declines, ended } = search;
  function category(rule) {
    const known = valuesIn(rule, candidates);
    const shown = known.length > MOST_UNUSED ? valuesIn(rule, held) : known;
    const uses = shown.map((value) => use(rule, value, search)).filter(Boolean);
    return div(
      h3(capital(rule.name)),
      uses.length ? ul({ class: "uses" }, uses) : small(`At most ${rule.each} of each.`),
    );
  }
  const stillCounted = !adapts && !settings.fill && !ended && declines > 0;
  return (
    rules.categories.length > 0 &&
    card(
      "Quotas",
      rules.categories.map(category),
      stillCounted &&
        small("When it makes offers, a Proven search still counts those who declined."),
    )
  );
}
