// The parts that every screen is made of.

import { fill, html } from "./dom.js";

const { bdi, button, dialog, div, form, h2, input, label, p, section, small, span } = html;

/** Users' text within a sentence of ours, which it must not turn around. */
export const named = (text) => bdi(text);

export const card = (title, ...content) => section({ class: "card" }, h2(title), content);

export const field = (title, control, hint) =>
  label({ class: "field" }, span(title), control, hint && small(hint));

export const textBox = (attributes) =>
  input({ autocomplete: "off", pattern: ".*\\S.*", required: true, ...attributes });

export const numberBox = (attributes) =>
  input({ type: "number", min: 1, max: 1_000_000, required: true, ...attributes });

export const action = (text, onclick, attributes) =>
  button({ type: "button", onclick, ...attributes }, text);

/**
 * A place for what went wrong, and `guard`, which makes a handler report there. One guarded handler
 * runs at a time, and the second click of a double click runs none: it would land on the next step.
 */
export function guarded() {
  const alert = div({ role: "alert" });
  let busy = false;
  const guard = (work) => async (event) => {
    event?.preventDefault();
    if (busy || event?.detail > 1) return;
    busy = true;
    fill(alert);
    try {
      await work(event);
    } catch (error) {
      fill(alert, p({ class: "notice bad" }, error.message)).scrollIntoView({ block: "nearest" });
    } finally {
      busy = false;
    }
  };
  return { alert, guard };
}

/** Asks in a dialog, and resolves to whether the answer was yes. */
export function agreed(question, content, yes) {
  const box = dialog(
    { "aria-labelledby": "question" },
    form(
      { method: "dialog" },
      h2({ id: "question" }, question),
      content,
      div(
        { class: "actions" },
        action("Cancel", () => box.close()),
        button({ class: "primary", value: "yes" }, yes),
      ),
    ),
  );
  document.body.append(box);
  box.showModal();
  return new Promise((resolve) => {
    box.addEventListener("close", () => {
      box.remove();
      resolve(box.returnValue === "yes");
    });
  });
}
