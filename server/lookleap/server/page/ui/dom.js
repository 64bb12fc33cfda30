// Builds elements. A string always becomes a text node, so that users' text is never markup.

function builders(namespace) {
  const builder =
    (tag) =>
    (...parts) => {
      const element = document.createElementNS(namespace, tag);
      const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
      for (const [name, value] of Object.entries(attributes)) {
        if (typeof value === "function") element.addEventListener(name.slice(2), value);
        else if (value === true) element.setAttribute(name, "");
        else if (value !== false && value !== undefined) element.setAttribute(name, value);
      }
      return fill(element, parts);
    };
  return new Proxy({}, { get: (_, tag) => builder(tag) });
}

/** As in `html.p({ class: "hint" }, "Hello, ", html.b(name))`. */
export const html = builders("http://www.w3.org/1999/xhtml");
export const svg = builders("http://www.w3.org/2000/svg");

/** Replaces an element's children. Lists are spread, and what is false or missing is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Takes the keyboard and a screen reader to what has just been shown. */
export function focusOn(element, options) {
  if (element.tabIndex < 0) element.tabIndex = -1;
  element.focus(options);
}

const labelOf = (control) => control.ariaLabel ?? control.textContent;

/**
 * As `fill`, for a part that is drawn again whenever a search changes. If it would look the same it
 * is left alone, so its handlers must read the latest state. Otherwise the focus is carried over.
 */
export function refill(element, ...children) {
  const fresh = fill(element.cloneNode(), children);
  if (fresh.isEqualNode(element)) return;
  const focused = element.contains(document.activeElement) && document.activeElement;
  fill(element, [...fresh.childNodes]);
  if (!focused) return;
  const controls = [...element.querySelectorAll("a, button")];
  const same = controls.find((control) => labelOf(control) === labelOf(focused));
  focusOn(same ?? document.querySelector("h1"), { preventScroll: true });
}
