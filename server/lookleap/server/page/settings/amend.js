// The dialog that changes the seats, quotas, budget and dates of a search that has started.

import { rulesOf } from "../data/rules.js";
import { bullets, named } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { html } from "../ui/dom.js";
import { counted } from "../ui/words.js";
import { horizonFields, horizonInWords } from "./horizon.js";
import { limitFields, limitsInWords } from "./limits.js";

const { h3, small } = html;

/** The server keeps a closing date or a range that an amendment leaves out, so neither can be dropped. */
function checkHorizon({ settings, arrivals }, { count, between, window, expected }) {
  if (count < arrivals) {
    throw new Error(
      `You have seen ${counted(arrivals, "candidate")} already. Give that many or more.`,
    );
  }
  if (between && settings.window) {
    throw new Error(
      "This search has a closing date. Move the date, or replace it with an exact number.",
    );
  }
  if (window && !expected && (settings.between || settings.expected)) {
    throw new Error(
      "This search has an expected number of candidates. Give one beside the date too.",
    );
  }
}

function inPanelWords(error, { closed }) {
  const messages = {
    already_exists:
      "Someone else has changed the settings meanwhile. Cancel, and start from the new ones.",
    failed_precondition: closed
      ? "This search has been closed, so nothing was changed."
      : "Those who hold a seat would not fit these limits. Loosen the limits, or record a decline first.",
  };
  return messages[error.code] ? new Error(messages[error.code]) : error;
}

/** A sentence for each setting that can be changed. */
const inWords = (rules, horizon) => [...limitsInWords(rules), horizonInWords(horizon)];

const without = (lines, others) => lines.filter((line) => !others.includes(line));

export function amend(live) {
  const { title, rules, settings, amendments, createTime } = live.search;
  const limits = rules.byAttribute && limitFields(rules, true);
  const horizon = horizonFields(settings, settings.window?.start ?? createTime);

  function read() {
    const [matroid, until] = [
      limits ? limits.read(live.search.everyone) : undefined,
      horizon.read(),
    ];
    checkHorizon(live.search, until);
    const { count, between, window, expected } = until;
    return {
      request: { number: amendments + 1, matroid, count, window, between: between ?? expected },
      lines: inWords(matroid ? rulesOf({ ...settings, matroid }) : rules, until),
    };
  }

  /** It reads the fields again, since a candidate may have spelt a quota's value meanwhile. */
  function send() {
    const { request, lines } = read();
    const isStored = (search) => String(inWords(search.rules, search.settings)) === String(lines);
    return live.change("AmendSession", request, isStored).catch((error) => {
      throw inPanelWords(error, live.search);
    });
  }

  function review() {
    const [before, after] = [inWords(rules, settings), read().lines];
    const [added, dropped] = [without(after, before), without(before, after)];
    if (!added.length && !dropped.length) throw new Error("Nothing has been changed.");
    return ask({
      title: ["Make these changes to ", named(title), "?"],
      content: [
        added.length > 0 && [h3("From now on"), bullets(added)],
        dropped.length > 0 && [h3("No longer"), bullets(dropped)],
        small(
          "The decisions so far stand. A quota on a new category does not count the candidates so far.",
        ),
      ],
      yes: "Make the changes",
      work: send,
    });
  }

  ask({
    title: ["Change ", named(title)],
    content: [
      limits
        ? [limits.totals, h3("Quotas"), limits.quotas]
        : small(
            "This search has groups. To change their limits, use the command lookleap sessions amend.",
          ),
      h3("How many will apply in all?"),
      horizon,
    ],
    yes: "Review the changes",
    work: review,
    wide: true,
  });
}
