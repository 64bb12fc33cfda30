// A search as the server now has it.

import { call, pages } from "./api.js";
import { rulesOf } from "./rules.js";

export const addressOf = (name) => `#/search/${encodeURIComponent(name)}`;

export async function load(name) {
  // The view says that this client knows every setting. A panel's search comes in one part.
  const { session } = await call("GetSession", { session: name, view: {} });
  const { settings, plan, closed, warnings } = session;
  const declined = new Set(session.declined.map(({ id }) => id));
  const rules = rulesOf(settings);
  if (!rules) throw new Error("A program feeds this session, so a panel cannot run it here.");

  const person = (element) => ({ id: element.id, values: rules.read(element) });
  const earlier = settings.earlier.map(person);
  const candidates = [];
  for await (const { run } of pages("ListDecisions", { session: name })) {
    for (const [index, arrival] of run?.arrivals.entries() ?? []) {
      const decision = run.decisions[index];
      candidates.push({ ...person(arrival), decision, declined: declined.has(arrival.id) });
    }
  }
  const held = candidates.filter((one) => one.decision.accepted && !one.declined);
  const everyone = [...earlier, ...candidates];
  return { name, settings, plan, closed, warnings, rules, earlier, candidates, held, everyone };
}

/** The values of a category that a quota names, or that one of these people has. */
export function valuesIn({ name, most, least }, people) {
  const theirs = people.map((person) => person.values.get(name)).filter(Boolean);
  return [...new Set([...most.keys(), ...least.keys(), ...theirs])].sort(Intl.Collator().compare);
}

/** As in "Web · Oslo". */
export const summary = (rules, { values }) =>
  rules.categories
    .map(({ name }) => values.get(name))
    .filter(Boolean)
    .join(" · ");

/** A proven method never sees a decline, so only filling can give that seat away again. */
export const reusesSeats = ({ plan, settings }) => !plan.guarantee?.share || settings.fill;
