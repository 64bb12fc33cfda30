// The fields for seats, a budget and quotas, and the constraint that they come to.

import { valuesIn } from "../data/search.js";
import { amount, amountBox, amountFrom } from "../ui/amounts.js";
import { action, field, numberBox } from "../ui/controls.js";
import { html } from "../ui/dom.js";
import { counted, fold, quoted, spelt } from "../ui/words.js";
import { quotaInWords, quotaRow } from "./quota.js";

const { div, small } = html;

/** The rules' quotas, each as a row of the form gives it. */
const quotasIn = ({ categories }) =>
  categories.flatMap(({ name: category, each, most, least }) => {
    const named = (bound, counts) =>
      [...counts].sort().map(([value, number]) => ({ bound, number, category, values: [value] }));
    const all = [
      { bound: "most", number: each, category, values: [] },
      ...named("most", most),
      ...named("least", least),
    ];
    return all.filter(({ number }) => number !== undefined);
  });

/** A sentence for each limit. */
export const limitsInWords = (rules) =>
  [
    rules.seats ? `${counted(rules.seats, "seat")}.` : "Any number of seats.",
    rules.budget !== undefined && `A budget of ${amount(rules.budget)}.`,
    ...quotasIn(rules).map(quotaInWords),
  ].filter(Boolean);

/** For each category, its `most` and `least` by value. The value "" stands for each. */
function categoriesOf(quotas, seats, people, rules) {
  const categories = new Map();
  const stored = [
    ...rules.categories.map(({ name }) => name),
    ...people.flatMap(({ values }) => [...values.keys()]),
  ];
  for (const { bound, number, category, values } of quotas) {
    const name = spelt(category, [...stored, ...categories.keys()]);
    if (!categories.has(name)) categories.set(name, { name, most: new Map(), least: new Map() });
    const { most, least, [bound]: counts } = categories.get(name);
    for (const value of values.length ? values : [""]) {
      const key = spelt(value, valuesIn(categories.get(name), people));
      if (counts.has(key))
        throw new Error(`Two quotas say “at ${bound}” for ${quoted(key || name)}. Keep one.`);
      counts.set(key, number);
    }
    if (most.has("") && most.size > 1) {
      throw new Error(`Give one cap for each ${name}, or caps for named ones, but not both.`);
    }
    const kept = [...least.values()].reduce((sum, count) => sum + count, 0);
    if (kept > (seats ?? 0)) {
      throw new Error(
        `The minimums for ${name} need ${counted(kept, "seat")}. Add seats, or lower the minimums.`,
      );
    }
  }
  return [...categories.values()];
}

const countsOf = (categories, bound) =>
  Object.fromEntries(
    categories
      .filter((category) => category[bound].size)
      .map(({ name, [bound]: counts }) => [
        name,
        counts.has("")
          ? { each: counts.get(""), named: {} }
          : { named: Object.fromEntries(counts) },
      ]),
  );

/**
 * `rules` fill the fields. Once a search has `started`, it can neither gain nor lose a budget.
 * `read` gives the constraint, with each value spelt as any of the people that it is given do.
 */
export function limitFields(rules = { seats: 3, categories: [] }, started = false) {
  const seats = numberBox({ value: rules.seats, required: false });
  const budget = amountBox({ value: rules.budget, required: started });
  const hasBudgetField = !started || rules.budget !== undefined;
  const rows = div({ class: "stack" }, quotasIn(rules).map(quotaRow));

  function addQuota() {
    rows.append(quotaRow());
    rows.lastChild.querySelector("select").focus();
    rows.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function read(people = []) {
    const total = seats.value ? Number(seats.value) : undefined;
    const categories = categoriesOf(
      [...rows.children].map((row) => row.read()),
      total,
      people,
      rules,
    );
    const money = budget.value.trim() && {
      budget: amountFrom(budget.value, "The budget"),
      cost: rules.cost ?? "cost",
      perCost: rules.perCost,
    };
    if (!total && !money && (rules.seats || !categories.length))
      throw new Error("Give the number of seats.");
    if (money && categories.some(({ name }) => fold(name) === fold(money.cost))) {
      throw new Error(
        `With a budget, no quota's category can be named ${quoted(money.cost)}. Rename it.`,
      );
    }
    if (!money && !categories.length) return { uniform: { k: total } };
    return {
      quotas: {
        total,
        atMost: countsOf(categories, "most"),
        atLeast: countsOf(categories, "least"),
        ...money,
      },
    };
  }

  return {
    read,
    totals: [
      div(
        { class: "row" },
        field("Seats", seats),
        hasBudgetField && field(started ? "Budget" : "Budget, if any", budget),
      ),
      small(
        hasBudgetField
          ? "With a budget, you enter each candidate's cost. Leave Seats blank if only the budget limits you."
          : "A budget can be set only when a search starts.",
      ),
    ],
    quotas: [rows, action("Add a quota", addQuota)],
  };
}
