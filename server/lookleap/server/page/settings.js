// From what was typed in the set-up form to a session's settings.

import { counted, fold, listed, spelt } from "./words.js";

/** Candidates are timed by the server's clock, which may be behind this one. */
const CLOCK_SLACK_MS = 5 * 60_000;

/** `quotas` has a `{ bound, number, category, value }` for each row of the form. */
export function settingsFrom(form, quotas) {
  const seats = Number(form.seats);
  const categories = categoriesOf(quotas, seats);
  return {
    matroid: categories.size ? { quotas: quotasOf(categories, seats) } : { uniform: { k: seats } },
    ...horizonOf(form),
    policy: form.policy,
    fill: Boolean(form.fill),
    comparison: "COMPARISON_QUESTIONS",
    earlier: earlierFrom(form.earlier, categories),
  };
}

/** What in these settings no proof covers. The server has the last word, but names no cause. */
export function beyondProof({ matroid, between, window, fill, earlier }) {
  const categories = Object.keys({ ...matroid.quotas?.atMost, ...matroid.quotas?.atLeast });
  return [
    categories.length > 1 && "quotas on more than one category",
    between && "a rough number of candidates",
    window && fill && "filling every seat by a closing date",
    earlier.length > 0 && "candidates from an earlier round",
  ].filter(Boolean);
}

function horizonOf({ horizon, count, low, high, lastDay }) {
  if (horizon === "count") return { count: Number(count) };
  if (horizon === "between") {
    if (Number(low) > Number(high)) throw new Error("Give the lower number of candidates first.");
    return { between: { low: Number(low), high: Number(high) } };
  }
  const end = new Date(`${lastDay}T00:00`);
  end.setDate(end.getDate() + 1);
  if (end <= Date.now()) throw new Error("The last day is past. Give today or a later day.");
  return { window: { start: new Date(Date.now() - CLOCK_SLACK_MS), end } };
}

/** For each category, its `most` and `least` by value. The value "" stands for each. */
function categoriesOf(quotas, seats) {
  const categories = new Map();
  for (const { bound, number, category, value } of quotas) {
    const name = spelt(category, categories.keys());
    if (!categories.has(name)) categories.set(name, { most: new Map(), least: new Map() });
    const { most, least, [bound]: counts } = categories.get(name);
    const key = spelt(value, [...most.keys(), ...least.keys()]);
    if (counts.has(key))
      throw new Error(`Two quotas say "at ${bound}" of ${key || name}. Keep one.`);
    counts.set(key, number);
    if (most.has("") && most.size > 1) {
      throw new Error(`Cap either each ${name} alike, or each by its name, but not both.`);
    }
    const kept = [...least.values()].reduce((sum, count) => sum + count, 0);
    if (kept > seats) {
      throw new Error(`The minimums for ${name} need ${kept} seats, and you have ${seats}.`);
    }
  }
  return categories;
}

function quotasOf(categories, total) {
  const counts = (bound) =>
    Object.fromEntries(
      [...categories]
        .filter(([, { [bound]: counts }]) => counts.size)
        .map(([name, { [bound]: counts }]) => [
          name,
          counts.has("") ? { each: counts.get("") } : { named: Object.fromEntries(counts) },
        ]),
    );
  return { total, atMost: counts("most"), atLeast: counts("least") };
}

const unquoted = (cell) => cell.trim().replace(/^"(.*)"$/, (_, text) => text.replaceAll('""', '"'));

/** One candidate a line, typed with commas or pasted from a spreadsheet. A header is left out. */
function earlierFrom(text, categories) {
  const names = [...categories.keys()];
  const separator = text.includes("\t") || !names.length ? "\t" : ",";
  const known = [...categories.values()].map(
    ({ most, least }) => new Set([...most.keys(), ...least.keys()]),
  );
  const people = new Map();
  for (const [index, line] of text.split("\n").entries()) {
    if (!line.trim()) continue;
    const [id, ...cells] = line.split(separator).map(unquoted);
    const fault = (what) => new Error(`Line ${index + 1} of the earlier round ${what}.`);
    const columns = listed(["name", ...names]);
    if (!id || cells.length !== names.length) {
      throw fault(`needs ${counted(names.length + 1, "column")}: ${columns}`);
    }
    if (!people.size && ["name", "id", "candidate"].includes(fold(id))) {
      if (cells.every((cell, column) => fold(cell) === fold(names[column]))) continue;
      throw fault(`names other columns than ${columns}, in that order`);
    }
    if (people.has(fold(id))) throw fault(`repeats ${id}. Add to the name`);
    const values = cells.map((cell, column) => {
      const value = spelt(cell, known[column]);
      known[column].add(value);
      return [names[column], value];
    });
    const attributes = Object.fromEntries(values.filter(([, value]) => value));
    people.set(fold(id), { id, attributes });
  }
  return [...people.values()];
}
