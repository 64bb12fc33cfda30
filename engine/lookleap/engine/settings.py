"""A session as its caller asks for it."""

from dataclasses import dataclass, field

from lookleap.engine.horizon import Horizon
from lookleap.engine.matroids import Matroid
from lookleap.engine.plan import Plan, resolve


@dataclass(frozen=True)
class Settings:
    matroid: Matroid
    horizon: Horizon
    policy: str = "auto"
    questions: bool = False
    """Whether comparisons come as answers to questions, and not as ranks."""
    fill: bool = False
    seed: int | None = field(default=None, repr=False)

    def plan(self) -> Plan:
        return resolve(self.policy, self.matroid, self.horizon, self.fill, self.questions)
