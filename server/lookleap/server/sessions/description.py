"""A session as its callers see it."""

from lookleap.server.sessions.state import SessionState
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_TERMS = ("matroid", "horizon", "expected")


def describe(state: SessionState, view: pb.View | None) -> pb.Session:
    acceptances, history = state.acceptances, state.settings.history
    session = pb.Session(
        closed=state.closed,
        ended=state.ended,
        arrivals=state.arrivals,
        events=state.events,
        amendments=len(acceptances.amendments),
        history_sizes=history.sizes if history else (),
        server_revision=convert.REVISION,
    )
    session.MergeFrom(state.created)
    session.settings.ClearField("seed")
    if state.closed or (state.settings.keep_open and state.ended):
        session.settings.seed = int(state.header.seed)
    session.MergeFrom(state.results().shown)
    if state.fault:
        session.warnings.append(f"This session is read-only: {state.fault[1]}")
    if state.settings.keep_open:
        _show_changes(state, session)
    if view is not None and view.with_history:
        session.settings.history.extend(state.history)
    if view is not None and view.without_matroid:
        for name in ("matroid", "earlier"):
            session.settings.ClearField(name)
        for part in ("unmet", "initial", "changes"):
            session.ClearField(part)
    acceptances.show(session, view)
    return session


def _show_changes(state: SessionState, session: pb.Session) -> None:
    acceptances, initial = state.acceptances, convert.terms_from(state.created.settings)
    session.changes.extend(acceptances.changes)
    if acceptances.amendments:
        session.initial.CopyFrom(convert.terms_to(*initial))
        for name in _TERMS:
            session.settings.ClearField(name)  # type: ignore[arg-type]
        session.settings.MergeFrom(acceptances.amendments[-1].settings)
    if acceptances.appointed or state.settings.horizon != initial.horizon:
        session.plan.guarantee.Clear()
