// The parts that every screen is made of.

import { fill, html } from "./dom.js";

const { b, bdi, button, div, h2, input, label, li, p, section, small, span, ul } = html;

/** Users' text within a sentence of ours, which it must not turn around. */
export const named = (text) => bdi(text);

export const card = (title, ...content) => section({ class: "card" }, h2(title), content);

/** `tone` is "good", "warning", "bad" or "". */
export const notice = (tone, ...content) => p({ class: `notice ${tone}` }, content);

export const bullets = (items) =>
  ul(
    { class: "bullets" },
    items.filter(Boolean).map((item) => li(item)),
  );

export const field = (title, control, hint) =>
  label({ class: "field" }, span(title), control, hint && small(hint));

export const textBox = (attributes) =>
  input({ autocomplete: "off", pattern: ".*\\S.*", required: true, ...attributes });

export const nameBox = (value) => textBox({ value, maxlength: 200 });

export const numberBox = (attributes) =>
  input({ type: "number", min: 1, max: 1_000_000, required: true, ...attributes });

export const radio = (attributes) => input({ type: "radio", ...attributes });

export const choice = (control, title, hint) =>
  label({ class: "choice" }, control, span(b(title), small(hint)));

export const action = (text, onclick, attributes) =>
  button({ type: "button", onclick, ...attributes }, text);

/** A small button in a list. A screen reader also hears whom or what it is about. */
export const rowAction = (text, about, onclick) =>
  action(text, onclick, { class: "quiet", "aria-label": `${text} ${about}` });

export const busySign = () => p({ class: "busy", role: "status" }, "Working…");

/**
 * A place for what went wrong, and `guard`, which makes a handler report there and show that it is
 * busy. One guarded handler runs at a time, and the second click of a double click runs none: it
 * would land on the next step.
 */
export function guarded() {
  const alert = div({ role: "alert" });
  let busy = false;
  const guard = (work) => async (event) => {
    event?.preventDefault();
    if (busy || event?.detail > 1) return;
    busy = true;
    const sign = busySign();
    fill(alert).after(sign);
    try {
      await work(event);
    } catch (error) {
      fill(alert, notice("bad", error.message)).scrollIntoView({ block: "nearest" });
    } finally {
      busy = false;
      sign.remove();
    }
  };
  return { alert, guard };
}
