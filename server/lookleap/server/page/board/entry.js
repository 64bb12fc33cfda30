// The form for a candidate's name, and for what the quotas and the budget must know of them.

import { valuesIn } from "../data/search.js";
import { amountBox, amountFrom } from "../ui/amounts.js";
import { action, field, nameBox, named, notice, radio, textBox } from "../ui/controls.js";
import { fill, html } from "../ui/dom.js";
import { capital, spelt } from "../ui/words.js";

const { button, div, fieldset, form, h2, label, legend } = html;

/** Each value as the search already spells it, so that "web" and "Web" never become two teams. */
export function respelt({ rules, everyone }, values) {
  const result = new Map(values);
  for (const category of rules.categories.filter(({ name }) => values.has(name))) {
    result.set(category.name, spelt(values.get(category.name), valuesIn(category, everyone)));
  }
  return result;
}

/** Known values are offered first, since a typing mistake would open a second quota. */
function picker(search, category, chosen) {
  const { name, open } = category;
  const option = (value, checked) => radio({ name: `of ${name}`, required: true, value, checked });
  const known = valuesIn(category, search.everyone);
  const isNew = chosen ? !known.includes(chosen) : chosen === undefined && !known.length;
  const other = option("", isNew);
  const box = textBox({
    "aria-label": `New ${name}`,
    placeholder: `New ${name}`,
    value: isNew && chosen,
    maxlength: 200,
  });
  const onchange = () => (box.hidden = box.disabled = !other.checked);
  onchange();
  const element = fieldset(
    { class: "chips", onchange },
    legend(capital(name)),
    known.map((value) => label(option(value, value === chosen), value)),
    open && label(other, "New…"),
    search.rules.byAttribute && label(option("", chosen === ""), "Not stated"),
    box,
  );
  /** Undefined until something is chosen, and empty for "Not stated". */
  const read = () =>
    other.checked ? box.value.trim() || undefined : element.querySelector(":checked")?.value;
  return { name, known, element, read };
}

function barInWords({ rank, of, beat }, { byId }) {
  if (!rank) return "No candidate with these details would get an offer now.";
  if (rank === of) return "Any candidate with these details would get an offer now.";
  const rival = byId.has(beat) && [", and so be better than ", named(byId.get(beat).label)];
  return [`This candidate must rank in the best ${rank} of ${of}`, rival, "."];
}

/**
 * `draft` is the candidate so far, if the panel has come back to correct them. `submit` is given
 * the name and the values. The form has a method `update`, for when the search has changed.
 */
export function entry(live, guard, { draft, submit, discard }) {
  const costName = live.search.rules.cost;
  const [name, cost] = [nameBox(draft?.name), amountBox({ value: draft?.values.get(costName) })];
  const [choices, bar] = [div({ class: "stack" }), div({ role: "status" })];
  let pickers = new Map();

  /** A picker is made again only when its values change, and keeps what was chosen or typed. */
  function update() {
    const { search } = live;
    const pickerOf = (category) => {
      const old = pickers.get(category.name);
      const same = old && String(old.known) === String(valuesIn(category, search.everyone));
      if (same || old?.element.contains(document.activeElement)) return old;
      const chosen = old ? old.read() : draft?.values.get(category.name);
      return picker(search, category, chosen && spelt(chosen, valuesIn(category, search.everyone)));
    };
    const next = new Map(
      search.rules.categories.map((category) => [category.name, pickerOf(category)]),
    );
    for (const [category, old] of pickers) {
      if (next.get(category) !== old) old.element.replaceWith(next.get(category)?.element ?? "");
    }
    choices.append(
      ...[...next.values()].filter((one) => !pickers.has(one.name)).map((one) => one.element),
    );
    pickers = next;
    if (search.events !== barEvents) fill(bar);
  }

  function values() {
    const given = [...pickers.values()].map((one) => [one.name, one.read() ?? ""]);
    return new Map(costName ? [...given, [costName, amountFrom(cost.value, "The cost")]] : given);
  }

  let barEvents;
  async function showBar() {
    const details = [...choices.querySelectorAll("input"), ...(costName ? [cost] : [])];
    if (!details.every((control) => control.reportValidity())) return;
    const { search } = live;
    const reply = await live.call("NextBar", {
      arrival: search.rules.write(respelt(search, values())),
    });
    barEvents = search.events;
    fill(bar, notice("", barInWords(reply.bar, search), " This is an estimate."));
  }

  update();
  const element = form(
    {
      class: "stack",
      oninput: ({ target }) => target === name || fill(bar),
      onsubmit: guard(() => submit(name.value.trim(), values())),
    },
    h2(draft ? "Correct the details" : "Who is next?"),
    field("Candidate's name", name, draft && "Your answers so far are kept."),
    choices,
    costName && field("Cost", cost),
    bar,
    div(
      { class: "actions" },
      draft && action("Start over", discard, { class: "quiet" }),
      !draft &&
        live.search.adapts &&
        action("How good must they be?", guard(showBar), { class: "quiet" }),
      button({ class: "primary" }, "Continue"),
    ),
  );
  return Object.assign(element, { update });
}
