// The server's public API, as JSON.

import { signIn, token } from "./token.js";

const TIMEOUT_MS = 30_000;
const PAUSES_BEFORE_RETRY_MS = [200, 800];

/** The server's own words for these refusals are meant for programmers. */
const MESSAGES = {
  unavailable: "The server did not answer. It is safe to try again.",
  unauthenticated: "You are not signed in. Sign in to go on.",
  not_found: "This search has been deleted, so nothing was changed.",
};

/** `code` is the protocol's status in lower case. `retried` says that an earlier reply was lost. */
class Refusal extends Error {
  retried = false;

  constructor(code, message = "The server could not do this.") {
    super(MESSAGES[code] ?? message[0].toUpperCase() + message.slice(1));
    this.code = code;
  }
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function send(method, request, bearer, signal) {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  let response, reply;
  try {
    response = await fetch(`lookleap.v1.SecretaryService/${method}`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        ...(bearer && { authorization: `Bearer ${bearer}` }),
      },
      body: JSON.stringify(request),
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    reply = await response.json();
  } catch {
    signal?.throwIfAborted();
    throw new Refusal("unavailable");
  }
  if (response.ok) return reply;
  throw new Refusal(response.status > 501 ? "unavailable" : reply.code, reply.message || undefined);
}

/**
 * Every request may be sent twice, so one that gets no answer is sent again, to learn its outcome.
 * A call with a `signal` runs in the background, and never asks for a token.
 */
export async function call(method, request, signal) {
  for (let lost = 0; ;) {
    const bearer = token();
    try {
      return await send(method, request, bearer, signal);
    } catch (error) {
      if (error.code === "unavailable" && lost < PAUSES_BEFORE_RETRY_MS.length) {
        await pause(PAUSES_BEFORE_RETRY_MS[lost++]);
      } else if (error.code !== "unauthenticated" || signal || !(await signIn(bearer))) {
        throw Object.assign(error, { retried: lost > 0 });
      }
    }
  }
}

/** Every page of a list. */
export async function pages(method, request, signal) {
  const found = [];
  do {
    found.push(await call(method, { ...request, pageToken: found.at(-1)?.nextPageToken }, signal));
  } while (found.at(-1).nextPageToken);
  return found;
}

/** For `catch`, where a search need not exist. */
export function unlessMissing(error) {
  if (error.code !== "not_found") throw error;
}
