// Who may hold a seat, read from any constraint that this page or `lookleap interview` sets up.

/** The most and the least for one category, such as "team". `each` caps the values not named. */
const category = (name, { each, most = [], least = [], open = true }) => ({
  name,
  each,
  most: new Map(most),
  least: new Map(least),
  open,
});

function byAttribute({ total, atMost = {}, atLeast = {}, budget, cost, perCost }) {
  // A budget alone comes with an empty entry among the caps.
  const capped = ([, { each, named }]) => each !== undefined || Object.keys(named).length > 0;
  const caps = new Map(Object.entries(atMost).filter(capped));
  const minimums = new Map(Object.entries(atLeast));
  return {
    seats: total,
    budget,
    cost: budget === undefined ? undefined : cost || "cost",
    perCost,
    categories: [...new Set([...caps.keys(), ...minimums.keys()])].sort().map((name) =>
      category(name, {
        each: caps.get(name)?.each,
        most: Object.entries(caps.get(name)?.named ?? {}),
        least: Object.entries(minimums.get(name)?.named ?? {}),
      }),
    ),
    byAttribute: true,
    read: (element) => new Map(Object.entries(element.attributes)),
    write: (values) => ({
      attributes: Object.fromEntries([...values].filter(([, value]) => value)),
    }),
  };
}

function byGroup({ total, groups, defaultCapacity: each }) {
  const most = Object.entries(groups).map(([name, group]) => [name, group.capacity]);
  return {
    seats: total,
    categories: [category("group", { each, most, open: each !== undefined })],
    byAttribute: false,
    read: (element) => new Map([["group", element.group]]),
    write: (values) => ({ group: values.get("group") }),
  };
}

/** How many of these people could hold a seat together, under quotas on at most one category. */
export function mostThatFit({ seats, categories: [rule] }, people) {
  if (!rule) return Math.min(seats, people.length);
  let [onKeptSeats, others] = [0, 0];
  for (const [value, group] of Map.groupBy(people, ({ values }) => values.get(rule.name))) {
    const cap = value && (rule.most.get(value) ?? rule.each);
    const allowed = Math.min(group.length, cap ?? Infinity);
    const kept = Math.min(allowed, rule.least.get(value) ?? 0);
    [onKeptSeats, others] = [onKeptSeats + kept, others + allowed - kept];
  }
  const keptSeats = [...rule.least.values()].reduce((sum, count) => sum + count, 0);
  return onKeptSeats + Math.min(others, seats - keptSeats);
}

/** Undefined for a session that a panel cannot run. `read` and `write` convert an element's values. */
export function rulesOf({ comparison, matroid: { uniform, quotas, partition, laminar } }) {
  if (comparison !== "COMPARISON_QUESTIONS") return undefined;
  if (uniform) return byAttribute({ total: uniform.k });
  if (quotas) return byAttribute(quotas);
  const tree = partition ?? laminar;
  return tree && !Object.values(tree.groups).some((g) => g.parent) ? byGroup(tree) : undefined;
}
