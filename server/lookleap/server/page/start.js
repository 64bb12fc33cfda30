// Stores a new search. This takes two calls, one for the settings and one for the names.

import { call, unlessMissing } from "./api.js";
import { SEARCH, notesIn } from "./notes.js";
import { addressOf, targetOf } from "./search.js";
import { quoted } from "./words.js";

const taken = (title) =>
  new Error(`There is already a search named ${quoted(title)}. Choose another name.`);

/** A search's name on the server is its first title. A renamed search frees the title but not the name. */
export async function freeName(title) {
  for (let number = 1; ; number++) {
    const name = number === 1 ? title : `${title} (${number})`;
    const notes = await call("GetNotes", { session: name, ids: [SEARCH] }).catch(unlessMissing);
    if (!notes) return name;
    if ((notesIn([notes])(SEARCH).get("title") ?? name) === title) throw taken(title);
  }
}

/** Opens the search once it is stored. After a lost reply, it is safe to call this again. */
export async function start({ name, title, settings, people }) {
  const notes = { title, ...Object.fromEntries(people.map(({ id, name }) => [id, name])) };
  try {
    const { session } = await call("CreateSession", { name, settings, view: {} }).catch(
      async (error) => {
        const stored = error.code === "unavailable" && (await storedAs(name));
        if (!stored) throw error;
        return stored;
      },
    );
    await call("SetNotes", { ...targetOf(session), id: SEARCH, notes });
  } catch (error) {
    if (error.code === "already_exists") throw taken(title);
    if (error.code !== "unavailable") throw error;
    throw new Error(
      "The server did not answer, so the search may have started. It is safe to press Start again.",
    );
  }
  location.hash = addressOf(name);
}

export const storedAs = (name) =>
  call("GetSession", { session: name, view: {} }).catch(unlessMissing);
