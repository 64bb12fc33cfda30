// The first screen: every search that a panel can run, the newest first.

import { call, pages, pause, unlessMissing } from "./api.js";
import { field } from "./controls.js";
import { html, refill } from "./dom.js";
import { whileVisible } from "./live.js";
import { SEARCH, notesIn } from "./notes.js";
import { rulesOf } from "./rules.js";
import { addressOf, targetOf } from "./search.js";
import * as words from "./words.js";

const { a, b, div, h1, h2, input, li, ol, option, p, section, select, small, span, ul } = html;

const STEPS = [
  ["Say what you need", "Seats, quotas, and roughly how many will apply."],
  ["Compare, never score", "For each candidate, answer a few times: better or worse?"],
  ["Get an answer at once", "An offer or a pass, with its reason. Nobody is kept waiting."],
];

/** The list is read again after a pause, which grows with the time that reading it took. */
const [LEAST_PAUSE_MS, PAUSE_PER_READ] = [1500, 5];
const READS_AT_ONCE = 3;

async function list(signal) {
  const request = { pageSize: 1000, view: { withoutMatroid: true } };
  return (await pages("ListSessions", request, signal))
    .flatMap(({ sessions }) => sessions)
    .filter(({ settings }) => settings.comparison === "COMPARISON_QUESTIONS")
    .sort((one, other) => Date.parse(other.createTime) - Date.parse(one.createTime));
}

/** The list lacks a search's title, its offers and its amended settings. */
async function detailsOf(listed, signal) {
  const [{ session }, notes] = await Promise.all([
    call("GetSession", { ...targetOf(listed), view: {} }, signal),
    call("GetNotes", { ...targetOf(listed), ids: [SEARCH] }, signal),
  ]);
  const held = session.accepted.length + session.appointed.length - session.declines;
  const seats = rulesOf(session.settings)?.seats;
  const taken = `${seats ? `${held} of ` : ""}${words.counted(seats ?? held, "seat")} taken`;
  return { ...session, title: notesIn([notes])(SEARCH).get("title"), taken };
}

function row(search) {
  const { name, title = name, taken, createTime } = search;
  const [stage, mood] = words.stage(search);
  const facts = [taken, words.progress(search), `started ${words.day(createTime)}`];
  return li(
    a(
      { href: addressOf(name) },
      span(b(title), small(facts.filter(Boolean).join(" · "))),
      span({ class: `tag ${mood}` }, stage),
    ),
  );
}

export async function home(left) {
  let searches = await list();
  const details = new Map();
  const keyOf = ({ name, createTime }) => `${createTime} ${name}`;
  const text = input({ type: "search" });
  const which = select(["All", "Not closed", "Closed"].map((name) => option(name)));
  const [rows, tally] = [ul({ class: "card searches" }), small({ role: "status" })];
  const steps = ol(
    { class: "card steps" },
    STEPS.map(([title, hint]) => li(b(title), small(hint))),
  );
  const yours = section(
    { class: "stack" },
    h2("Your searches"),
    div({ class: "row filter", oninput: draw }, field("Find by name", text), field("Show", which)),
    tally,
    rows,
  );

  function draw() {
    const wanted = ({ name, title = name, closed }) =>
      words.fold(title).includes(words.fold(text.value)) &&
      ["All", closed ? "Closed" : "Not closed"].includes(which.value);
    const shown = searches.map((one) => details.get(keyOf(one)) ?? one).filter(wanted);
    [steps.hidden, yours.hidden] = [searches.length > 0, !searches.length];
    refill(rows, shown.map(row));
    refill(
      tally,
      shown.length < searches.length && `Showing ${shown.length} of ${searches.length}.`,
    );
  }

  async function readDetails(signal) {
    for (let start = 0; start < searches.length; start += READS_AT_ONCE) {
      const read = async (one) =>
        details.set(keyOf(one), await detailsOf(one, signal).catch(unlessMissing));
      await Promise.all(searches.slice(start, start + READS_AT_ONCE).map(read));
      draw();
    }
  }

  async function watch() {
    for (let first = true; !left.aborted; first = false) {
      const [signal, began] = [await whileVisible(left), Date.now()];
      try {
        if (!first) searches = await list(signal);
        draw();
        await readDetails(signal);
      } catch {
        // The list stays as it was until the next read. Opening a search shows what is wrong.
      }
      await pause(Math.max(LEAST_PAUSE_MS, PAUSE_PER_READ * (Date.now() - began)));
    }
  }

  draw();
  watch();
  return div(
    { class: "narrow stack" },
    div(
      { class: "hero" },
      h1("Take this one, or wait?"),
      p("Good candidates will not wait until you have met everyone. Decide on each as they come."),
      a({ class: "button primary", href: "#/new" }, "Start a search"),
    ),
    steps,
    yours,
  );
}
