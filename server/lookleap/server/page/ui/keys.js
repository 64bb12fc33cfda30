// Keyboard shortcuts. They work wherever the focus is, except in a field or a dialog.

import { action } from "./controls.js";
import { html } from "./dom.js";

/** A button that these keys press, too. It shows the first. */
export const keyed = (text, keys, onclick, kind) =>
  action(
    [text, html.kbd({ "aria-hidden": "true" }, keys[0] === "Backspace" ? "⌫" : keys[0])],
    onclick,
    {
      class: kind,
      "aria-keyshortcuts": keys.join(" "),
    },
  );

/** Lets keys press the buttons within `element`, until `signal` is aborted. */
export function listenForKeys(element, signal) {
  function press(event) {
    if (event.repeat && event.key === "Enter") event.preventDefault();
    if (event.ctrlKey || event.metaKey || event.altKey || !event.key) return;
    if (event.target.matches("input, select, textarea") || document.querySelector("dialog[open]"))
      return;
    const key = event.key.length === 1 ? event.key.toUpperCase() : event.key;
    const button = element.querySelector(`[aria-keyshortcuts~="${CSS.escape(key)}"]`);
    if (button) event.preventDefault();
    if (!event.repeat) button?.click();
  }
  document.addEventListener("keydown", press, { signal });
}
