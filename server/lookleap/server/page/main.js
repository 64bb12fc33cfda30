// Shows the screen that the address names: #/, #/new or #/search/NAME.

import { board } from "./board.js";
import { action } from "./controls.js";
import { fill, focusOn, html } from "./dom.js";
import { home } from "./home.js";
import { setup } from "./setup.js";

const { div, h1, p } = html;
const main = document.querySelector("main");

async function screenAt(address) {
  const [, name] = address.match(/^#\/search\/(.+)/) ?? [];
  if (name) return board(decodeURIComponent(name));
  return address === "#/new" ? setup() : home();
}

const failure = (error) =>
  div(
    { class: "narrow stack" },
    h1(error.code === "not_found" ? "There is no such search" : "This could not be opened"),
    error.code !== "not_found" && [
      p({ class: "notice bad", role: "alert" }, error.message),
      p(action("Try again", route)),
    ],
  );

async function route() {
  const address = location.hash;
  const screen = await screenAt(address).catch(failure);
  if (address !== location.hash) return;
  const heading = fill(main, screen).querySelector("h1");
  document.title = `${heading.textContent} · Lookleap`;
  focusOn(heading);
  scrollTo(0, 0);
}

addEventListener("hashchange", route);
route();
