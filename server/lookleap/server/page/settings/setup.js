// The form that starts a search.

import { rulesOf } from "../data/rules.js";
import {
  bullets,
  card,
  choice,
  field,
  guarded,
  nameBox,
  named,
  notice,
  radio,
} from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, html } from "../ui/dom.js";
import { earlierFields, preview } from "./earlier.js";
import { horizonFields, horizonInWords } from "./horizon.js";
import { limitFields, limitsInWords } from "./limits.js";
import { proofOf } from "./proof.js";
import { freeName, start, storedAs } from "./start.js";

const { button, div, fieldset, form, h1, input, p, small } = html;

const TYPING_PAUSE_MS = 150;

/** Ending arrivals early set the count to what had come, which is no plan for the next search. */
const plannedHorizon = ({ settings, initial, arrivals }) =>
  (settings.count === arrivals && initial) || settings;

/** `model` is a search whose settings fill the form, if there is one. */
export function setup(model) {
  const { alert, guard } = guarded();
  const title = nameBox();
  const limits = limitFields(model?.rules);
  const [horizon, earlier] = [horizonFields(model && plannedHorizon(model)), earlierFields()];
  const wasProven = model?.adapts === false;
  const [best, proven] = [!wasProven, wasProven].map((checked) =>
    radio({ name: "policy", checked }),
  );
  const fillSeats = input({ type: "checkbox", checked: model?.settings.fill });
  const proof = div({ class: "stack", role: "status" });
  let timer, attempt;

  const constraint = () => ({ matroid: limits.read(), comparison: "COMPARISON_QUESTIONS" });

  function read() {
    const asked = constraint();
    const rules = rulesOf(asked);
    const people = earlier.read(rules);
    if (fillSeats.checked && !rules.seats)
      throw new Error("To fill every seat, give the number of seats.");
    const settings = {
      ...asked,
      ...horizon.read(),
      policy: proven.checked ? "auto" : "best",
      fill: fillSeats.checked,
      keepOpen: true,
      earlier: people.map(({ id, values }) => ({ id, ...rules.write(values) })),
    };
    return { title: title.value.trim(), settings, rules, people };
  }

  /** Shows the earlier round as it is read. Once the form is complete, says what is proven. */
  async function feedback() {
    const complete = [...screen.querySelectorAll("input:invalid")].every((box) => box === title);
    try {
      earlier.show(rulesOf(constraint()));
      return complete && (await proofOf(read().settings));
    } catch (error) {
      return complete && notice("warning", error.message);
    }
  }

  function changed() {
    clearTimeout(timer);
    const mine = (timer = setTimeout(async () => {
      const notices = await feedback();
      if (mine === timer) fill(proof, notices);
    }, TYPING_PAUSE_MS));
  }

  async function review() {
    const search = read();
    const { settings, rules, people } = search;
    // A start whose reply was lost may have been stored after all.
    if (attempt?.title === search.title && (await storedAs(attempt.name))) return start(attempt);
    const [name, notices] = [await freeName(search.title), await proofOf(settings)];
    if (!screen.isConnected) return;
    ask({
      title: ["Start ", named(search.title), "?"],
      content: [
        bullets([
          ...limitsInWords(rules),
          horizonInWords(settings),
          settings.fill && "Near the end, whoever fits gets an offer, so that no seat stays empty.",
        ]),
        preview(people),
        notices,
      ],
      yes: "Start",
      work: () => start((attempt = { ...search, name })),
    });
  }

  const screen = form(
    { class: "narrow stack", oninput: changed, onsubmit: guard(review) },
    div(
      h1("Start a search"),
      p(
        { class: "lead" },
        model && ["The settings are copied from ", named(model.title), ". "],
        "You will see a summary before it starts.",
      ),
    ),
    card("What are you hiring for?", field("Name of the search", title), limits.totals),
    card(
      "Any quotas?",
      small(
        "For example: at most 2 from each team, or at least 1 woman. A minimum keeps its seats free for candidates who meet it.",
      ),
      limits.quotas,
    ),
    card("How many will apply?", horizon, earlier),
    card(
      "How should it decide?",
      fieldset(
        { class: "choices", "aria-label": "Method" },
        choice(
          best,
          "Best results",
          "Does best on ordinary rounds, and offers a declined seat again. You can change the settings later.",
        ),
        choice(
          proven,
          "Proven",
          "Has a mathematical guarantee, but leaves seats empty more often. The settings are fixed.",
        ),
      ),
      choice(
        fillSeats,
        "Fill every seat",
        "Near the end, take whoever fits rather than leave a seat empty.",
      ),
      proof,
    ),
    alert,
    div({ class: "actions" }, button({ class: "primary" }, "Review and start")),
  );
  changed();
  return screen;
}
