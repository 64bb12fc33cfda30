"""What a handle sends for a score: its ranks, or in a shared session the score itself."""

from collections.abc import Sequence
from typing import Any

from lookleap.client.arrivals import key_of, with_cost_as_text, write_arrival
from lookleap.client.values import Offer, SessionInfo
from lookleap.engine import Element
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.history import History
from lookleap.engine.order.scores import Scores, check_score
from lookleap.v1 import secretary_pb2 as pb


class Ranking:
    def __init__(
        self,
        info: SessionInfo,
        earlier_scores: Sequence[Any] | None,
        history: History | None = None,
    ) -> None:
        """`earlier_scores` go with the session's earlier elements, and `history` has its scores."""
        settings = info.settings
        self.earlier_scores = earlier_scores
        self.history = history if history == settings.history else settings.history
        self.constraint = settings.matroid
        self.scores = Scores(info.tie_key)
        self._tie_key = info.tie_key
        self._shared = settings.shared
        self._earlier = len(settings.earlier)
        if earlier_scores and not (self._shared or settings.questions):
            self._add_earlier(settings.earlier, earlier_scores)

    def write(self, message: pb.Arrival, position: int, offer: Offer) -> None:
        """Write an arrival. Its score is noted, to be taken back if need be."""
        element, score, rank, timestamp = offer
        element = with_cost_as_text(element, self.constraint)
        if self._shared:
            if score is None or rank is not None:
                raise InvalidArgument(f"this session is shared. Give {quoted(element.id)} a score.")
            write_arrival(message, 0, element, 0, timestamp)
            message.key = key_of(element.id, self.constraint.merit(element, score))
            return
        if (score is None) == (rank is None):
            raise InvalidArgument(f"give {quoted(element.id)} either a score or a rank.")
        write_arrival(message, position, element, 0 if rank is None else rank, timestamp)
        if rank is None:
            if len(self.scores) != self._earlier + position - 1:
                also = f", and of the {self._earlier} of an earlier round" * bool(self._earlier)
                raise FailedPrecondition(
                    f"a score cannot be ranked without those of all {position - 1} earlier "
                    f"arrivals{also}. Pass them to resume(), or give a rank."
                )
            message.rank, message.history_rank = self.add(element, score)

    def add(self, element: Element, score: Any) -> tuple[int, int]:
        """Note a score. Return its rank, and its rank in the history or 0."""
        merit, history_rank = self.constraint.merit(element, score), 0
        if self.history:
            check_score(element.id, merit)
            history_rank = self.history.rank(self._tie_key, element.id, merit)
        return self.scores.add(element.id, merit), history_rank

    def take_back(self, offer: Offer) -> None:
        if offer.rank is None and not self._shared:
            self.scores.remove(offer.element.id, self.constraint.merit(offer.element, offer.score))

    def _add_earlier(self, earlier: Sequence[Element], scores: Sequence[Any]) -> None:
        merits = list(map(self.constraint.merit, earlier, scores))
        for index, (element, merit) in enumerate(zip(earlier, merits, strict=True)):
            self.scores.add(element.id, merit)
            if index and merit > merits[index - 1]:
                raise InvalidArgument(
                    f"scores put the earlier element {quoted(element.id)} in another place than "
                    "the session has it. Pass the scores that it was created with."
                )
