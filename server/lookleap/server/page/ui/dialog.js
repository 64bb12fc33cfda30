// A question that must be answered before anything else on the page.

import { action, guarded } from "./controls.js";
import { focusOn, html } from "./dom.js";

const { button, dialog, div, form, h2, small } = html;

let opened = 0;

/**
 * "Yes" runs `work`. The dialog stays open if that throws, to show why, or if it returns false.
 * `about` names the search. Resolves to whether the work was done.
 */
export function ask({ about, title, content, yes, work, wide }) {
  const { alert, guard } = guarded();
  const id = `question-${++opened}`;
  const onsubmit = guard(async () => (await work()) === false || box.close("done"));
  const cancel = action("Cancel", () => box.close());
  const box = dialog(
    { "aria-labelledby": id, class: wide && "wide" },
    form(
      { onsubmit },
      about && small({ class: "eyebrow" }, about),
      h2({ id }, title),
      content,
      alert,
      div({ class: "actions" }, cancel, yes && button({ class: "primary" }, yes)),
    ),
  );
  document.body.append(box);
  box.showModal();
  // Never on a button that acts, so that a second press of Enter does no harm.
  (box.querySelector("input") ?? cancel).focus({ preventScroll: true });
  return new Promise((resolve) => {
    box.addEventListener("close", () => {
      box.remove();
      const heading = document.querySelector("h1");
      if (heading && document.activeElement === document.body)
        focusOn(heading, { preventScroll: true });
      resolve(box.returnValue === "done");
    });
  });
}

export function closeDialogs() {
  for (const box of document.querySelectorAll("dialog")) box.close();
}
