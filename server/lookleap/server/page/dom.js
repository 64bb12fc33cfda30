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
export function focusOn(element) {
  if (element.tabIndex < 0) element.tabIndex = -1;
  element.focus();
}
