// The first screen: every search that a panel can run, the newest first.

import { pages } from "./api.js";
import { html } from "./dom.js";
import { addressOf } from "./search.js";
import * as words from "./words.js";

const { a, b, div, h1, h2, li, ol, p, section, small, span, ul } = html;

const STEPS = [
  ["Say what you need", "Seats, quotas, and roughly how many will apply."],
  ["Compare, never score", "For each candidate, answer a few times: better or worse?"],
  ["Get an answer at once", "An offer or a pass, with its reason. Nobody is kept waiting."],
];

const row = ({ name, settings, closed, createTime }) =>
  li(
    a(
      { href: addressOf(name) },
      span(b(name), small(`Started ${words.day(createTime)} · ${words.horizon(settings)}`)),
      span({ class: closed ? "tag" : "tag good" }, closed ? "Closed" : "Open"),
    ),
  );

export async function home() {
  const searches = [];
  for await (const { sessions } of pages("ListSessions", {
    pageSize: 1000,
    view: { withoutMatroid: true },
  })) {
    searches.push(...sessions.filter((one) => one.settings.comparison === "COMPARISON_QUESTIONS"));
  }
  searches.sort((one, other) => Date.parse(other.createTime) - Date.parse(one.createTime));
  return div(
    { class: "narrow stack" },
    div(
      { class: "hero" },
      h1("Take this one, or wait?"),
      p("Good candidates will not wait until you have met everyone. Decide on each as they come."),
      a({ class: "button primary", href: "#/new" }, "Start a search"),
    ),
    searches.length
      ? section(h2("Your searches"), ul({ class: "card searches" }, searches.map(row)))
      : ol(
          { class: "card steps" },
          STEPS.map(([title, text]) => li(b(title), small(text))),
        ),
  );
}
