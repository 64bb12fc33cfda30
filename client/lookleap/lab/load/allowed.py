"""Checks a session's acceptances from outside, without trusting the session."""

from collections import Counter
from collections.abc import Mapping, Sequence

from lookleap.engine import Constraint, Decision, Element, Transversal


def is_allowed(
    constraint: Constraint, accepted: Sequence[Decision], elements: Mapping[str, Element]
) -> bool:
    """Under `assign`, each must also have a slot that it listed and that has room for it."""
    if not constraint.allows([elements[decision.id] for decision in accepted]):
        return False
    if not (isinstance(constraint, Transversal) and constraint.assign):
        return True
    listed = all(decision.slot in (elements[decision.id].slots or ()) for decision in accepted)
    taken = Counter(decision.slot or "" for decision in accepted)
    return listed and all(count <= constraint.capacity(slot) for slot, count in taken.items())
