// The server's public API, as JSON. The token is all that the browser keeps, until its tab closes.

import { agreed, field, textBox } from "./controls.js";

const PATIENCE_MS = 30_000;

/** `code` is the protocol's status in lower case, such as "not_found". */
class Refusal extends Error {
  constructor(code, message) {
    super(message[0].toUpperCase() + message.slice(1));
    this.code = code;
  }
}

export async function call(method, request) {
  const token = sessionStorage.getItem("token");
  let response, reply;
  try {
    response = await fetch(`lookleap.v1.SecretaryService/${method}`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    reply = await response.json();
  } catch {
    throw new Refusal("unavailable", "The server did not answer. Once it is back, try again.");
  }
  if (response.ok) return reply;
  if (reply.code === "unauthenticated" && (await signIn(token))) return call(method, request);
  throw new Refusal(reply.code, reply.message || `The server answered ${response.status}.`);
}

/** Each page of a list in turn. */
export async function* pages(method, request) {
  let pageToken = "";
  do {
    const page = await call(method, { ...request, pageToken });
    yield page;
    pageToken = page.nextPageToken;
  } while (pageToken);
}

async function signIn(refused) {
  const box = textBox({ type: "password", pattern: "\\s*[!-~]+\\s*" });
  const hint = refused
    ? "That token is not known here."
    : "Whoever runs this server can give you one.";
  if (!(await agreed("Sign in", field("Access token", box, hint), "Sign in"))) return false;
  sessionStorage.setItem("token", box.value.trim());
  return true;
}
