// What a panel can do about a whole search. Each action asks first, and names the search.

import { unlessMissing } from "../data/api.js";
import { SEARCH, changeNotes } from "../data/notes.js";
import { isProven } from "../settings/proof.js";
import { field, nameBox, named } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { html } from "../ui/dom.js";
import { counted, day } from "../ui/words.js";

const { p } = html;

const givesUpProof = (search) =>
  isProven(search) && !search.ended && " Ending early gives up the proof.";

export function rename(live) {
  const title = nameBox(live.search.title);
  ask({
    title: ["Rename ", named(live.search.title)],
    content: field("Name of the search", title),
    yes: "Save the name",
    work: () => changeNotes(live, SEARCH, (notes) => notes.set("title", title.value.trim())),
  });
}

export function endArrivals(live) {
  const { title, adapts } = live.search;
  async function work() {
    await live.refresh();
    const { ended, arrivals, amendments } = live.search;
    const request = { number: amendments + 1, count: arrivals };
    if (!ended) await live.change("AmendSession", request, (search) => search.ended);
  }
  ask({
    title: ["Is nobody else coming for ", named(title), "?"],
    content: p(
      "No more candidates can be entered. You can still record a decline and call back a runner-up. ",
      adapts ? "To take candidates again, change the settings." : "This cannot be undone.",
      givesUpProof(live.search),
    ),
    yes: "End arrivals",
    work,
  });
}

export function close(live) {
  ask({
    title: ["Close ", named(live.search.title), "?"],
    content: p(
      "A closed search takes no more candidates, declines or call-backs, and cannot be opened again.",
      givesUpProof(live.search),
    ),
    yes: "Close it",
    work: () => live.change("CloseSession", {}, (search) => search.closed),
  });
}

export function remove(live) {
  const { title, createTime, arrivals } = live.search;
  const here = location.hash;
  async function work() {
    await live.call("DeleteSession").catch(async (error) => {
      // After a lost reply, a search that is gone was deleted by this call.
      if (!error.retried || (await live.call("GetSession", { view: {} }).catch(unlessMissing)))
        throw error;
    });
    if (location.hash === here) location.hash = "#/";
  }
  ask({
    title: ["Delete ", named(title), "?"],
    content: p(
      `This search was started on ${day(createTime)}, and has ${counted(arrivals, "candidate")}. `,
      "All its names and decisions are erased for good.",
    ),
    yes: "Delete it",
    work,
  });
}
