// The screen of one search.

import { amend } from "./amend.js";
import { chart } from "./chart.js";
import { action, card, guarded, named, notice } from "./controls.js";
import { html, refill } from "./dom.js";
import { download } from "./download.js";
import { LiveSearch } from "./live.js";
import * as manage from "./manage.js";
import { meeting } from "./meeting.js";
import { method, proofCard } from "./proof.js";
import { earlierRound, record } from "./record.js";
import { addressOf } from "./search.js";
import { budget, quotas, runnersUp, seats } from "./seats.js";
import * as words from "./words.js";

const { a, div, h1, p, span } = html;

const FIXED =
  "This search was started with fixed settings. Its seats, quotas and dates cannot change, and " +
  "nobody can be called back. It closes by itself at an exact count or a closing date, and then " +
  "takes no decline. Names that were entered before this version of the page, or in the terminal, " +
  "can be erased only by deleting the search.";

function facts(search) {
  const [stage, mood] = words.stage(search);
  return [span({ class: `tag ${mood}` }, stage), `${words.progress(search)} · ${method(search)}`];
}

function troubleNotice({ code, message }, retry) {
  if (code === "not_found") return notice("bad", "This search has been deleted.");
  const again = action(code === "unauthenticated" ? "Sign in" : "Try again", retry, {
    class: "quiet",
  });
  return notice("warning", `What you see may be out of date. ${message} `, again);
}

export function board(loaded, left) {
  const live = new LiveSearch(loaded);
  const { alert, guard } = guarded();
  const [title, lead, tools] = [
    h1({ tabindex: -1 }),
    p({ class: "lead" }),
    div({ class: "tools" }),
  ];
  const notices = div({ class: "stack", "aria-live": "polite" });
  const [side, past] = [div({ class: "stack" }), div({ class: "past" })];
  const body = div({ class: "board" }, meeting(live, left), side, past);
  const tool = (text, open) => action(text, () => open(live));

  const save = guard(async () => {
    await live.refresh();
    download(live.search);
  });

  function draw() {
    const { search, trouble } = live;
    const { changeable, adapts, ended, closed, candidates, earlier } = search;
    body.hidden = tools.hidden = lead.hidden = trouble?.code === "not_found";
    if (!left.aborted) document.title = `${search.title} · Lookleap`;
    refill(title, named(search.title));
    refill(lead, facts(search));
    refill(
      tools,
      changeable && adapts && tool("Change settings", amend),
      changeable && !ended && candidates.length > 0 && tool("End arrivals", manage.endArrivals),
      tool("Rename", manage.rename),
      action("Download", save),
      a({ class: "button", href: addressOf(search.name, "new") }, "Copy settings"),
      closed ? tool("Delete", manage.remove) : tool("Close search", manage.close),
    );
    refill(
      notices,
      trouble &&
        troubleNotice(
          trouble,
          guard(() => live.refresh()),
        ),
      !search.settings.keepOpen && notice("", FIXED),
      search.warnings.map((warning) => notice("warning", words.forPanel(warning))),
    );
    refill(side, seats(live), runnersUp(live), budget(search), quotas(search), proofCard(search));
    refill(
      past,
      candidates.length > 0 && card("The search so far", chart(search), record(live)),
      earlier.length > 0 && earlierRound(live),
    );
  }

  live.addEventListener("change", draw);
  draw();
  live.watch(left);
  return div({ class: "stack" }, div(title, lead), tools, alert, notices, body);
}
