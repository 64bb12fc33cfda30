"""`Scores` under the name by which programs first imported it."""

from lookleap.engine.order.scores import Scores

__all__ = ["Scores"]
