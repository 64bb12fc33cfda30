// The words, dates and numbers that several screens share.

export const counted = (number, noun, plural = `${noun}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

export const capital = (text) => text.replace(/^./u, (first) => first.toUpperCase());

export const listed = (items) => new Intl.ListFormat("en-GB").format(items);

export const quoted = (text) => `“${text}”`;

/** What two spellings of one name have in common: case, spacing and invisible marks are ignored. */
export const fold = (name) =>
  name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/\p{Cf}/gu, "")
    .trim()
    .replace(/\s+/g, " ");

/** The name as it is already spelt, so that "web" and "Web" share one quota. */
export function spelt(typed, known) {
  const [text, names] = [typed.trim(), [...known]];
  return names.includes(text) ? text : (names.find((name) => fold(name) === fold(text)) ?? text);
}

const DAY = { day: "numeric", month: "short", year: "numeric" };

export const day = (moment) => new Date(moment).toLocaleDateString("en-GB", DAY);

/** The last minute before `end`, as in "31 Jan 2030, 23:59 CET". */
export const deadline = (end) =>
  new Date(new Date(end) - 1).toLocaleString("en-GB", {
    ...DAY,
    hour: "2-digit",
    minute: "2-digit",
    timeZoneName: "short",
  });

const range = ({ low, high }) =>
  `${low === high ? `about ${low}` : `${low} to ${high}`} candidates expected`;

export function horizon({ count, between, window, expected }) {
  if (count) return counted(count, "candidate");
  if (between) return range(between);
  return `${expected ? `${range(expected)} ` : ""}until ${deadline(window.end)}`;
}

/** As in "3 of 30 candidates seen". */
export const progress = ({ arrivals, settings }) =>
  settings.count
    ? `${arrivals} of ${counted(settings.count, "candidate")} seen`
    : `${arrivals} seen · ${horizon(settings)}`;

/** A tag's text and its tone. */
export const stage = ({ closed, ended }) =>
  closed ? ["Closed", ""] : ended ? ["All seen", "warning"] : ["Open", "good"];

/** The server's warning, less the advice that only a programmer can follow. */
export const forPanel = (warning) =>
  warning
    .split(/(?<=\.) (?=[A-Z])/)
    .filter((sentence) => !/`|keep_open|as history/.test(sentence))
    .join(" ");

const REASONS = {
  REASON_STILL_LOOKING: "Still looking: the first candidates only set the standard.",
  REASON_NOT_AMONG_THE_BEST_SO_FAR: "Not among the best so far.",
  REASON_NO_ROOM: "There was no room for this candidate.",
  REASON_HELD_BACK_BY_THE_POLICY: "Among the best so far, but room is kept for later candidates.",
  REASON_AMONG_THE_BEST_SO_FAR: "Among the best so far.",
  REASON_FILLING_A_SEAT: "Taken so that a seat does not stay empty.",
};

export function why({ calledBack, decision: { standing, explanation, reason } }) {
  if (calledBack) return "Passed on at first, and then called back by the panel.";
  return standing ? `${capital(explanation)}.` : REASONS[reason];
}

/** Where a candidate stands now, and the tone of its tag. */
export function status({ holds, declined, withdrawn }) {
  if (holds) return ["Holds a seat", "good"];
  if (declined) return ["Declined", "warning"];
  return [withdrawn ? "Withdrawn" : "Passed on", ""];
}
