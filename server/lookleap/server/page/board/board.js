// The screen of one search.

import { LiveSearch } from "../data/live.js";
import { addressOf } from "../data/search.js";
import { amend } from "../settings/amend.js";
import { method, proofCard } from "../settings/proof.js";
import { action, bullets, card, guarded, named, notice } from "../ui/controls.js";
import { html, refill } from "../ui/dom.js";
import * as words from "../ui/words.js";
import { chart } from "./chart.js";
import { download } from "./download.js";
import * as manage from "./manage.js";
import { meeting } from "./meeting.js";
import { earlierRound, record } from "./record.js";
import { budget, quotas, runnersUp, seats } from "./seats.js";

const { a, div, h1, p, small, span } = html;

/** For a search that an older page began, or the terminal without --keep-open. */
const whatItLacks = ({ settings, closed }) =>
  !settings.keepOpen &&
  !closed &&
  card(
    "What this search lacks",
    small("It was started in an older version of Lookleap, or in the terminal."),
    bullets([
      "Its seats, quotas and dates cannot change.",
      "Nobody can be called back.",
      !settings.between && "It closes by itself at its end, and then takes no decline.",
      "A name that was entered there can be erased only by deleting the search.",
    ]),
  );

function facts(search) {
  const [stage, tone] = words.stage(search);
  return [span({ class: `tag ${tone}` }, stage), `${words.progress(search)} · ${method(search)}`];
}

function failureNotice({ code, message }, retry) {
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
    div({ class: "toolbar" }),
  ];
  const notices = div({ class: "stack", "aria-live": "polite" });
  const [side, past] = [div({ class: "stack" }), div({ class: "past" })];
  const body = div({ class: "board" }, meeting(live, left), side, past);
  const tool = (text, open) => action(text, () => open(live), { class: "quiet" });

  const save = guard(async () => {
    await live.refresh();
    download(live.search);
  });

  function draw() {
    const { search, failure } = live;
    const { changeable, adapts, ended, closed, candidates, earlier } = search;
    body.hidden = tools.hidden = lead.hidden = failure?.code === "not_found";
    if (!left.aborted) document.title = `${search.title} · Lookleap`;
    refill(title, named(search.title));
    refill(lead, facts(search));
    refill(
      tools,
      changeable && adapts && tool("Change settings", amend),
      changeable && !ended && candidates.length > 0 && tool("End arrivals", manage.endArrivals),
      tool("Rename", manage.rename),
      tool("Download", () => save()),
      a({ class: "button quiet", href: addressOf(search.name, "new") }, "Copy settings"),
      closed ? tool("Delete", manage.remove) : tool("Close search", manage.close),
    );
    refill(
      notices,
      failure &&
        failureNotice(
          failure,
          guard(() => live.refresh()),
        ),
      search.warnings.map((warning) => notice("warning", words.forPanel(warning))),
    );
    refill(
      side,
      seats(live),
      runnersUp(live),
      budget(search),
      quotas(search),
      proofCard(search),
      whatItLacks(search),
    );
    refill(
      past,
      candidates.length > 0 && card("The search so far", chart(search), record(live)),
      earlier.length > 0 && earlierRound(live),
    );
  }

  live.addEventListener("change", draw);
  draw();
  live.watch(left);
  return div({ class: "stack" }, div(title, lead, tools), alert, notices, body);
}
