"""Any mix of offers and changes, each sent to two replicas at once, and some of them again."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from lookleap.client import (
    AlreadyExists,
    Between,
    Client,
    FailedPrecondition,
    Quotas,
    Transversal,
)
from lookleap.lab.audit import audit
from lookleap.lab.export import as_json_lines, read_export
from lookleap.server import Limits, embedded
from lookleap.traces.formats.source import Source
from tests.chances import EFFORT

SLOTS = ["Fri", "Sat", "Sun"]


def amount(random, most):
    return Decimal(f"{random.randrange(most)}.{random.randrange(10**27):027}")


CASES = {
    "budget": (
        lambda r: Quotas(
            r.choice([None, 3, 5]), at_most={"team": r.randint(2, 3)}, budget=4 + amount(r, 1)
        ),
        lambda r: {"attributes": {"team": r.choice("AB"), "cost": amount(r, 2)}},
    ),
    "quotas": (
        lambda r: Quotas(
            r.randint(3, 6), at_most={"team": r.randint(1, 3)}, at_least={"city": {"A": 1}}
        ),
        lambda r: {"attributes": {"team": r.choice("ABC"), "city": r.choice("AB")}},
    ),
    "rota": (
        lambda r: Transversal({slot: r.randint(1, 2) for slot in SLOTS}, assign=True, strict=True),
        lambda r: {"slots": r.sample(SLOTS, r.randint(1, 2))},
    ),
}


def check_holders(info, elements):
    constraint, held = info.settings.matroid, [elements[each.id] for each in info.held]
    assert constraint.allows(held)
    if isinstance(constraint, Transversal):
        assert info.assignment == {each.id: each.slot for each in info.held}
        assert all(
            n <= constraint.capacity(s) for s, n in Counter(info.assignment.values()).items()
        )
        assert all(info.assignment[each.id] in each.slots for each in held)
    elif constraint.budget is not None:
        spent = sum(Fraction(each.attributes["cost"]) for each in held)
        assert Fraction(info.spent) == spent <= Fraction(constraint.budget)


@pytest.mark.parametrize(
    ("db", "case"), [*(("sqlite", case) for case in CASES), ("postgres", "budget")], indirect=["db"]
)
def test_holders_stay_within_the_constraint_and_no_decision_changes(db, case):
    (constraint_of, data_of), random = CASES[case], Random(case)
    answers, sent, made = {}, [], Counter()

    def draw(info, rejected):
        kind = random.choice(["offer"] * 4 + ["decline", "appoint", "amend", "again"])
        if kind == "again" and sent:
            return random.choice(sent)
        if kind == "amend":
            return kind, constraint_of(random), {"count": Between(20, random.randint(30, 60))}
        if ids := {"decline": [each.id for each in info.held], "appoint": rejected}.get(kind):
            return kind, random.choice(ids), {}
        return "offer", f"e{len(sent)}", {"score": random.random(), **data_of(random)}

    def send(session, call):
        kind, first, rest = call
        with suppress(AlreadyExists, FailedPrecondition):
            answer = getattr(session, kind)(first, **rest)
            made[kind] += 1
            if kind in ("offer", "appoint"):
                assert answers.setdefault((kind, first), answer) == answer

    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        clients = [
            stack.enter_context(Client(stack.enter_context(embedded(db, limits=limits))))
            for limits in (Limits(), Limits(cached_sessions=1))
        ]
        settings = {"count": Between(10, 20), "shared": True, "keep_open": True, "seed": 1}
        first = constraint_of(random)
        sessions = [c.create_session(first, policy="best", name="s", **settings) for c in clients]
        info, rejected = sessions[0].info, []
        for step in range(40 * EFFORT):
            sent += (calls := [draw(info, rejected), draw(info, rejected)])
            list(pool.map(send, sessions, random.choice([calls, calls[:1] * 2])))
            if step % 10 == 9:  # The second replica forgets the session, as after a kill.
                clients[1].create_session(first, count=1, policy="best")
            info, entries = sessions[step % 2].refresh(), list(sessions[0].decisions())
            rejected = [each.element.id for each in entries if not each.decision]
            check_holders(info, {each.element.id: each.element for each in entries})
        stored = {("offer", each.element.id): each.decision for each in entries}
        assert stored == {call: answer for call, answer in answers.items() if call[0] == "offer"}
        text = as_json_lines(sessions[1].close(), entries)
    assert audit(read_export(Source("export", text.encode()))) is None
    assert made.keys() == {"offer", "decline", "appoint", "amend"}
