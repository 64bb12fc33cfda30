// The fields that say how many candidates will come, or until when.

import { choice, field, numberBox, radio } from "../ui/controls.js";
import { fill, html } from "../ui/dom.js";
import { capital, deadline, horizon } from "../ui/words.js";

const { div, fieldset, input, small } = html;

/** Candidates are timed by the server's clock, which may be behind this one. */
const CLOCK_SLACK_MS = 5 * 60_000;

export const horizonInWords = (settings) => `${capital(horizon(settings))}.`;

/** The last day before `end` in this browser's time zone, as a date field has it. */
function lastDayOf(end) {
  const last = new Date(Date.parse(end) - 1);
  return new Date(last - last.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

function endOf(lastDay) {
  const end = new Date(`${lastDay}T00:00`);
  end.setDate(end.getDate() + 1);
  return end.toISOString();
}

function rangeFrom(low, high) {
  if (!low.value && !high.value) return undefined;
  if (!low.value || !high.value)
    throw new Error("Give both the fewest and the most candidates, or neither.");
  const range = { low: Number(low.value), high: Number(high.value) };
  if (range.low > range.high) throw new Error("Give the lower number of candidates first.");
  return range;
}

/**
 * `settings` fill the fields, and `start` is when the search began, if it has. The element has a
 * method `read`, which gives the settings `count`, `between`, or `window` with any `expected`.
 */
export function horizonFields({ count, between, window, expected } = { count: 30 }, start) {
  const option = (value, checked) => radio({ name: "horizon", value, checked: Boolean(checked) });
  const options = [option("count", count), option("between", between), option("window", window)];
  const exactly = numberBox({ value: count });
  const [low, high] = [
    numberBox({ min: 0, value: between?.low ?? 25 }),
    numberBox({ value: between?.high ?? 60 }),
  ];
  const range = expected ?? (start && between);
  const fewest = numberBox({ min: 0, value: range?.low, required: false });
  const most = numberBox({ value: range?.high, required: false });
  const storedDay =
    window && (start || Date.parse(window.end) > Date.now()) && lastDayOf(window.end);
  const lastDay = input({ type: "date", max: "9998-12-31", required: true, value: storedDay });
  const closes = small();
  const groups = [
    fieldset({ class: "row" }, field("Candidates", exactly)),
    fieldset({ class: "row" }, field("Fewest", low), field("Most", high)),
    fieldset(
      { class: "row" },
      field("Last day", lastDay),
      field("Expected, fewest", fewest),
      field("Expected, most", most),
      closes,
    ),
  ];

  /** A date that was not touched keeps its moment, which may have been set in another time zone. */
  const end = () => (lastDay.value === storedDay ? window.end : endOf(lastDay.value));

  function oninput() {
    groups.forEach((group, index) => (group.hidden = group.disabled = !options[index].checked));
    fill(
      closes,
      lastDay.validity.valid &&
        lastDay.value &&
        `The last candidate can be entered on ${deadline(end())}. `,
      "If you give no expected number, the search assumes that candidates are spread evenly over the time.",
    );
  }

  function read() {
    if (options[0].checked) return { count: Number(exactly.value) };
    if (options[1].checked) return { between: rangeFrom(low, high) };
    if (lastDay.value !== storedDay && Date.parse(end()) <= Date.now()) {
      throw new Error("The last day is past. Give today or a later day.");
    }
    const first = start ?? new Date(Date.now() - CLOCK_SLACK_MS).toISOString();
    return { window: { start: first, end: end() }, expected: rangeFrom(fewest, most) };
  }

  oninput();
  const element = div(
    { class: "stack", oninput },
    fieldset(
      { class: "choices", "aria-label": "How many will apply" },
      choice(options[0], "Exactly", "You know the number."),
      choice(options[1], "Roughly", "You give a range, which is not a limit."),
      choice(options[2], "Closing date", "Any number may come by then."),
    ),
    groups,
  );
  return Object.assign(element, { read });
}
