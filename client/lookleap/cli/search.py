"""From the flags of `lookleap interview` to its session."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from lookleap.cli.dialogue import named_values, prompt
from lookleap.cli.earlier import read_earlier
from lookleap.cli.terminal import say
from lookleap.client import (
    AlreadyExists,
    Between,
    Client,
    Element,
    FailedPrecondition,
    InvalidArgument,
    NotFound,
    Session,
    Window,
)
from lookleap.engine import Constraint
from lookleap.engine.errors import quoted, require_whole
from lookleap.engine.settings import Settings
from lookleap.traces.cells.dates import read_end
from lookleap.traces.options import read_count
from lookleap.traces.quotas import without_table


@dataclass(frozen=True)
class Search:
    """The flags that describe a search. What a new one lacks is asked for."""

    pick: int | None
    quotas: Sequence[str]
    minimums: Sequence[str]
    count: str | None
    until: str | None
    earlier: str | None
    id: str | None
    score: Sequence[str]
    policy: str | None
    fill: bool
    seed: int | None

    def __post_init__(self) -> None:
        if self.pick is not None:
            require_whole("--pick", self.pick, 1)
        if self.count is not None and self.until is not None:
            raise InvalidArgument("--count and --until both say when it ends. Give one of them.")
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
        if self._contradicts(settings):
            raise AlreadyExists(
                f"session {quoted(name)} exists with other settings. To resume it, give only "
                "--session."
            )
        return session

    def _contradicts(self, settings: Settings) -> bool:
        end = settings.horizon.end if isinstance(settings.horizon, Window) else None
        stated = self.pick is not None or bool(self.quotas or self.minimums)
        return (
            (stated and self._constraint() != settings.matroid)
            or (self.count is not None and read_count(self.count) != settings.horizon)
            or (self.until is not None and read_end(self.until, local=True) != end)
            or (bool(self.earlier) and self._earlier(settings.matroid) != list(settings.earlier))
            or self.policy not in (None, "auto", settings.policy)
            or self.fill > settings.fill
        )

    def _completed(self) -> "Search":
        search = self
        while search.pick is None and (search.minimums or not search.quotas):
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
        constraint, count, window = self._constraint(), None, None
        if self.fill and constraint.rank is None:
            raise InvalidArgument("--fill must know how many seats there are in all. Give --pick.")
        if self.until is None:
            horizon = read_count(self.count)
            count = horizon if isinstance(horizon, Between) else horizon.count
        else:
            now, end = datetime.now(UTC), read_end(self.until, local=True)
            if end <= now:
                raise InvalidArgument(f"--until {quoted(self.until)} is past. Give a later day.")
            window = Window(now, end)
        session = client.create_session(
            constraint,
            count=count,
            window=window,
            earlier=self._earlier(constraint),
            policy=self.policy or "auto",
            questions=True,
            fill=self.fill,
            name=name,
            seed=self.seed,
        )
        if self.policy is None and session.info.policy != "forecast":
            say("A search with --policy forecast has no proof, but usually gets better results.")
        return session

    def _earlier(self, constraint: Constraint) -> list[Element]:
        if self.earlier is None:
            return []
        return read_earlier(self.earlier, self.id, self.score, named_values(constraint))

    def _constraint(self) -> Constraint:
        return without_table(self.pick, self.quotas, self.minimums, bool(self.earlier))
