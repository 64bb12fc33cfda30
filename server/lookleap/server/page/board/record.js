// The lists of everyone in a search.

import { summary } from "../data/search.js";
import { card, named, rowAction } from "../ui/controls.js";
import { html } from "../ui/dom.js";
import { status, why } from "../ui/words.js";
import { edit } from "./person.js";

const { b, li, small, span, table, tbody, td, th, thead, tr, ul } = html;

const COLUMNS = ["No.", "Candidate", "Status", "Reason", "Actions"];

export const who = (rules, person) => span(b(named(person.label)), small(summary(rules, person)));

const editButton = (live, { id, label }) => rowAction("Edit", label, () => edit(live, id));

export function record(live) {
  const { candidates, rules } = live.search;
  function row(one) {
    const [text, tone] = status(one);
    return tr(
      td(one.decision.position),
      td(who(rules, one)),
      td(span({ class: `tag ${tone}` }, text)),
      td(why(one)),
      td(one.name && editButton(live, one)),
    );
  }
  return table(
    { class: "record" },
    thead(tr(COLUMNS.map((name) => th({ scope: "col" }, span(name))))),
    tbody(candidates.toReversed().map(row)),
  );
}

export function earlierRound(live) {
  const { earlier, rules } = live.search;
  return card(
    "The earlier round, best first",
    ul(
      { class: "lines" },
      earlier.map((one) => li(who(rules, one), one.name && editButton(live, one))),
    ),
  );
}
