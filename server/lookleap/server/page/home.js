// The first screen: every search that a panel can run, the newest first.

import { call, pages, pause } from "./data/api.js";
import { whileVisible } from "./data/live.js";
import { SEARCH, notesOf } from "./data/notes.js";
import { rulesOf } from "./data/rules.js";
import { addressOf, targetOf } from "./data/search.js";
import { field, notice } from "./ui/controls.js";
import { html, refill } from "./ui/dom.js";
import * as words from "./ui/words.js";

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
async function withDetails(listed, known, signal) {
  const [{ session }, notes] = await Promise.all([
    known?.closed && known.taken
      ? { session: known }
      : call("GetSession", { ...targetOf(listed), view: {} }, signal),
    notesOf(targetOf(listed), SEARCH, signal),
  ]);
  const held = session.accepted.length + session.appointed.length - session.declines;
  const seats = rulesOf(session.settings)?.seats;
  const taken = `${seats ? `${held} of ` : ""}${words.counted(seats ?? held, "seat")} taken`;
  return { ...session, title: notes.get("title"), taken };
}

function row(search) {
  const { name, title = name, taken, createTime } = search;
  const [stage, tone] = words.stage(search);
  const facts = [taken, words.progress(search), `started ${words.day(createTime)}`];
  return li(
    a(
      { href: addressOf(name) },
      span(b(title), small(facts.filter(Boolean).join(" · "))),
      span({ class: `tag ${tone}` }, stage),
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
  const stale = div({ role: "status" });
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
    const ready = searches.map((one) => details.get(keyOf(one))).filter(Boolean);
    const shown = ready.filter(wanted);
    [steps.hidden, yours.hidden] = [searches.length > 0, !searches.length];
    refill(rows, shown.map(row));
    refill(tally, shown.length < ready.length && `Showing ${shown.length} of ${searches.length}.`);
  }

  /** A search whose details cannot be read is still listed, and opening it shows what is wrong. */
  async function readDetails(signal) {
    async function read(one) {
      const known = details.get(keyOf(one));
      details.set(keyOf(one), await withDetails(one, known, signal).catch(() => known ?? one));
    }
    for (let start = 0; start < searches.length; start += READS_AT_ONCE) {
      await Promise.all(searches.slice(start, start + READS_AT_ONCE).map(read));
      draw();
    }
  }

  async function watch() {
    for (let first = true; !left.aborted; first = false) {
      const [signal, began] = [await whileVisible(left), Date.now()];
      try {
        if (!first) searches = await list(signal);
        refill(stale);
        draw();
        await readDetails(signal);
      } catch (error) {
        if (!signal.aborted)
          refill(stale, notice("warning", `This list may be out of date. ${error.message}`));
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
      p("Good candidates will not wait until you have met everyone. Decide on each one at once."),
      a({ class: "button primary", href: "#/new" }, "Start a search"),
    ),
    stale,
    steps,
    yours,
  );
}
