// One candidate, from their name to the decision.
//
// Until the panel confirms, the only call is NextQuestion. So the browser cannot show the decision
// early: it has none, and neither has the server.

import { call } from "./api.js";
import { action, guarded, named } from "./controls.js";
import { fill, focusOn, html } from "./dom.js";
import { entry } from "./entry.js";
import { load, summary } from "./search.js";
import { why } from "./words.js";

const { b, div, h2, kbd, li, p, section, small, span, ul } = html;

const SAID = {
  ANSWER_BETTER: "Better than",
  ANSWER_WORSE: "Worse than",
  ANSWER_SAME: "As good as",
};
const STALE = ["already_exists", "out_of_range", "failed_precondition"];

/** `changed` is given the search whenever it has been loaded anew. */
export function meeting(search, changed) {
  const { alert, guard } = guarded();
  const stage = div({ class: "stack" });
  let candidate;
  let answers = [];

  function show(step, ...content) {
    root.dataset.step = step;
    focusOn(fill(stage, content).querySelector(step === "entry" ? "input" : "h2"));
  }

  const keyed = (text, keys, work, kind) =>
    action(
      [text, kbd({ "aria-hidden": "true" }, keys[0] === "Backspace" ? "⌫" : keys[0])],
      guard(work),
      {
        class: kind,
        "aria-keyshortcuts": keys.join(" "),
      },
    );

  function onkeydown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.length === 1 ? event.key.toUpperCase() : event.key;
    const button = stage.querySelector(`[aria-keyshortcuts~="${CSS.escape(key)}"]`);
    if (button || (event.repeat && key === "Enter")) event.preventDefault();
    if (!event.repeat) button?.click();
  }

  const reload = async () => changed((search = await load(search.name)));

  const form = () =>
    search.closed
      ? [h2("This search is closed"), p("No more candidates can be entered.")]
      : entry(search, candidate, (read) =>
          guard(async () => {
            await reload();
            const entered = read(search);
            if (entered.id !== candidate?.id) answers = [];
            candidate = entered;
            await proceed(answers);
          }),
        );

  const enter = () => show(search.closed ? "closed" : "entry", form());

  /** Goes to whichever step follows these answers. If the server fails, the step stays as it was. */
  async function proceed(given, method = "NextQuestion") {
    const position = search.candidates.length + 1;
    const arrival = {
      position,
      id: candidate.id,
      ...search.rules.write(candidate.values),
      answers: Object.fromEntries(given),
    };
    let reply;
    try {
      reply = await call(method, { session: search.name, arrival });
    } catch (error) {
      if (!STALE.includes(error.code)) throw error;
      await stopIfOvertaken();
      if (search.candidates.length < position) throw error;
      await proceed(given);
      throw new Error(
        "Someone else confirmed a candidate meanwhile. Your answers are kept: go on.",
      );
    }
    answers = given;
    if (reply.question) ask(reply.question.other);
    else if (!reply.decision) review();
    else await reload().finally(() => announce(reply.decision));
  }

  /** Stops here if another browser, or a confirmation whose reply was lost, has settled the matter. */
  async function stopIfOvertaken() {
    await reload();
    const decided = search.candidates.find(({ id }) => id === candidate.id);
    if (decided) {
      announce(decided.decision);
      throw new Error("This candidate had already been confirmed. That decision stands.");
    }
    if (search.closed) {
      enter();
      throw new Error(`The search closed before ${candidate.id} was confirmed.`);
    }
  }

  /** Keeps so many of the answers. With fewer than none, it goes back to the name. */
  const backTo = (kept) => async () => {
    await stopIfOvertaken();
    return kept < 0 ? enter() : proceed(answers.slice(0, kept));
  };

  const back = () => keyed("Back", ["Backspace"], backTo(answers.length - 1), "quiet");

  function reminder(other) {
    const when = other.decision ? `candidate ${other.decision.position}` : "in the earlier round";
    const traits = summary(search.rules, other);
    return p({ class: "reminder" }, named(other.id), ` was ${when}`, traits && ` (${traits})`, ".");
  }

  function ask(id) {
    const other = search.everyone.find((one) => one.id === id);
    const say = (answer) => () => proceed([...answers, [id, answer]]);
    show(
      "question",
      small({ class: "eyebrow" }, `Question ${answers.length + 1}`),
      h2("Is ", named(candidate.id), " better or worse than ", named(id), "?"),
      other && reminder(other),
      div(
        { class: "pair" },
        keyed("Better", ["B", "ArrowUp"], say("ANSWER_BETTER"), "large"),
        keyed("Worse", ["W", "ArrowDown"], say("ANSWER_WORSE"), "large"),
      ),
      div({ class: "actions" }, back(), keyed("The same", ["S"], say("ANSWER_SAME"), "quiet")),
    );
  }

  function review() {
    const line = (what, text, change) =>
      li(
        span(text),
        action("Change", guard(change), { class: "quiet", "aria-label": `Change ${what}` }),
      );
    const values = [...candidate.values].map(([name, value]) => `${name}: ${value}`);
    show(
      "review",
      small({ class: "eyebrow" }, "Nothing is decided yet"),
      h2("Is this right?"),
      ul(
        { class: "lines" },
        line("the details", [b(named(candidate.id)), small(values.join(" · "))], backTo(-1)),
        answers.map(([id, answer], index) =>
          line(`the answer about ${id}`, [`${SAID[answer]} `, b(named(id))], backTo(index)),
        ),
      ),
      small("Once you confirm, the decision is made and cannot be taken back."),
      div(
        { class: "actions" },
        back(),
        keyed("Confirm", ["C"], () => proceed(answers, "Offer"), "primary"),
      ),
    );
  }

  function announce(decision) {
    [candidate, answers] = [undefined, []];
    const who = named(decision.id);
    show(
      "decision",
      div(
        { class: decision.accepted ? "verdict good" : "verdict" },
        small({ class: "eyebrow" }, `Candidate ${decision.position}`),
        h2(decision.accepted ? ["Make ", who, " an offer"] : ["Pass on ", who]),
        p(why(decision)),
      ),
      div(
        { class: "actions" },
        keyed(search.closed ? "Finish" : "Next candidate", ["N"], enter, "primary"),
      ),
    );
  }

  const root = section({ class: "card meeting", onkeydown }, fill(stage, form()), alert);
  return root;
}
