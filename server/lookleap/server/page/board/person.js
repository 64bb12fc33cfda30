// What a panel can do about one person after the decision. Each action asks first.

import { SEARCH, changeNotes, isOpaque } from "../data/notes.js";
import { isProven } from "../settings/proof.js";
import { action, field, nameBox, named } from "../ui/controls.js";
import { ask, closeDialogs } from "../ui/dialog.js";
import { html } from "../ui/dom.js";

const { div, p, small } = html;

const askAbout = (live, question) => ask({ about: named(live.search.title), ...question });

/** The server's refusal would name the person by id, so `refused` takes its place. */
const changeSeat =
  (live, { method, id, isStored, refused }) =>
  () =>
    live
      .change(method, { id }, ({ byId }) => isStored(byId.get(id)))
      .catch((error) => {
        if (error.code !== "failed_precondition") throw error;
        throw new Error(
          live.search.closed ? "This search has been closed, so nothing was changed." : refused,
        );
      });

export function decline(live, id) {
  const { adapts, settings, ended, changeable, byId } = live.search;
  const then =
    !ended && (adapts || settings.fill)
      ? "The seat is freed for a later candidate."
      : `The seat stays empty${changeable ? " unless you call back a runner-up" : ""}.`;
  askAbout(live, {
    title: ["Did ", named(byId.get(id).label), " turn the offer down?"],
    content: p(`${then} A decline cannot be undone.`),
    yes: "Record the decline",
    work: changeSeat(live, {
      method: "Decline",
      id,
      isStored: (person) => person.declined,
      refused: "This candidate holds no seat.",
    }),
  });
}

export function callBack(live, id) {
  askAbout(live, {
    title: ["Give ", named(live.search.byId.get(id).label), " a seat?"],
    content: p(
      "Ask first whether they are still available. If they decline later, they cannot be called back again.",
      isProven(live.search) && " A call-back gives up the proof.",
    ),
    yes: "Give the seat",
    work: changeSeat(live, {
      method: "Appoint",
      id,
      isStored: (person) => person.calledBack,
      refused: "There is no longer room for this candidate. Someone else has changed the search.",
    }),
  });
}

/** Which notes hold a person's name, and under what label. */
const placeOfName = ({ id, decision }) => (decision ? [id, "name"] : [SEARCH, id]);

function erase(live, id) {
  const person = live.search.byId.get(id);
  const [owner, label] = placeOfName(person);
  askAbout(live, {
    title: ["Erase the name ", named(person.label), "?"],
    content: p(
      `The name is erased for good. The search keeps ${person.place} without a name, with the `,
      "comparisons and with any quota values, cost and decision.",
      person.holds && " They still hold a seat, until you record a decline.",
    ),
    yes: "Erase the name",
    work: () =>
      changeNotes(live, owner, (notes) => (owner === SEARCH ? notes.delete(label) : notes.clear())),
  });
}

function withdraw(live, id) {
  const { label, withdrawn } = live.search.byId.get(id);
  askAbout(live, {
    title: [
      withdrawn ? "Is " : "Has ",
      named(label),
      withdrawn ? " available again?" : " withdrawn?",
    ],
    content: p(
      "A candidate who has withdrawn is not listed as a runner-up. You can change this later.",
    ),
    yes: withdrawn ? "Mark as available" : "Mark as withdrawn",
    work: () =>
      changeNotes(live, id, (notes) =>
        withdrawn ? notes.delete("withdrawn") : notes.set("withdrawn", "yes"),
      ),
  });
}

export function edit(live, id) {
  const { byId, runnersUp, closed } = live.search;
  const person = byId.get(id);
  const [owner, label] = placeOfName(person);
  const name = nameBox(person.name);
  const instead = (text, open) =>
    action(text, () => {
      closeDialogs();
      open(live, id);
    });
  function rename(notes) {
    if (isOpaque(id) && !notes.has(label)) throw new Error("This name has been erased meanwhile.");
    notes.set(label, name.value.trim());
  }
  askAbout(live, {
    title: ["Edit ", named(person.label)],
    content: [
      field("Name", name),
      div(
        { class: "tools" },
        person.holds && !closed && instead("Declined?", decline),
        runnersUp.includes(person) && instead("Call back", callBack),
        person.decision &&
          !person.offered &&
          instead(person.withdrawn ? "Available again?" : "Withdrawn?", withdraw),
        isOpaque(id) && instead("Erase", erase),
      ),
      !isOpaque(id) &&
        small("The name as first entered is part of the record. To erase it, delete the search."),
    ],
    yes: "Save the name",
    work: () => changeNotes(live, owner, rename),
  });
}
