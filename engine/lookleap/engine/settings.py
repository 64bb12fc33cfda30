"""A session as its caller asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element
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

    def plan(self) -> Plan:
        return resolve(
            self.policy, self.matroid, self.horizon, self.fill, self.questions, bool(self.earlier)
        )

    def secretary(self, plan: Plan, seed: int | None) -> Secretary:
        secretary = Secretary(
            self.matroid, plan, self.horizon, seed, fill=self.fill, earlier=self.earlier
        )
        for element, key in zip(self.earlier, self.earlier_keys, strict=False):
            secretary.scores.add(element.id, key)
        return secretary
