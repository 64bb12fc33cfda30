"""From the flags of `lookleap interview` to its session."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from lookleap.cli.dialogue import prompt
from lookleap.cli.earlier import read_earlier
from lookleap.cli.people import People, without_names
from lookleap.cli.terminal import say
from lookleap.client import (
    AlreadyExists,
    Between,
    Client,
    Element,
    FailedPrecondition,
    InvalidArgument,
    NotFound,
    Quotas,
    Session,
    Window,
)
from lookleap.engine import Constraint, Count
from lookleap.engine.costs import amount_of
from lookleap.engine.errors import quoted, require_whole
from lookleap.traces.cells.dates import read_end
from lookleap.traces.options import read_count
from lookleap.traces.quotas import without_table


@dataclass(frozen=True)
class Search:
    """The flags that describe a search. What a new one lacks is asked for."""

    pick: int | None
    quotas: Sequence[str]
    minimums: Sequence[str]
    budget: str | None
    cost: str | None
    per_cost: bool
    count: str | None
    until: str | None
    earlier: str | None
    id: str | None
    score: Sequence[str]
    policy: str | None
    fill: bool
    keep_open: bool
    seed: int | None

    def __post_init__(self) -> None:
        if self.pick is not None:
            require_whole("--pick", self.pick, 1)
        if self.budget is not None:
            amount_of(self.budget, "--budget")
        elif self.cost or self.per_cost:
            raise InvalidArgument("--cost and --per-cost go with --budget. Add that too.")
        if self.earlier is None and (self.id or self.score):
            raise InvalidArgument("--id and --score name columns of --earlier. Give that file too.")
        if self.earlier == "-":
            raise InvalidArgument("standard input holds the answers. Give --earlier a file.")

    def open(self, client: Client, name: str) -> Session:
        try:
            session = client.get_session(name)
        except NotFound:
            return self._completed()._start(client, name)
        settings = session.info.settings
        if not settings.questions or settings.matroid.reads not in (None, "group", "attributes"):
            raise FailedPrecondition(
                f"session {quoted(name)} is no interview. Choose another name."
            )
        if self._contradicts(session):
            raise AlreadyExists(
                f"session {quoted(name)} exists with other settings. To resume it, give only "
                "--session."
            )
        return session

    def _contradicts(self, session: Session) -> bool:
        settings = session.info.settings
        window = settings.horizon if isinstance(settings.horizon, Window) else None
        stated = self.pick is not None or bool(self.quotas or self.minimums or self.budget)
        count = window.expected if window else settings.horizon
        names = People(session).names
        earlier = [each._replace(id=names.get(each.id, each.id)) for each in settings.earlier]
        return (
            (stated and self._constraint(settings.keep_open) != settings.matroid)
            or (self.count is not None and self._count(dated=bool(window)) != count)
            or (
                self.until is not None
                and read_end(self.until, local=True) != (window and window.end)
            )
            or (bool(self.earlier) and self._earlier(settings.matroid) != earlier)
            or self.policy not in (None, "auto", settings.policy)
            or self.fill > settings.fill
            or self.keep_open > settings.keep_open
        )

    def _completed(self) -> "Search":
        search = self
        while search.pick is None and (search.minimums or not (search.quotas or search.budget)):
            reply = prompt("How many seats are there")
            search = replace(search, pick=int(reply) or None) if reply.isdecimal() else search
        while search.count is None and search.until is None:
            reply = prompt("How many candidates will come, or what is the last day (YYYY-MM-DD)")
            try:
                if reply.isdecimal() or ".." in reply:
                    read_count(reply)
                    search = replace(search, count=reply)
                else:
                    read_end(reply)
                    search = replace(search, until=reply)
            except InvalidArgument:
                say("Give a number, a range such as 25..60, or a date as year-month-day.")
        return search

    def _start(self, client: Client, name: str) -> Session:
        constraint, window = self._constraint(self.keep_open), None
        if self.fill and constraint.rank is None:
            raise InvalidArgument("--fill must know how many seats there are in all. Give --pick.")
        if self.until is not None:
            now, end = datetime.now(UTC), read_end(self.until, local=True)
            if end <= now:
                raise InvalidArgument(f"--until {quoted(self.until)} is past. Give a later day.")
            window = Window(now, end)
        count, earlier = self._count(dated=bool(window)), self._earlier(constraint)
        earlier, names = without_names(earlier) if self.keep_open else (earlier, {})
        session = client.create_session(
            constraint,
            count=count.count if isinstance(count, Count) else count,
            window=window,
            earlier=earlier,
            policy=self.policy or "auto",
            questions=True,
            fill=self.fill,
            name=name,
            seed=self.seed,
            keep_open=self.keep_open,
        )
        if names:
            session.set_notes(None, names)
        if self.policy is None and session.info.guarantee.share is not None:
            say("A search with --policy best has no proof, but usually gets better results.")
            if self.keep_open:
                say("This one is proven, so its seats and quotas cannot be amended.")
        return session

    def _count(self, dated: bool) -> Count | Between | None:
        """Beside a closing date, even one number is only what is expected."""
        count = None if self.count is None else read_count(self.count)
        return Between(count.count, count.count) if dated and isinstance(count, Count) else count

    def _earlier(self, constraint: Constraint) -> list[Element]:
        if self.earlier is None:
            return []
        return read_earlier(self.earlier, self.id, self.score, constraint)

    def _constraint(self, keep_open: bool) -> Constraint:
        """Quotas go by attribute where a budget, an earlier round or an amendment needs that."""
        if self.budget is None:
            by_attribute = bool(self.earlier) or keep_open
            return without_table(self.pick, self.quotas, self.minimums, by_attribute)
        rules = None
        if self.quotas or self.minimums:
            rules = without_table(self.pick, self.quotas, self.minimums, attributes=True)
        caps, minimums = (rules.at_most, rules.at_least) if isinstance(rules, Quotas) else ({}, {})
        return Quotas(self.pick, caps, minimums, self.budget, self.cost or "cost", self.per_cost)
