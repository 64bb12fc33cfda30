// The search so far: a dot for each candidate, as high as they ranked on the day that they came.

import { html, svg } from "../ui/dom.js";
import { counted, why } from "../ui/words.js";

const { div, figcaption, figure, span } = html;
const { circle, g, line, rect, text, title } = svg;

const [TOP, LAST, LOWER, AXIS, HEIGHT] = [16, 136, 168, 200, 208];

/** Undefined for a candidate who was not compared, or was only found to be below the best few. */
const rankOf = ({ standing, place }) =>
  standing ? (standing.orWorse ? undefined : standing.rank) : place || undefined;

const kindOf = ({ offered, declined }) => (declined ? "declined" : offered ? "offered" : "passed");

export function chart({ candidates, settings, ended }) {
  const expected = ended
    ? 0
    : (settings.count ?? (settings.between ?? settings.expected)?.high ?? 0);
  const columns = Math.max(candidates.length, expected, 5);
  const ranks = candidates.map(({ decision }) => rankOf(decision));
  const deepest = ranks.reduce((most, rank = 0) => Math.max(most, rank), 3);
  const across = (position) => `${(100 * position) / columns}%`;
  const down = (rank) => (rank ? TOP + ((LAST - TOP) * (rank - 1)) / (deepest - 1) : LOWER);

  const levels = [...new Set([1, Math.round((deepest + 1) / 2), deepest])];
  if (ranks.includes(undefined)) levels.push(undefined);
  const step = Math.ceil(columns / 30) * 5;
  const ticks = [1, ...Array.from({ length: columns / step }, (_, n) => (n + 1) * step)];
  const bars = candidates
    .filter(({ decision }) => decision.standing?.bar)
    .map(({ decision: { position, standing } }) =>
      rect({
        x: across(position - 1),
        width: across(1),
        y: TOP - 10,
        height: down(Math.min(standing.bar, deepest)) - TOP + 20,
      }),
    );
  const sample = candidates.findLast(
    ({ decision }) => decision.reason === "REASON_STILL_LOOKING" && !decision.standing,
  );
  const dots = candidates.map((one, index) =>
    circle(
      {
        class: kindOf(one),
        cx: across(index + 0.5),
        cy: down(ranks[index]),
        r: one.offered ? 7 : 4,
      },
      title(`${one.label}: ${why(one)}`),
    ),
  );

  const offers = candidates.filter(({ offered }) => offered).length;
  const label = `${counted(candidates.length, "candidate")} by rank, with ${counted(offers, "offer")}. The table below lists them.`;
  const key = (kind, meaning) => span(span({ class: `key ${kind}` }), meaning);
  return figure(
    div(
      { class: "plot" },
      svg.svg(
        { role: "img", "aria-label": label, width: "100%", height: HEIGHT },
        sample &&
          rect({ class: "looking", width: across(sample.decision.position), height: LOWER + TOP }),
        g({ class: "bar" }, bars),
        levels.map((rank) => [
          line({ x2: "100%", y1: down(rank), y2: down(rank) }),
          text(
            { x: -10, y: down(rank) + 4, "text-anchor": "end" },
            rank === 1 ? "Best" : rank ? `No. ${rank}` : "Others",
          ),
        ]),
        ticks.map((position) =>
          text({ x: across(position - 0.5), y: AXIS, "text-anchor": "middle" }, position),
        ),
        dots,
      ),
    ),
    figcaption(
      key("offered", "Offer"),
      key("declined", "Declined"),
      key("passed", "Passed on"),
      sample && key("looking", "Still looking"),
      bars.length > 0 && key("bar", "Good enough that day"),
    ),
  );
}
