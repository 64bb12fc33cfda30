// Stores a new search. This takes two calls, one for the settings and one for the names.

import { call, unlessMissing } from "../data/api.js";
import { SEARCH, isOpaque, notesOf } from "../data/notes.js";
import { addressOf, targetOf } from "../data/search.js";
import { quoted } from "../ui/words.js";

const taken = (title) =>
  new Error(`There is already a search named ${quoted(title)}. Choose another name.`);

/** The server takes only printable names of up to 200 characters, and a number may be added. */
const printable = (title) =>
  [...title.replace(/[\p{C}\p{Z}]+/gu, " ").trim()].slice(0, 190).join("") || "Search";

/** A search's name on the server is its first title. A renamed search frees the title but not the name. */
export async function freeName(title) {
  for (let number = 1; ; number++) {
    const name = printable(title) + (number > 1 ? ` (${number})` : "");
    const notes = await notesOf({ session: name }, SEARCH).catch(unlessMissing);
    if (!notes) return name;
    if ((notes.get("title") ?? name) === title) throw taken(title);
  }
}

export const storedAs = (name) =>
  call("GetSession", { session: name, view: {} }).catch(unlessMissing);

/** Where every reply to `sending` is lost, resolves to what `findStored` finds, if it finds anything. */
const orStored = (sending, findStored) =>
  sending.catch(async (error) => {
    const stored = error.code === "unavailable" && (await findStored());
    if (!stored) throw error;
    return stored;
  });

/** Opens the search once it is stored. After a lost reply, it is safe to call this again. */
export async function start({ name, title, settings, people }) {
  const names = people.filter(({ id }) => isOpaque(id)).map((person) => [person.id, person.name]);
  const notes = { title, ...Object.fromEntries(names) };
  try {
    const creating = call("CreateSession", { name, settings, view: {} });
    const target = targetOf((await orStored(creating, () => storedAs(name))).session);
    await orStored(call("SetNotes", { ...target, id: SEARCH, notes }), async () =>
      (await notesOf(target, SEARCH)).has("title"),
    );
  } catch (error) {
    if (error.code === "already_exists") throw taken(title);
    if (error.code !== "unavailable") throw error;
    throw new Error(
      "The server did not answer, so the search may have started. It is safe to press Start again.",
    );
  }
  location.hash = addressOf(name);
}
