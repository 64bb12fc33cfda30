// Names are kept only in the server's notes, which can be changed and erased. Ids say nothing.
//
// A candidate's notes are "name" and "withdrawn". The search's own notes are its "title", and the
// name of each person of an earlier round, under that person's id.

/** The id under which a search's own notes are kept. */
export const SEARCH = "";

/** The server's usual limit on one set of notes, less room for a title. */
export const MOST_NOTES_BYTES = 15_000;

const hex = (bytes) =>
  [...crypto.getRandomValues(new Uint8Array(bytes))]
    .map((byte) => byte.toString(16).padStart(2, "0"))
    .join("");

export const newCandidateId = () => `c-${hex(8)}`;

export const newEarlierId = () => `e-${hex(3)}`;

/** Any other id is a name, as given by the terminal or by an older release of this page. */
export const isOpaque = (id) => /^(c-[\da-f]{16}|e-[\da-f]{6})$/.test(id);

/** From the pages of a GetNotes reply, a function that gives one id's notes as a Map. */
export function notesIn(replies) {
  const all = new Map(replies.flatMap(({ notes }) => Object.entries(notes)));
  return (id) => new Map(Object.entries(all.get(id)?.entries ?? {}));
}

/** `change` edits a Map of the notes. They are read afresh, so that no erased name comes back. */
export async function changeNotes(live, id, change) {
  const notes = notesIn([await live.call("GetNotes", { ids: [id] })])(id);
  change(notes);
  await live.change("SetNotes", { id, notes: Object.fromEntries(notes) });
}
