// The screen of one search.

import { call } from "./api.js";
import { chart } from "./chart.js";
import { action, agreed, card, guarded, named } from "./controls.js";
import { fill, focusOn, html } from "./dom.js";
import { download } from "./download.js";
import { meeting } from "./meeting.js";
import { load, reusesSeats, summary } from "./search.js";
import { quotas, seats } from "./seats.js";
import * as words from "./words.js";

const { b, div, h1, p, small, span, table, tbody, td, th, thead, tr } = html;

function record({ candidates, rules }) {
  const outcome = ({ decision, declined }) =>
    declined
      ? span({ class: "tag warning" }, "Declined")
      : decision.accepted
        ? span({ class: "tag good" }, "Offer")
        : span({ class: "tag" }, "Pass");
  return table(
    thead(tr(["No.", "Candidate", "Decision", "Reason"].map((name) => th({ scope: "col" }, name)))),
    tbody(
      candidates
        .toReversed()
        .map((one) =>
          tr(
            td(one.decision.position),
            td(b(named(one.id)), small(summary(rules, one))),
            td(outcome(one)),
            td(words.why(one.decision)),
          ),
        ),
    ),
  );
}

const facts = ({ candidates, settings, earlier, plan, closed }) => [
  span({ class: closed ? "tag" : "tag good" }, closed ? "Closed" : "Open"),
  [
    `${candidates.length} seen`,
    words.horizon(settings),
    earlier.length > 0 && `${earlier.length} from an earlier round`,
    words.method(plan),
  ]
    .filter(Boolean)
    .join(" · "),
];

export async function board(name) {
  const { alert, guard } = guarded();
  const title = h1(named(name));
  const [lead, tools, notices] = [
    p({ class: "lead" }),
    div({ class: "actions" }),
    div({ class: "stack" }),
  ];
  const [desk, side, past] = [div(), div({ class: "stack" }), div({ class: "past" })];
  let search;

  const decline = ({ id }) =>
    guard(async () => {
      const then = reusesSeats(search)
        ? "The seat is freed for a later candidate."
        : "A proven search does not offer the seat again.";
      if (
        !(await agreed(
          ["Did ", named(id), " turn the offer down?"],
          p(`${then} This cannot be undone.`),
          "Record the decline",
        ))
      )
        return;
      await call("Decline", { session: name, id });
      draw(await load(name));
      focusOn(side.querySelector("h2"));
    });

  const close = guard(async () => {
    const voided = search.plan.guarantee?.share ? " Closing early gives up the proof." : "";
    if (
      !(await agreed(
        "Close this search?",
        p(`No candidate or decline can be entered afterwards.${voided}`),
        "Close it",
      ))
    )
      return;
    await call("CloseSession", { session: name });
    await open();
    focusOn(title);
  });

  const erase = guard(async () => {
    if (
      !(await agreed(
        "Delete this search?",
        p("Its candidates and decisions are erased for good."),
        "Delete it",
      ))
    )
      return;
    await call("DeleteSession", { session: name });
    location.hash = "#/";
  });

  const save = guard(async () => download(await load(name)));

  function draw(latest) {
    search = latest;
    const { plan, warnings, closed, candidates } = search;
    fill(lead, facts(search));
    fill(
      tools,
      action("Download", save),
      closed ? action("Delete", erase) : action("Close search", close),
    );
    fill(
      notices,
      warnings.map((warning) => p({ class: "notice warning" }, warning)),
    );
    fill(
      side,
      seats(search, decline),
      quotas(search),
      plan.guarantee?.share > 0 &&
        !warnings.length &&
        card("What is proven", small(words.promise(plan.guarantee))),
    );
    fill(past, candidates.length > 0 && card("The search so far", chart(search), record(search)));
  }

  async function open() {
    draw(await load(name));
    fill(desk, meeting(search, draw));
  }

  await open();
  return div(
    { class: "stack" },
    div({ class: "masthead" }, div(title, lead), tools),
    alert,
    notices,
    div({ class: "board" }, desk, side, past),
  );
}
