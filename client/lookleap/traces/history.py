"""Loads one round together with the rounds before it, which may be tables or exports."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol, runtime_checkable

from lookleap.engine import Constraint, Element, Offer, Quotas, Round, Window
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.history import History
from lookleap.engine.quotas import has_budget
from lookleap.engine.settings import Settings
from lookleap.engine.trace import Timing, Trace
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.formats.source import Source
from lookleap.traces.options import Reading
from lookleap.traces.reader import read_trace
from lookleap.traces.rounds import check_split, split_rounds
from lookleap.traces.scored import ScoredTable
from lookleap.traces.scores import rank
from lookleap.traces.stated import (
    Spelling,
    StatedConstraint,
    is_other,
    named_values,
    spelt_like,
    with_others,
)
from lookleap.traces.table import counted, fold, listed

_MUCH_LONGER = 4


@runtime_checkable
class StoredRound(Protocol):
    """The export of a session, as `lookleap.lab.export.read_export` returns it."""

    session: Any
    settings: Settings

    def as_round(self) -> Round: ...


@dataclass(frozen=True)
class Rounds:
    """Where the earlier rounds are, and how to cut them. See `AsyncClient.replay`."""

    history: Any = None
    every: str | None = None
    round: str | None = None
    history_rounds: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "history", _parts(self.history))
        if self.history_rounds is not None:
            require_whole("--history-rounds", self.history_rounds, 1)
        if not self.history and (self.round or self.history_rounds):
            flag = "--round" if self.round else "--history-rounds"
            raise InvalidArgument(f"{flag} goes with --history. Add that, or leave it out.")

    def last(self, rounds: Sequence[Any]) -> Sequence[Any]:
        return rounds[-self.history_rounds :] if self.history_rounds else rounds


def read_round(
    source: Any,
    constraint: TableConstraint,
    reading: Reading,
    rounds: Rounds,
    stated: bool = False,
) -> ScoredTable:
    """A table, with its history or its earlier round.

    Args:
        source: As for `read_trace`.
        constraint: As for `read_trace`.
        reading: As for `read_trace`. Its `earlier` may also be the export of a shared session.
        rounds: The history.
        stated: Whether other files must be able to share the constraint, as in a series.
    """
    check_split(reading, rounds.every, rounds.round)
    if rounds.history and reading.earlier is not None:
        raise InvalidArgument("--earlier and --history do not combine. Give both as --history.")
    exported = reading.earlier if isinstance(reading.earlier, StoredRound) else None
    if (stated or exported or rounds.history) and not isinstance(constraint, StatedConstraint):
        constraint = as_stated(constraint)
    scored = read_trace(source, constraint, replace(reading, earlier=None) if exported else reading)
    changes: dict[str, Any] = {}
    if rounds.every and not (reading.start and reading.until):
        changes["timing"] = _in_its_period(scored, rounds.every)
    if exported:
        offers = _from_export(exported, scored).offers
        changes["earlier"] = [offer.element for offer in offers]
        changes["earlier_scores"] = [offer.score for offer in offers]
    if rounds.history:
        changes |= _history(scored, reading, rounds, changes.get("timing", scored.trace.timing))
    return replace(scored, trace=replace(scored.trace, **changes)) if changes else scored


def as_stated(
    constraint: TableConstraint, growing: bool = False, in_force: Constraint | None = None
) -> StatedConstraint:
    given = {field.name: getattr(constraint, field.name) for field in fields(TableConstraint)}
    return StatedConstraint(**given, growing=growing, in_force=in_force)


def with_rounds(trace: Trace, rounds: Rounds) -> Trace:
    """For a trace that has no flags by which a table could be read."""
    if rounds.every or rounds.round or not all(map(_is_round, rounds.history)):
        raise InvalidArgument(
            "the history is read as a table is, but the trace is no table. Give both as tables, or "
            "give the history as a list of Round or Trace, with no every and no round."
        )
    if trace.lowest and any(isinstance(part, StoredRound) for part in rounds.history):
        raise InvalidArgument("in an export the greater key is better. Negate the trace's scores.")
    return replace(trace, history=_joined(rounds.last(rounds.history))) if rounds.history else trace


def _parts(history: Any) -> list[Any]:
    """A list of rows is one table, and any other list holds several parts."""
    if history is None:
        return []
    if isinstance(history, Iterator) and not hasattr(history, "readline"):
        history = list(history)
    if isinstance(history, list | tuple) and not _is_round(history):
        tables = (str, bytes, os.PathLike, Source, list)
        if all(
            _is_round(part) or isinstance(part, tables) or {"columns", "readline"} & set(dir(part))
            for part in history
        ):
            return list(history)
    return [history]


def _is_round(part: object) -> bool:
    return isinstance(part, Round | History) or hasattr(part, "as_round")


def _joined(rounds: Sequence[Any]) -> Any:
    return rounds[0] if isinstance(rounds[0], History) else rounds


def _in_its_period(scored: ScoredTable, every: str) -> Timing:
    """The round's window is its period, as that of each round of its history is."""
    timing, reading = scored.trace.timing, scored.reading
    assert timing is not None
    first, *later = split_rounds(scored.table, timing, reading, every)
    if later:
        raise InvalidArgument(
            f"{scored.table.name} holds {counted(len(later) + 1, every)}, from {first.label} to "
            f"{later[-1].label}, but a replay is one round. Keep the rows of one {every}, or run "
            "them all with `lookleap backtest`."
        )
    assert first.timing is not None
    start = (timing if reading.start else first.timing).window.start
    end = (timing if reading.until else first.timing).window.end
    return replace(timing, window=Window(start, end))


