// Names are kept only in the server's notes, which can be changed and erased. Ids say nothing.
//
// A candidate's notes are "name" and "withdrawn". The search's own notes are its "title", and the
// name of each person of an earlier round, under that person's id.

import { call } from "./api.js";

/** The id under which a search's own notes are kept. */
export const SEARCH = "";

/** The server's usual limit on one set of notes, less room for a title. */
export const MOST_NOTES_BYTES = 15_000;

export function newCandidateId() {
  const [number] = crypto.getRandomValues(new BigUint64Array(1));
  return `c-${number.toString(16).padStart(16, "0")}`;
}

export const earlierId = (index) => `e-${String(index + 1).padStart(6, "0")}`;

/** Any other id is a name, as given by the terminal or by an older release of this page. */
export const isOpaque = (id) => /^(c-[\da-f]{16}|e-\d{6})$/.test(id);

/** From the pages of a GetNotes reply, a function that gives one id's notes as a Map. */
export function notesIn(replies) {
  const all = new Map(replies.flatMap(({ notes }) => Object.entries(notes)));
  return (id) => new Map(Object.entries(all.get(id)?.entries ?? {}));
}

/** One id's notes, as the server now has them. */
export const notesOf = async (target, id, signal) =>
  notesIn([await call("GetNotes", { ...target, ids: [id] }, signal)])(id);

/** `change` edits a Map of the notes. They are read afresh, so that no erased name comes back. */
export async function changeNotes(live, id, change) {
  const notes = await notesOf(live.target, id);
  change(notes);
  const inOrder = (entries) => JSON.stringify([...entries].sort());
  const isStored = (search) => inOrder(search.notes(id)) === inOrder(notes);
  await live.change("SetNotes", { id, notes: Object.fromEntries(notes) }, isStored);
}
