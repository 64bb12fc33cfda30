"""The policy that learns from earlier rounds. docs/pacing.md states the method."""

from lookleap.engine.policies.pacing.policy import Pacing

__all__ = ["Pacing"]