def _history(
    scored: ScoredTable, reading: Reading, rounds: Rounds, timing: Timing | None
) -> dict[str, Any]:
    """The trace's new fields. Scores that are only an order are ranked anew, with the history's."""
    assert scored.constraint is not None
    trace, notes = scored.trace, scored.table.notes
    constraint = as_stated(scored.constraint, in_force=trace.matroid)
    plain = replace(reading, start=None, until=None, count=None, declines=None)
    tables = {
        n: read_trace(part, constraint, plain, numbered=True)
        for n, part in enumerate(rounds.history)
        if not _is_round(part)
    }
    scores = _on_one_scale([scored, *tables.values()], reading)
    window = timing.window if timing and reading.start and reading.until else None
    found: list[Any] = []
    for n, part in enumerate(rounds.history):
        if n in tables:
            found += _cut(tables[n], scores[1 + list(tables).index(n)], scored, rounds, window)
            notes += tables[n].table.notes
        else:
            found.append(_from_export(part, scored) if isinstance(part, StoredRound) else part)
    if timing and rounds.every:
        found = _before(found, timing.window, scored)
    kept = rounds.last(found)
    notes += _doubts([each for each in kept if isinstance(each, Round)], scored, scores[0], rounds)
    return {"scores": scores[0], "history": _joined(kept)}


def _doubts(
    past: Sequence[Round], today: ScoredTable, scores: Sequence[float], rounds: Rounds
) -> Iterator[str]:
    """A whole log is easily given as one round, or with the round itself still in it."""
    name, own = today.table.name, sorted(map(abs, scores))
    if any(sorted(abs(offer.score) for offer in each.offers) == own for each in past):
        yield (
            f"a round of the history has the same scores as {name}. If it is the same round, the "
            "result is too good. Give only earlier rounds."
        )
    longest = max((len(each.offers) for each in past), default=0)
    growing = isinstance(today.constraint, StatedConstraint) and today.constraint.growing
    if longest > _MUCH_LONGER * len(scores) and not (rounds.every or rounds.round or growing):
        yield (
            f"the history was read as a round of {longest:,} rows, and {name} has only "
            f"{len(scores):,}. If it holds several rounds, cut it with --every or --round."
        )


def _on_one_scale(tables: Sequence[ScoredTable], reading: Reading) -> list[Sequence[float]]:
    if not any(each.trace.ordinal for each in tables):
        return [each.trace.scores for each in tables]
    rows = [
        replace(each.table, rows=[each.table.rows[n] for n in each.rows], notes=[], left_out=[])
        for each in tables
    ]
    return [ranking.scores for ranking in rank(rows, reading)]


