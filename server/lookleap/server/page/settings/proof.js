// What is proven of a search, and on what conditions.

import { call } from "../data/api.js";
import { card, notice } from "../ui/controls.js";
import { html } from "../ui/dom.js";
import { counted, forPanel, listed } from "../ui/words.js";

const { b, small } = html;

/** A guarantee is rounded down, so that it stays true. */
function promise({ each, share }, { window }) {
  const percent = `${Math.floor((each || share) * 100 + 1e-9)}%`;
  const what = each
    ? `everyone in the best possible team has at least a ${percent} chance of an offer`
    : `at least ${percent} of the best possible team get an offer, on average`;
  return window
    ? `If candidates come in random order, and are spread evenly up to the closing date, ${what}. ` +
        "A rush at the start or before the deadline breaks this promise."
    : `If candidates come in random order, ${what}.`;
}

/** The server keeps the guarantee in the plan when it doubts the order, and says so in a warning. */
export const isProven = ({ plan, warnings }) =>
  plan.guarantee?.share > 0 && !warnings.some((warning) => /guarantee/i.test(warning));

export const method = (search) =>
  search.adapts ? "Best results" : isProven(search) ? "Proven" : "Proven method, without its proof";

export function proofCard(search) {
  const { adapts, plan, settings, declines, changeable } = search;
  if (adapts) return undefined;
  const fixed =
    changeable &&
    small(
      "The seats, quotas and dates of a Proven search cannot change. Best results allows that.",
    );
  if (!isProven(search))
    return card("Nothing is proven", small("The proof does not cover this search."), fixed);
  if (!declines) return card("What is proven", small(promise(plan.guarantee, settings)), fixed);
  const lost = `The proof is about who gets an offer. After ${counted(declines, "decline")}, it promises nothing about who holds the seats.`;
  return card("The proof does not cover declines", small(lost), fixed);
}

/** What in these settings no proof covers. The server has the last word, but names no cause. */
function beyondProof({ matroid: { quotas }, between, expected, window, fill, earlier }) {
  return [
    Object.keys({ ...quotas?.atMost, ...quotas?.atLeast }).length > 1 &&
      "quotas on more than one category",
    quotas?.budget && "a budget",
    (between || expected) && "a rough number of candidates",
    window && fill && "filling every seat by a closing date",
    earlier.length > 0 && "candidates from an earlier round",
  ].filter(Boolean);
}

/** What the server would prove of a search that has not started, as notices. */
export async function proofOf(settings) {
  const { plan, warnings } = await call("PlanSession", { settings });
  const others = warnings.map((warning) => notice("warning", forPanel(warning)));
  if (settings.policy === "best") {
    return [
      notice("", b("No proof."), " Best results does well in trials, but promises no minimum."),
      others,
    ];
  }
  if (plan.guarantee?.share)
    return [notice("good", b("Proven."), ` ${promise(plan.guarantee, settings)}`), others];
  const causes = listed(beyondProof(settings));
  const why = causes
    ? `${causes}. The search will use Best results instead`
    : "filling every seat in so small a search";
  return [
    notice("warning", b("This gives up the proof."), ` Nothing is proven with ${why}.`),
    others,
  ];
}
