// What each step of a meeting shows. `on` has a handler for each thing that the panel can do.

import { summary } from "../data/search.js";
import { action, named, notice, rowAction } from "../ui/controls.js";
import { html } from "../ui/dom.js";
import { keyed } from "../ui/keys.js";
import { capital, fold, why } from "../ui/words.js";
import { who } from "./record.js";

const { b, div, h2, li, p, small, span, ul } = html;

const SAID = {
  ANSWER_BETTER: "Better than",
  ANSWER_WORSE: "Worse than",
  ANSWER_SAME: "As good as",
};

const eyebrow = (text) => small({ class: "eyebrow" }, text);
const actions = (...buttons) => div({ class: "actions" }, buttons);
const back = (on) => keyed("Back", ["Backspace"], on.back, "quiet");

/** Another person, told apart from the candidate in hand if the two have one name. */
function labelBeside(candidate, { name, label, place }) {
  return label === name && fold(name) === fold(candidate.name) ? `${name} (${place})` : label;
}

function reminder(rules, other) {
  const traits = summary(rules, other);
  return p(
    { class: "reminder" },
    named(other.name ?? "The person whose name was erased"),
    ` was ${other.place}`,
    traits && ` (${traits})`,
    ".",
  );
}

export const namesake = ({ rules, byId }, { other }, on) => [
  eyebrow("A candidate of this name has been entered already"),
  h2("Is this the same person?"),
  reminder(rules, byId.get(other)),
  actions(
    back(on),
    action("Yes, the same person", on.same),
    action("No, someone else", on.different),
  ),
];

export function question({ rules, byId }, { candidate, answers, other }, on) {
  const rival = byId.get(other);
  return [
    eyebrow(`Question ${answers.length + 1}${rules.perCost ? ", on value for money" : ""}`),
    h2(
      "Is ",
      named(candidate.name),
      " better or worse than ",
      named(labelBeside(candidate, rival)),
      "?",
    ),
    reminder(rules, rival),
    div(
      { class: "pair" },
      keyed("Better", ["B", "ArrowUp"], on.answer("ANSWER_BETTER"), "large"),
      keyed("Worse", ["W", "ArrowDown"], on.answer("ANSWER_WORSE"), "large"),
    ),
    actions(back(on), keyed("The same", ["S"], on.answer("ANSWER_SAME"), "quiet")),
  ];
}

export function review({ rules, byId }, { candidate, answers, sent }, on) {
  function line([id, answer], index) {
    const label = labelBeside(candidate, byId.get(id));
    return li(
      span(`${SAID[answer]} `, b(named(label))),
      rowAction("Change", `the answer about ${label}`, on.backTo(index)),
    );
  }
  return [
    eyebrow(sent ? "Waiting for the decision" : "Nothing is decided yet"),
    h2("Is this right?"),
    ul(
      { class: "lines" },
      li(
        who(rules, { ...candidate, label: candidate.name }),
        rowAction("Change", "the details", on.backTo(-1)),
      ),
      answers.map(line),
    ),
    small("Once you confirm, the decision is made and cannot be taken back."),
    actions(back(on), keyed("Confirm", ["C"], on.confirm, "primary")),
  ];
}

export const unsure = (_, { candidate }, on) => [
  eyebrow("The server has not answered"),
  h2("The decision on ", named(candidate.name), " is not known yet"),
  p(
    "It may have been stored. If so, it appears here as soon as the server answers. Sending it again is safe.",
  ),
  actions(keyed("Send again", ["C"], on.confirm, "primary")),
];

export function verdict({ byId, ended }, { decided }, on) {
  const person = byId.get(decided);
  const name = named(person.label);
  let [title, reason] = [["Pass on ", name], why(person)];
  if (person.holds) title = ["Make ", name, " an offer"];
  else if (person.declined) [title, reason] = [[name, " declined the offer"], "They hold no seat."];
  else if (person.withdrawn) title = [name, " has withdrawn"];
  return [
    div(
      { class: person.holds ? "verdict good" : "verdict" },
      eyebrow(capital(person.place)),
      h2(title),
      p(reason),
    ),
    actions(keyed(ended ? "Finish" : "Next candidate", ["N"], on.next, "primary")),
  ];
}

export function over({ closed, adapts }, { candidate }) {
  const late =
    candidate &&
    notice(
      "warning",
      "The search stopped taking candidates before ",
      named(candidate.name),
      " was confirmed.",
    );
  if (closed) return [h2("This search is closed"), late, p("No more candidates can be entered.")];
  const more = adapts ? ", or change the settings to add a seat or take more candidates" : "";
  return [
    h2("Every candidate has been seen"),
    late,
    p(
      `You can still record a decline or call back a runner-up${more}. Close the search once every offer is settled.`,
    ),
  ];
}
