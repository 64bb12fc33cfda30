// One search, kept up to date with what any browser does to it.

import { call, pause } from "./api.js";
import { load, targetOf } from "./search.js";

/** The server does not wait for a closed search, whose names can still change. */
const PAUSE_MS = 1000;

/** Resolves once the tab can be seen, to a signal that is aborted when it is hidden or `left`. */
export async function whileVisible(left) {
  while (document.hidden) {
    await new Promise((shown) =>
      document.addEventListener("visibilitychange", shown, { once: true, signal: left }),
    );
  }
  const hidden = new AbortController();
  document.addEventListener("visibilitychange", () => hidden.abort(), { once: true, signal: left });
  return AbortSignal.any([left, hidden.signal]);
}

/** It sends the event "change" when `search` is loaded anew, or `failure` comes or goes. */
export class LiveSearch extends EventTarget {
  /** The refusal that keeps `search` from being up to date, if there is one. */
  failure;
  #loads = 0;
  #shown = 0;

  constructor(search) {
    super();
    this.search = search;
    this.target = targetOf(search);
  }

  /** A call about this very search. It is refused once the search is deleted. */
  call(method, request, signal) {
    return call(method, { ...this.target, ...request }, signal);
  }

  /**
   * A call that changes the search, which is then shown as it stands, even after a refusal. If every
   * reply is lost, `isStored` is given the search, and says whether the change was made all the same.
   */
  async change(method, request, isStored) {
    let refusal;
    await this.call(method, request).catch((error) => (refusal = error));
    await this.refresh().catch((error) => this.#report(error));
    if (refusal && !(refusal.code === "unavailable" && isStored(this.search))) throw refusal;
  }

  async refresh(signal) {
    const number = ++this.#loads;
    const search = await load(this.target, signal);
    if (number < this.#shown) return; // A later load has overtaken this one.
    [this.search, this.#shown] = [search, number];
    this.#report(undefined);
  }

  /** A browser allows few connections to one server, so only a visible tab holds one. */
  async watch(left) {
    let notesVersion;
    while (!left.aborted && this.failure?.code !== "not_found") {
      const signal = await whileVisible(left);
      try {
        while (true) {
          const { events: after, closed } = this.search;
          const news = await this.call("WaitForEvents", { after, notesVersion }, signal);
          // A wait that ends with no news is followed by a load too: a closing date may have passed.
          if (closed && news.notesVersion === notesVersion) await pause(PAUSE_MS);
          else await this.refresh(signal);
          notesVersion = news.notesVersion;
        }
      } catch (error) {
        notesVersion = undefined;
        if (signal.aborted) continue;
        this.#report(error);
        await pause(PAUSE_MS);
      }
    }
  }

  #report(failure) {
    this.failure = failure;
    this.dispatchEvent(new Event("change"));
  }
}
