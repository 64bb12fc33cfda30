"""`Scores` under the name by which programs first imported it."""

from lookleap.engine.scores import Scores

__all__ = ["Scores"]
