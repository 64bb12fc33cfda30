"""How replicas take turns at a shared session. Only speed rests on this, and no decision.

A replica that decides and then loses the race to commit must rebuild the session. So once it
has met a rival, it first writes a claim: an empty record, whose loss costs nothing. Whoever reads a
claim gives its writer time to commit.
"""

import time
from dataclasses import dataclass

CLAIM_SECONDS = 1.0
"""How long a claim is respected. Its writer may have died."""
POLL_SECONDS = 0.001

_CONTESTED_COMMITS = 100
_COMMITS_IN_A_ROW = 200
_LINGER_SECONDS = 0.0003
_MOST_LINGER_SECONDS = 0.003
_FADING = 0.95
"""One small commit does not show that the other callers have gone."""


@dataclass(slots=True)
class Claims:
    contested: int = 0
    """For how many more commits a rival is expected."""
    met_rival: bool = False
    _commits: int = 0
    _callers: float = 0.0
    _next: float = 0.0

    def meet_rival(self) -> None:
        self.contested, self.met_rival = _CONTESTED_COMMITS, True

    def pause(self) -> float:
        """The seconds until the next turn."""
        return self._next - time.monotonic()

    def end(self, calls: int, seconds: float) -> None:
        """Leave a gap after a commit: for callers to gather, or for another replica to write.

        A rival must read and then write with no commit in between, so a replica that never paused
        would never learn of one.
        """
        self._commits += 1
        self._callers = callers = max(calls, _FADING * self._callers)
        gap = min(callers * _LINGER_SECONDS, _MOST_LINGER_SECONDS) if callers > 2 else 0.0
        if self.contested:
            self.contested -= 1
            gap = max(gap, 2 * seconds)
        elif self._commits % _COMMITS_IN_A_ROW == 0:
            gap = 10 * seconds
        self._next = time.monotonic() + min(gap, CLAIM_SECONDS)