def _cut(
    past: ScoredTable,
    scores: Sequence[float],
    today: ScoredTable,
    rounds: Rounds,
    window: Window | None,
) -> list[Round]:
    """`window` is that of --from and --until, which is every round's if all the rows are in it."""
    timing, reading = past.trace.timing, past.reading
    if timing and not rounds.every:
        if window and all(window.start <= time < window.end for time in timing.times):
            timing, reading = replace(timing, window=window), today.reading
        else:
            past.table.notes.append(
                f"{past.table.name}: each round's window was taken from its first and last rows. "
                "If the rounds are days, weeks or months, pass --every."
            )
    table = replace(past.table, rows=[past.table.rows[n] for n in past.rows])
    elements = spelt_like(past.trace.elements, today.trace.elements, reading.match_case)
    return [
        replace(
            past.trace,
            elements=[elements[n] for n in rows],
            scores=[scores[n] for n in rows],
            timing=own,
        ).as_round()
        for _, rows, own in split_rounds(table, timing, reading, rounds.every, rounds.round)
    ]


def _before(rounds: list[Any], window: Window, today: ScoredTable) -> list[Any]:
    """A log often holds the round itself, and no round may learn from itself or a later one."""
    earlier = [
        each
        for each in rounds
        if not (isinstance(each, Round) and each.window and each.window.start >= window.start)
    ]
    if not earlier:
        raise InvalidArgument(
            f"no round of the history is earlier than {today.table.name}. Give earlier rounds."
        )
    if later := len(rounds) - len(earlier):
        today.table.notes.append(
            f"the history has {counted(later, 'round')} that did not come before "
            f"{today.table.name}. Only the earlier ones were used."
        )
    return earlier


def _from_export(export: StoredRound, today: ScoredTable) -> Round:
    """Its keys on the scale of the table's scores, and its data as the table's is read."""
    offers, window = export.as_round()
    trace, name = today.trace, f"session {quoted(export.session.name)}"
    if trace.ordinal:
        raise InvalidArgument(
            f"the scores of {today.table.name} give only an order, so they cannot be compared with "
            f"the keys of {name}. Give one --score that holds numbers, or give that round's table."
        )
    then = export.settings.matroid
    if getattr(then, "per_cost", False) and not getattr(trace.matroid, "per_cost", False):
        raise InvalidArgument(
            f"the keys of {name} are scores per cost. Pass --per-cost, or give that round's table."
        )
    # In a shared session the greater key is the better, so `replay --lowest` sent them negated.
    scores = [-offer.score if trace.lowest else offer.score for offer in offers]
    if scores and (max(scores) < 0 < min(trace.scores) or max(trace.scores) < 0 < min(scores)):
        raise InvalidArgument(
            f"the keys of {name} run the other way from the scores of {today.table.name}. "
            f"{'Leave out' if trace.lowest else 'Pass'} --lowest, or give that round's table."
        )
    elements = _as_read([offer.element for offer in offers], then, today, name)
    pairs = zip(elements, scores, offers, strict=True)
    return Round([Offer(each, score, None, old.timestamp) for each, score, old in pairs], window)


def _as_read(
    elements: list[Element], then: Constraint, today: ScoredTable, name: str
) -> list[Element]:
    quotas, match_case = today.trace.matroid, today.reading.match_case
    if quotas.reads is None:
        return [Element(element.id) for element in elements]
    if not isinstance(quotas, Quotas):
        if quotas.reads != then.reads:
            raise InvalidArgument(
                f"{name} has another kind of constraint, so its arrivals have no {quotas.reads}. "
                "Give that round's table."
            )
        return spelt_like(elements, today.trace.elements, match_case)
    own = [attribute for attribute in quotas.attributes if not is_other(quotas, attribute)]
    needed = {fold(each): each for each in [*own, *[quotas.cost] * has_budget(quotas)]}
    if isinstance(then, Quotas) and has_budget(then) and has_budget(quotas):
        needed[fold(then.cost)] = quotas.cost
    rows = [
        {needed[fold(a)]: v for a, v in (element.attributes or {}).items() if fold(a) in needed}
        for element in elements
    ]
    if then.reads == "group" and len(own) == 1:
        rows = [{own[0]: element.group} for element in elements]
    if rows and (lacking := set(needed.values()).difference(*rows)):
        raise InvalidArgument(
            f"no arrival of {name} has {listed(sorted(lacking), 5)}, which the constraint reads. "
            "Give that round's table."
        )
    spellings = {a: Spelling(named_values(quotas, a), match_case) for a in own}
    for row in rows:
        row.update({a: spellings[a](v) for a, v in row.items() if v and a in spellings})
    pairs = zip(elements, rows, strict=True)
    read = (Element(element.id, attributes=with_others(row, quotas)) for element, row in pairs)
    return spelt_like(read, today.trace.elements, match_case)
