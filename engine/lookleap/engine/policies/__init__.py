"""The rules that accept or reject: one a file, listed in `catalog`."""

from lookleap.engine.policies.base import Arrival, Context, Guarantee, Needs, Policy

__all__ = ["Arrival", "Context", "Guarantee", "Needs", "Policy"]
