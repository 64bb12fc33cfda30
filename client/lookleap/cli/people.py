"""People's names, which a search keeps in its notes so that they can be erased.

The page stores them in the same way. A candidate's notes hold their "name", and the session's own
notes hold the name of each person of an earlier round, under that person's id.
"""

import json
import re
import secrets
from collections import defaultdict
from collections.abc import Sequence

from lookleap.cli.terminal import warn
from lookleap.client import Element, InvalidArgument, Session
from lookleap.engine.errors import quoted
from lookleap.traces.table import fold

_OPAQUE = re.compile(r"c-[0-9a-f]{16}|e-[0-9]{6}")
_MOST_NOTES_BYTES = 15_000
"""The server's usual limit on one set of notes, less room for the title that the page adds."""
_NOTES_REVISION = 3
"""The first revision of the server that has notes."""


def new_candidate_id() -> str:
    return f"c-{secrets.token_hex(8)}"


def without_names(earlier: Sequence[Element]) -> tuple[list[Element], dict[str, str]]:
    """An earlier round under opaque ids, and the session's notes that then hold its names."""
    names = {f"e-{place:06}": each.id for place, each in enumerate(earlier, 1)}
    if len(json.dumps(names, ensure_ascii=False).encode()) > _MOST_NOTES_BYTES:
        warn(["the earlier round has too many names for the notes, so they cannot be erased."])
        return list(earlier), {}
    return [each._replace(id=id) for id, each in zip(names, earlier, strict=True)], names


def is_opaque(id: str) -> bool:
    """Any other id may itself be a name."""
    return bool(_OPAQUE.fullmatch(id))


class People:
    """The names in a session, as they were when this was made."""

    def __init__(self, session: Session) -> None:
        self._session = session
        notes = session.all_notes() if session.info.server_revision >= _NOTES_REVISION else {}
        own = notes.pop(None, {})
        self._earlier = {each.id for each in session.info.settings.earlier}
        self.names = {id: name for id, name in own.items() if id in self._earlier}
        """By id."""
        self.names |= {id: each["name"] for id, each in notes.items() if id and "name" in each}
        self.withdrawn = {id for id, each in notes.items() if "withdrawn" in each}
        self._by_name = defaultdict[str, list[str]](list)
        for id, name in sorted(self.names.items()):
            self._by_name[fold(name)].append(id)

    def label(self, id: str) -> str:
        """The name, with the id as well if the name does not tell who this is."""
        if (name := self.names.get(id)) is None:
            return f"{id} (name erased)" if is_opaque(id) else id
        return name if len(self._by_name[fold(name)]) == 1 else f"{name} ({id})"

    def find(self, typed: str) -> str:
        """The id that an id or a name stands for.

        Raises:
            InvalidArgument: If several people have that name.
        """
        named = self._by_name[fold(typed)]
        if not named or self._has_arrived(typed):
            return typed
        if len(named) > 1:
            raise InvalidArgument(
                f"{len(named)} people are named {quoted(typed)}. Give one of their ids: "
                f"{', '.join(named)}."
            )
        return named[0]

    def erase(self, id: str) -> None:
        """Erase all the notes on one person."""
        if id in self._earlier and not self._has_arrived(id):
            own = self._session.notes()
            self._session.set_notes(None, {key: text for key, text in own.items() if key != id})
        else:
            self._session.set_notes(id, {})

    def _has_arrived(self, id: str) -> bool:
        return any(entry.element.id == id for entry in self._session.decisions())
