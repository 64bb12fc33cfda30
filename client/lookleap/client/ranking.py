"""What a handle sends for a score: a rank, or in a shared session the score itself."""

from collections.abc import Iterable, Sequence
from typing import Any

from lookleap.client.arrivals import key_of, write_arrival
from lookleap.client.values import Offer, SessionInfo
from lookleap.engine import Element
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.order.scores import Scores
from lookleap.v1 import secretary_pb2 as pb


class Ranking:
    def __init__(self, info: SessionInfo, earlier_scores: Sequence[Any] | None) -> None:
        """`earlier_scores` go with the session's earlier elements."""
        self.earlier_scores = earlier_scores
        self.scores = Scores(info.tie_key)
        self._shared = info.settings.shared
        self._earlier = len(info.settings.earlier)
        if earlier_scores and not (self._shared or info.settings.questions):
            self._add(info.settings.earlier, earlier_scores)

    def write(self, message: pb.Arrival, position: int, offer: Offer) -> None:
        """Write an arrival. Its score is noted, to be taken back if need be."""
        element, score, rank, timestamp = offer
        if self._shared:
            if score is None or rank is not None:
                raise InvalidArgument(f"this session is shared. Give {quoted(element.id)} a score.")
            write_arrival(message, 0, element, 0, timestamp)
            message.key = key_of(element.id, score)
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
            message.rank = self.scores.add(element.id, score)

    def take_back(self, offer: Offer) -> None:
        if offer.rank is None and not self._shared:
            self.scores.remove(offer.element.id, offer.score)

    def _add(self, earlier: Iterable[Element], scores: Sequence[Any]) -> None:
        for index, (element, score) in enumerate(zip(earlier, scores, strict=True)):
            self.scores.add(element.id, score)
            if index and score > scores[index - 1]:
                raise InvalidArgument(
                    f"scores put the earlier element {quoted(element.id)} in another place than "
                    "the session has it. Pass the scores that it was created with."
                )
