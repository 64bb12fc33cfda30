// The form that starts a search.

import { call } from "./api.js";
import { action, card, field, guarded, numberBox, textBox } from "./controls.js";
import { fill, html } from "./dom.js";
import { addressOf } from "./search.js";
import { beyondProof, settingsFrom } from "./settings.js";
import { quotaRow } from "./quota.js";
import * as words from "./words.js";

const { b, button, details, div, fieldset, form, h1, input, label } = html;
const { p, small, span, summary, textarea } = html;

const choice = (attributes, title, hint) =>
  label({ class: "choice" }, input({ type: "radio", ...attributes }), span(b(title), small(hint)));

/** Its fields count, and are shown, only while that horizon is chosen. */
const horizonFields = (horizon, ...fields) =>
  fieldset({ class: "row", "data-horizon": horizon }, fields);

/** What the server would prove of these settings, as a notice. */
async function proofOf(settings) {
  const notice = (mood, title, text) => p({ class: `notice ${mood}` }, b(title), " ", text);
  if (settings.policy === "forecast") {
    return notice("", "No proof.", "Best results rests on trials, and promises no minimum.");
  }
  const { plan } = await call("PlanSession", { settings });
  if (plan.guarantee?.share) return notice("good", "Proven.", words.promise(plan.guarantee));
  const causes = words.listed(beyondProof(settings)) || "filling every seat in so small a search";
  const instead = plan.policy === "forecast" ? " The search will use Best results instead." : "";
  return notice(
    "warning",
    "This gives up the proof.",
    `Nothing is proven with ${causes}.${instead}`,
  );
}

async function create(name, settings) {
  const taken = await call("GetSession", { session: name }).catch((error) => {
    if (error.code !== "not_found") throw error;
  });
  if (taken) throw new Error(`There is already a search named ${name}. Choose another name.`);
  await call("CreateSession", { name, settings });
  location.hash = addressOf(name);
}

export function setup() {
  const { alert, guard } = guarded();
  const quotas = div({ class: "stack" });
  const columns = span();
  const proof = div({ role: "status" });
  const typed = () => Object.fromEntries(new FormData(sheet));
  const rows = () => [...quotas.children].map((row) => row.read());
  let latest;

  async function changed() {
    for (const fields of sheet.querySelectorAll("[data-horizon]")) {
      fields.hidden = fields.disabled = fields.dataset.horizon !== sheet.elements.horizon.value;
    }
    const categories = rows().map((row) => words.fold(row.category));
    fill(columns, ["name", ...new Set(categories.filter(Boolean))].join(", "));
    const complete = !sheet.querySelector(":is(input, select):invalid:not([name=name])");
    const mine = (latest = Symbol());
    let notice;
    try {
      notice = complete && (await proofOf(settingsFrom(typed(), rows())));
    } catch (error) {
      notice = p({ class: "notice warning" }, error.message);
    }
    if (mine === latest) fill(proof, notice);
  }

  function addQuota() {
    quotas.append(quotaRow(changed));
    quotas.lastChild.querySelector("select").focus();
    changed();
  }

  const submit = guard(() => {
    fill(proof);
    return create(typed().name.trim(), settingsFrom(typed(), rows()));
  });

  const sheet = form(
    { class: "narrow stack", oninput: changed, onsubmit: submit },
    div(h1("Start a search"), p({ class: "lead" }, "These settings are fixed once it starts.")),
    card(
      "What are you hiring for?",
      div(
        { class: "row" },
        field(
          "Name of the search",
          textBox({ name: "name", maxlength: 200, placeholder: "Spring engineers" }),
        ),
        field("Seats", numberBox({ name: "seats", value: 3 })),
      ),
    ),
    card(
      "Any quotas?",
      small(
        "Such as at most 2 from each team, or at least 1 woman. A minimum keeps its seats free until someone meets it.",
      ),
      quotas,
      action("Add a quota", addQuota),
    ),
    card(
      "How many will apply?",
      fieldset(
        { class: "choices", "aria-label": "How many will apply" },
        choice(
          { name: "horizon", value: "count", checked: true },
          "Exactly",
          "The list is complete.",
        ),
        choice({ name: "horizon", value: "between" }, "Roughly", "More may come than you guess."),
        choice({ name: "horizon", value: "window" }, "Closing date", "Better than a wide guess."),
      ),
      horizonFields("count", field("Candidates", numberBox({ name: "count", value: 30 }))),
      horizonFields(
        "between",
        field("Fewest", numberBox({ name: "low", min: 0, value: 25 })),
        field("Most", numberBox({ name: "high", value: 60 })),
      ),
      horizonFields(
        "window",
        field(
          "Last day",
          input({ type: "date", name: "lastDay", max: "9998-12-31", required: true }),
        ),
      ),
      details(
        summary("Use an earlier round's candidates"),
        field(
          "Earlier candidates, best first",
          textarea({ name: "earlier", rows: 6, wrap: "off" }),
          [
            "One a line, typed or pasted from a spreadsheet: ",
            b(columns),
            ". They set the standard, so that your first candidates have a fair chance.",
          ],
        ),
      ),
    ),
    card(
      "How should it decide?",
      fieldset(
        { class: "choices", "aria-label": "Method" },
        choice(
          { name: "policy", value: "forecast", checked: true },
          "Best results",
          "Does best on ordinary rounds, and gives a declined seat to someone else.",
        ),
        choice(
          { name: "policy", value: "auto" },
          "Proven",
          "Has a mathematical guarantee, but leaves seats empty more often.",
        ),
      ),
      choice(
        { type: "checkbox", name: "fill" },
        "Fill every seat",
        "Near the end, take whoever fits rather than leave a seat empty.",
      ),
      proof,
    ),
    alert,
    div({ class: "actions" }, button({ class: "primary" }, "Start the search")),
  );
  changed();
  return sheet;
}
