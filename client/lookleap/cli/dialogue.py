"""The conversation that `lookleap interview` holds."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from lookleap.cli.terminal import say, warn
from lookleap.client import (
    AlreadyExists,
    Answer,
    Client,
    FailedPrecondition,
    Group,
    InvalidArgument,
    Laminar,
    NotFound,
    Partition,
    ResourceExhausted,
    Session,
    Uniform,
    Window,
)
from lookleap.engine import Count, Matroid
from lookleap.engine.errors import printable, quoted
from lookleap.engine.settings import Settings
from lookleap.lab import words
from lookleap.traces.dates import read_end
from lookleap.traces.quotas import Quota
from lookleap.traces.table import fold

_ANSWERS = {"better": Answer.BETTER, "worse": Answer.WORSE, "same": Answer.SAME}


def prompt(question: str) -> str:
    while not (reply := input(f"{printable(question)}: ").strip()):
        pass
    return reply


@dataclass(frozen=True)
class Search:
    """The flags that describe a search. What a new one lacks is asked for."""

    pick: int | None
    quotas: Sequence[str]
    count: int | None
    until: str | None
    policy: str
    fill: bool
    seed: int | None

    def open(self, client: Client, name: str) -> Session:
        try:
            session = client.get_session(name)
        except NotFound:
            return self._completed()._start(client, name)
        settings = session.info.settings
        if not settings.questions or settings.matroid.reads not in (None, "group"):
            raise FailedPrecondition(
                f"session {quoted(name)} is no interview. Choose another name."
            )
        if self._contradicts(settings):
            raise AlreadyExists(
                f"session {quoted(name)} exists with other settings. To resume it, give only "
                "--session."
            )
        return session

    def _contradicts(self, settings: Settings) -> bool:
        end = settings.horizon.end if isinstance(settings.horizon, Window) else None
        return (
            ((self.pick is not None or bool(self.quotas)) and self._matroid() != settings.matroid)
            or (self.count is not None and Count(self.count) != settings.horizon)
            or (self.until is not None and read_end(self.until, local=True) != end)
            or self.policy not in ("auto", settings.policy)
            or self.fill > settings.fill
        )

    def _completed(self) -> "Search":
        search = self
        while search.pick is None and not search.quotas:
            reply = prompt("How many seats are there")
            search = replace(search, pick=int(reply) or None) if reply.isdecimal() else search
        while search.count is None and search.until is None:
            reply = prompt("How many candidates will come, or what is the last day (YYYY-MM-DD)")
            if reply.isdecimal():
                search = replace(search, count=int(reply) or None)
                continue
            try:
                read_end(reply)
                search = replace(search, until=reply)
            except InvalidArgument:
                say("Give a number, or a date as year-month-day.")
        return search

    def _start(self, client: Client, name: str) -> Session:
        window = None
        if self.fill and self._matroid().rank is None:
            raise InvalidArgument("--fill must know how many seats there are in all. Give --pick.")
        if self.until is not None:
            now, end = datetime.now(UTC), read_end(self.until, local=True)
            if end <= now:
                raise InvalidArgument(f"--until {quoted(self.until)} is past. Give a later day.")
            window = Window(now, end)
        return client.create_session(
            self._matroid(),
            count=self.count,
            window=window,
            policy=self.policy,
            questions=True,
            fill=self.fill,
            name=name,
            seed=self.seed,
        )

    def _matroid(self) -> Matroid:
        quotas = [Quota.parse(text) for text in self.quotas]
        if not quotas:
            return Uniform(self.pick or 0)
        if len({fold(column) for quota in quotas for column in quota.columns}) > 1:
            raise InvalidArgument("an interview asks for one group. Give --quota one column.")
        named = {quota.value: quota.capacity for quota in quotas if quota.value is not None}
        default = next((quota.capacity for quota in quotas if quota.value is None), None)
        if self.pick is None:
            return Partition(named, default)
        groups = {name: Group(capacity) for name, capacity in named.items()}
        return Laminar(groups, self.pick, self.pick if default is None else default)


class Dialogue:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._matroid = matroid = session.info.settings.matroid
        earlier = [entry.element for entry in session.decisions()]
        self._names = {fold(element.id) for element in earlier}
        groups = [element.group for element in earlier if element.group]
        groups += matroid.capacities if isinstance(matroid, Partition) else []
        groups += matroid.groups if isinstance(matroid, Laminar) else []
        self._groups = {fold(group): group for group in groups}

    def run(self) -> None:
        info = self._session.info
        say(
            f"Search {info.name}: {words.horizon(info.settings.horizon)}, {info.arrivals} seen.",
            f"Guarantee: {words.promise(info.guarantee)}.",
            "Every decision is final, and is saved at once. Press Ctrl-D to leave.",
        )
        while not info.closed:
            say("")
            if len(info.accepted) == self._matroid.rank:
                say("Every seat is taken, so any further candidate is rejected.")
            try:
                self._next_candidate()
            except (InvalidArgument, AlreadyExists, FailedPrecondition, ResourceExhausted) as error:
                say(f"Not recorded: {error}")
            info = self._session.refresh()

    def sum_up(self) -> None:
        info = self._session.refresh()
        say("", f"Accepted: {', '.join(decision.id for decision in info.accepted) or 'nobody'}.")
        if info.closed:
            say(f"The search is over, after {info.arrivals} candidates.")
        else:
            say(
                f"Decisions saved: {info.arrivals}. To go on, with the same --db or --server:",
                f"  lookleap interview --session {shlex.quote(info.name)}",
            )
        warn(info.warnings)

    def _next_candidate(self) -> None:
        name = prompt(f"Name of candidate {self._session.arrivals + 1}")
        if fold(name) in self._names:
            raise AlreadyExists(f"{name} has been seen. If this is someone else, add to the name.")
        group = self._ask_group() if self._matroid.reads else None
        decision = self._session.offer(name, compare=_ask_comparison, group=group)
        self._names.add(fold(name))
        if group:
            self._groups[fold(group)] = group
        say(f"{decision.outcome.upper()} {name}: {decision.reason.text}.")

    def _ask_group(self) -> str:
        """A slip of the hand must not open a second quota, so a new group is confirmed."""
        while True:
            known = ", ".join(self._groups.values())
            typed = prompt(f"Group ({known})" if known else "Group")
            if fold(typed) in self._groups:
                return self._groups[fold(typed)]
            if getattr(self._matroid, "default", None) is None:
                say("Choose one of those groups.")
            elif not known or prompt(f"Is {typed} a new group? [y/n]").lower() in ("y", "yes"):
                return typed


def _ask_comparison(name: str, other: str) -> Answer:
    while True:
        reply = prompt(f"Is {name} better or worse than {other}? [b]etter, [w]orse, [s]ame").lower()
        for word, answer in _ANSWERS.items():
            if word.startswith(reply):
                return answer
