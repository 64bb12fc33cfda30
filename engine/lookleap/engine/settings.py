"""A session as its caller asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element
from lookleap.engine.history import History
from lookleap.engine.horizon import Horizon
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.secretary import Secretary


@dataclass(frozen=True)
class Settings:
    matroid: Constraint
    horizon: Horizon
    policy: str = "auto"
    questions: bool = False
    """Whether comparisons come as answers to questions, and not as ranks."""
    fill: bool = False
    seed: int | None = field(default=None, repr=False)
    earlier: Sequence[Element] = field(default=(), repr=False)
    """The elements of an earlier round, best first."""
    shared: bool = False
    """Whether arrivals carry keys and no positions, so that many callers can offer at once."""
    earlier_keys: Sequence[float] = field(default=(), repr=False)
    """In a shared session, the key of each earlier element."""
    history: History | None = field(default=None, repr=False)
    """Earlier rounds. Only a shared session has their scores, which are its keys."""
    series: str | None = None
    keep_open: bool = False

    def plan(self) -> Plan:
        return resolve(
            self.policy,
            self.matroid,
            self.horizon,
            self.fill,
            self.questions,
            bool(self.earlier),
            history=self.history,
            series=bool(self.series),
            keep_open=self.keep_open,
        )

    def secretary(self, plan: Plan, seed: int | None) -> Secretary:
        secretary = Secretary(
            self.matroid,
            plan,
            self.horizon,
            seed,
            fill=self.fill,
            earlier=self.earlier,
            history=self.history,
            keep_open=self.keep_open,
        )
        for element, key in zip(self.earlier, self.earlier_keys, strict=False):
            secretary.scores.add(element.id, key)
        return secretary
