// A search as the server now has it.

import { amount } from "../ui/amounts.js";
import { fold } from "../ui/words.js";
import { call, pages } from "./api.js";
import { SEARCH, isOpaque, notesIn } from "./notes.js";
import { rulesOf } from "./rules.js";

/** These policies go by the seats as they stand. The proven ones keep to the plan they began with. */
const ADAPTING = ["forecast", "pacing", "quantile", "last-cutoff", "first-come"];

export const addressOf = (name, screen = "search") => `#/${screen}/${encodeURIComponent(name)}`;

/** The fields that bind a request to this very search, and not to a later one of its name. */
export const targetOf = ({ name, createTime }) => ({ session: name, ifCreateTime: createTime });

export async function load(wanted, signal) {
  // The view says that this client knows every setting. A panel's search comes in one part.
  const { session } = await call("GetSession", { ...wanted, view: {} }, signal);
  const { settings, plan, closed } = session;
  const rules = rulesOf(settings);
  if (!rules) throw new Error("A program feeds this session, so a panel cannot run it here.");

  const target = targetOf(session);
  const changeable = settings.keepOpen && !closed;
  const [decisions, notes, runners] = await Promise.all([
    pages("ListDecisions", target, signal),
    pages("GetNotes", target, signal).then(notesIn),
    changeable
      ? call("ListRunnersUp", { ...target, limit: 1000 }, signal)
      : { ids: [], warnings: [] },
  ]);
  const own = notes(SEARCH);
  const earlier = settings.earlier.map((element, index) =>
    person(element, rules, own.get(element.id), `no. ${index + 1} of the earlier round`),
  );
  const candidates = candidatesOf(session, rules, decisions, notes);
  const everyone = labelled([...earlier, ...candidates]);
  const byId = new Map(everyone.map((one) => [one.id, one]));
  return {
    ...session,
    title: own.get("title") ?? session.name,
    adapts: ADAPTING.includes(plan.policy),
    changeable,
    rules,
    notes,
    earlier,
    candidates,
    everyone,
    byId,
    held: candidates.filter((one) => one.holds),
    runnersUp: runners.ids.map((id) => byId.get(id)).filter((one) => one?.name && !one.withdrawn),
    runnersUpUncertain: runners.warnings.length > 0,
  };
}

/** `name` is undefined once it is erased. `place` says which person this is without the name. */
const person = (element, rules, name, place) => ({
  id: element.id,
  name: name ?? (isOpaque(element.id) ? undefined : element.id),
  place,
  values: rules.read(element),
});

function candidatesOf(session, rules, replies, notes) {
  const ids = (list) => new Set(list.map(({ id }) => id));
  const [declines, appointments] = [ids(session.declined), ids(session.appointed)];
  const all = replies.flatMap(({ run }) =>
    (run?.arrivals ?? []).map((arrival, index) => {
      const [decision, theirs] = [run.decisions[index], notes(arrival.id)];
      const [declined, calledBack] = [declines.has(arrival.id), appointments.has(arrival.id)];
      const offered = decision.accepted || calledBack;
      return {
        ...person(arrival, rules, theirs.get("name"), `candidate ${decision.position}`),
        decision,
        offered,
        calledBack,
        declined,
        holds: offered && !declined,
        withdrawn: theirs.has("withdrawn"),
      };
    }),
  );
  return all.slice(0, session.arrivals); // More may have come since the session was read.
}

/** Gives each person a `label` that tells them from the others, even from a namesake. */
function labelled(people) {
  const byName = Map.groupBy(people, ({ name }) => name && fold(name));
  for (const one of people) {
    const alone = one.name && byName.get(fold(one.name)).length === 1;
    one.label = alone ? one.name : `${one.name ?? "Name erased"} (${one.place})`;
  }
  return people;
}

/** The values of a category that a quota names, or that one of these people has. */
export function valuesIn({ name, most, least }, people) {
  const theirs = people.map((person) => person.values.get(name)).filter(Boolean);
  return [...new Set([...most.keys(), ...least.keys(), ...theirs])].sort(Intl.Collator().compare);
}

/** As in "Web · Oslo · cost 1,200". */
export const summary = ({ categories, cost }, { values }) =>
  [
    ...categories.map(({ name }) => values.get(name)),
    values.has(cost) && `cost ${amount(values.get(cost))}`,
  ]
    .filter(Boolean)
    .join(" · ");
