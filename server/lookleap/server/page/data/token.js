// Signing in and out. The token is all that the browser keeps, until its tab closes.

import { field, textBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";

const signOutButton = document.querySelector("#sign-out");
let asking;

export const token = () => sessionStorage.getItem("token");

function keep(text) {
  if (text) sessionStorage.setItem("token", text);
  else sessionStorage.removeItem("token");
  signOutButton.hidden = !text;
}

/** Resolves to whether there is a new token to try. Calls that are refused together ask once. */
export async function signIn(refused) {
  if (token() && token() !== refused) return true;
  if (asking) return asking;
  keep(undefined);
  const box = textBox({ type: "password", pattern: "\\s*[!-~]+\\s*" });
  const hint = refused
    ? "That token is not known here. Check it, or ask for a new one."
    : "Whoever runs this server can give you one.";
  asking = ask({
    title: "Sign in",
    content: field("Access token", box, hint),
    yes: "Sign in",
    work: () => keep(box.value.trim()),
  });
  return asking.finally(() => (asking = undefined));
}

signOutButton.hidden = !token();
signOutButton.addEventListener("click", () => {
  keep(undefined);
  history.replaceState(null, "", "#/");
  location.reload();
});
