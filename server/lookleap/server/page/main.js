// Shows the screen that the address names: #/, #/new, #/new/NAME or #/search/NAME.

import { board } from "./board/board.js";
import { load } from "./data/search.js";
import { setup } from "./settings/setup.js";
import { action, busySign, notice } from "./ui/controls.js";
import { closeDialogs } from "./ui/dialog.js";
import { fill, focusOn, html } from "./ui/dom.js";
import { home } from "./home.js";

const { div, h1, p } = html;
const main = document.querySelector("main");
let visit;

/** `left` is a signal that is aborted when the screen is left. */
async function screenAt(address, left) {
  const [, screen, name] = address.match(/^#\/(search|new)(?:\/(.+))?$/) ?? [];
  const search = name && (await load({ session: decodeURIComponent(name) }));
  if (screen === "new") return setup(search);
  return search ? board(search, left) : home(left);
}

function failure({ code, message }) {
  const screen = (title, ...content) => div({ class: "narrow stack" }, h1(title), content);
  if (code === "not_found") return screen("There is no such search");
  if (code === "unauthenticated") {
    return screen("You are not signed in", p(action("Sign in", route, { class: "primary" })));
  }
  const why = div({ role: "alert" }, notice("bad", message));
  return screen("This could not be opened", why, p(action("Try again", route)));
}

async function route() {
  visit?.abort();
  const { signal } = (visit = new AbortController());
  closeDialogs();
  fill(main, busySign());
  const screen = await screenAt(location.hash, signal).catch(failure);
  if (signal.aborted) return;
  const heading = fill(main, screen).querySelector("h1");
  document.title = `${heading.textContent} · Lookleap`;
  focusOn(heading);
  scrollTo(0, 0);
}

addEventListener("hashchange", route);
route();
