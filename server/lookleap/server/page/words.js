// Sentences for people who have never heard of a matroid.

export const counted = (number, noun, plural = `${noun}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

export const capital = (text) => text.replace(/^./u, (first) => first.toUpperCase());

export const listed = (items) => new Intl.ListFormat("en-GB").format(items);

/** What two spellings of one name have in common. */
export const fold = (name) => name.normalize("NFKC").toLowerCase().trim().replace(/\s+/g, " ");

/** The name as it is already spelt, so that "web" and "Web" share one quota. */
export const spelt = (typed, known) =>
  [...known].find((name) => fold(name) === fold(typed)) ?? typed.trim();

export const day = (moment) =>
  new Date(moment).toLocaleDateString("en-GB", { dateStyle: "medium" });

export function horizon({ count, between, window }) {
  if (count) return counted(count, "candidate");
  if (between) return `${between.low} to ${between.high} candidates expected`;
  return `last day ${day(Date.parse(window.end) - 1)}`;
}

export const method = ({ policy, guarantee }) =>
  guarantee?.share ? "Proven method" : policy === "forecast" ? "Best results" : "No proof";

/** A guarantee is rounded down, so that it stays true. */
export function promise({ each, share }) {
  const percent = `${Math.floor((each || share) * 100 + 1e-9)}%`;
  const what = each
    ? `everyone in the best possible team has at least a ${percent} chance of an offer`
    : `at least ${percent} of the best possible team get an offer, on average`;
  return `If candidates come in random order, ${what}.`;
}

const REASONS = {
  REASON_STILL_LOOKING: "Still looking: the first candidates only set the standard.",
  REASON_NOT_AMONG_THE_BEST_SO_FAR: "Not among the best so far.",
  REASON_NO_ROOM: "No free seat is open to them.",
  REASON_HELD_BACK_BY_THE_POLICY: "Among the best so far, but room is kept for later candidates.",
  REASON_AMONG_THE_BEST_SO_FAR: "Among the best so far.",
  REASON_FILLING_A_SEAT: "Taken so that a seat does not stay empty.",
};

export const why = ({ standing, explanation, reason }) =>
  standing ? `${capital(explanation)}.` : REASONS[reason];
