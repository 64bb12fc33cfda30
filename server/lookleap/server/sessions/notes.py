"""Text for people, which is kept outside the records so that it can be changed and erased."""

from itertools import islice

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.server.journal import Journal
from lookleap.server.journal.records import Runs
from lookleap.server.sessions.paging import PAGE_BYTES
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import secretary_pb2 as pb

_MOST_IDS = 100
_PAGE_ROWS = 1_000


def page(journal: Journal, key: int, request: pb.GetNotesRequest) -> pb.GetNotesResponse:
    if len(request.ids) > _MOST_IDS:
        raise InvalidArgument(f"ids has over {_MOST_IDS} entries. Give fewer, or none to get all.")
    # A token has a mark before its id, since the session's own id is empty.
    after = request.page_token[1:] if request.page_token else None
    found = journal.notes(key, list(request.ids) or None, after, _PAGE_ROWS)
    response, room, last = pb.GetNotesResponse(), PAGE_BYTES, ""
    for id, stored in found.items():
        if (
            (room := room - len(stored) - len(id.encode())) < 0
            and response.notes
            and not request.ids
        ):
            break
        response.notes[last := id].MergeFromString(stored)
    if not request.ids and (len(response.notes) < len(found) or len(found) == _PAGE_ROWS):
        response.next_page_token = f">{last}"
    return response


def check_arrived(state: SessionState, runs: Runs, id: str) -> None:
    """Or the erasure of a mistyped id would seem to have worked."""
    if state.has_engine and not state.closed:
        arrived = id in state.secretary.ground_set.ids
    else:
        arrived = any(each.id == id for each, _ in islice(runs.read(state.key, 1), state.arrivals))
    if not arrived:
        raise FailedPrecondition(
            f"{quoted(id)} has not arrived, and so has no notes. Check the id."
        )
