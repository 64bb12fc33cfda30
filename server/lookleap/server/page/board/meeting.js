// One candidate, from their name to the decision.
//
// Until the panel confirms, the only call is NextQuestion. So the browser cannot show the decision
// early: it has none, and neither has the server.

import { newCandidateId } from "../data/notes.js";
import { guarded } from "../ui/controls.js";
import { fill, focusOn, html, refill } from "../ui/dom.js";
import { listenForKeys } from "../ui/keys.js";
import { fold } from "../ui/words.js";
import { entry, respelt } from "./entry.js";
import * as steps from "./steps.js";

const { div, section } = html;

export function meeting(live, left) {
  const { alert, guard } = guarded();
  const stage = div({ class: "stack" });
  const root = section({ class: "card meeting" }, stage, alert);
  /**
   * `step` is "entry" or one of `steps`. `answers` are pairs of an id and an answer. `other` is the
   * id of the person who is asked about, and `decided` the id whose verdict is shown. `sent` says
   * that a confirmation is on its way.
   */
  let state = { answers: [] };
  let form;

  function go(step, changes) {
    const first = !state.step;
    state = { ...state, ...changes, step };
    root.dataset.step = step;
    const { candidate: draft } = state;
    form = step === "entry" && entry(live, guard, { draft, submit, discard: on.next });
    fill(stage, form || steps[step](live.search, state, on));
    if (!first && !document.querySelector("dialog[open]"))
      focusOn(stage.querySelector(form ? "input" : "h2"));
  }

  const enter = (changes) => go(live.search.ended ? "over" : "entry", changes);

  function announce(decided) {
    fill(alert);
    go("verdict", { decided, candidate: undefined, answers: [] });
  }

  /** Follows the search: a lost decision may have turned up, or a name may have changed. */
  function update() {
    const { search } = live;
    if (search.byId.has(state.candidate?.id)) announce(state.candidate.id);
    else if (state.step !== "verdict" && search.ended !== (state.step === "over")) enter();
    else if (form) form.update();
    else refill(stage, steps[state.step](search, state, on));
  }

  function submit(name, values) {
    const { id = newCandidateId(), others = [] } = state.candidate ?? {};
    state.candidate = { id, name, values, others };
    return proceed(state.answers);
  }

  /**
   * Goes to whichever step follows these answers. The position is a lock: the server takes the
   * arrival only if this browser has seen every earlier candidate, and so every name and spelling.
   */
  async function proceed(answers, method = "NextQuestion") {
    const { search } = live;
    const { id, name, others } = state.candidate;
    const namesake = search.candidates.find(
      (one) => one.name && fold(one.name) === fold(name) && !others.includes(one.id),
    );
    if (namesake) return go("namesake", { answers, other: namesake.id });
    const values = (state.candidate.values = respelt(search, state.candidate.values));
    if (search.rules.categories.some((category) => !values.has(category.name))) {
      go("entry", { answers });
      throw new Error("Someone else has added a quota. Fill it in for this candidate.");
    }
    const arrival = {
      position: search.arrivals + 1,
      id,
      ...search.rules.write(values),
      answers: Object.fromEntries(answers),
      ...(method === "Offer" && { notes: { name } }),
    };
    let reply;
    try {
      reply = await live.call(method, { arrival });
    } catch (error) {
      return recover(error, arrival, answers, method);
    }
    if (reply.decision) return live.refresh().catch(() => showUnsure(id));
    if (state.candidate?.id !== id || live.search.ended) return;
    go(reply.question ? "question" : "review", { answers, other: reply.question?.other });
  }

  const showUnsure = (id) => state.candidate?.id === id && go("unsure");

  /** After a refusal or a lost reply, finds out what is stored. `update` shows any decision. */
  async function recover(error, { id, position }, answers, method) {
    const lost = method === "Offer" && (error.code === "unavailable" || error.retried);
    if (lost) showUnsure(id);
    else if (["unavailable", "unauthenticated"].includes(error.code)) throw error;
    await live.refresh();
    const { byId, ended, arrivals } = live.search;
    if (byId.has(id) || ended || error.code === "unavailable") return;
    if (arrivals < position) {
      if (lost) go("review");
      throw error;
    }
    await proceed(answers);
    if (method === "Offer" && state.step !== "namesake") {
      throw new Error(
        "Someone else confirmed a candidate meanwhile. Your answers are kept, so go on from here.",
      );
    }
  }

  function confirm() {
    const show = (sent) => {
      state.sent = sent;
      update();
    };
    show(true);
    return proceed(state.answers, "Offer").finally(() => show(false));
  }

  /** Keeps so many of the answers. With fewer than none, it goes back to the name. */
  const backTo = (kept) => (kept < 0 ? enter() : proceed(state.answers.slice(0, kept)));

  const on = {
    answer: (answer) => guard(() => proceed([...state.answers, [state.other, answer]])),
    back: guard(() => backTo(state.step === "namesake" ? -1 : state.answers.length - 1)),
    backTo: (kept) => guard(() => backTo(kept)),
    confirm: guard(confirm),
    same: guard(() => announce(state.other)),
    different: guard(() => {
      state.candidate.others.push(state.other);
      return proceed(state.answers);
    }),
    next: guard(() => enter({ candidate: undefined, answers: [] })),
  };

  live.addEventListener("change", update);
  listenForKeys(stage, left);
  enter();
  return root;
}
