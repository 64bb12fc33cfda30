"""Whatever a session was sent, its records alone bring another replica to the same state."""

from dataclasses import replace
from random import Random

import pytest

from lookleap.engine import Between, Count
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.plan import fitting
from lookleap.engine.settings import Settings
from lookleap.engine.trace import bounded
from lookleap.lab.contract import KINDS, random_instance
from lookleap.server import Limits
from lookleap.server.journal import Header
from lookleap.server.sessions import changes
from lookleap.server.sessions.description import describe
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from tests.chances import EFFORT
from tests.streams import HIRING, applicants

SIZE, EARLIER = 14, 5


def random_session(kind, random):
    if kind == "quotas":
        caps = random.choice([HIRING.at_most, {}])
        people = applicants(SIZE + EARLIER, str(random.random()))
        constraint, elements = replace(HIRING, at_most=caps), [each.element for each in people]
    else:
        constraint, elements = random_instance(kind, SIZE + EARLIER, random)
        constraint = bounded(constraint, elements)
    rules = fitting(constraint)
    rule = random.choice(rules + [each for each in rules if each.adapts])
    way, earlier = random.randrange(3), elements[SIZE:] * (rule.adapts and random.random() < 0.5)
    horizon = Between(5, 12) if rule.adapts and random.random() < 0.5 else Count(SIZE + 1)
    keys = range(len(earlier), 0, -1) if way == 2 else ()
    policy = rule.name + ":depth=2" * ("depth" in rule.defaults and random.random() < 0.3)
    fill = random.random() < 0.5
    settings = Settings(constraint, horizon, policy, way == 1, fill, 1, earlier, way == 2, keys)
    created = pb.Session(
        settings=convert.settings_to(settings),
        plan=convert.plan_to(settings.plan()),
        tie_key=tie_key(1),
    )
    return Header(1, created.SerializeToString(), "1", None), elements[:SIZE]


def decide(live, element, random):
    settings, position = live.settings, live.arrivals + 1
    convert.write_arrival(arrival := pb.Arrival(), position, element, 0, None)
    if settings.shared:
        arrival.key = random.randrange(9)
    elif not settings.questions:
        arrival.rank = random.randint(1, position + len(settings.earlier))
    while question := live.consider(arrival).question:
        arrival.answers[question.other] = random.randint(pb.ANSWER_BETTER, pb.ANSWER_SAME)
    decided = live.decide([[arrival]])
    assert decided.outcomes[0].refusal is None
    return decided.record


@pytest.mark.parametrize("kind", [*(kind for kind in KINDS if kind != "oracle"), "quotas"])
def test_a_rerun_agrees_under_any_policy_comparison_and_declines(kind):
    declines = 0
    for case in range(12 * EFFORT):
        random = Random(f"{kind} {case}")
        header, elements = random_session(kind, random)
        live, records = SessionState(header, Limits()), []
        for element in elements:
            records.append(decide(live, element, random))
            held = [
                each.id
                for each in live.acceptances.accepted
                if each.id not in live.acceptances.declined
            ]
            if held and random.random() < 0.3:
                records.append(live.record(changes.decline(live, random.choice(held)).run))
                list(live.catch_up(records[-1:]))
        for stored in (0, SIZE, None):  # Rerun in full, from a restart point, and skimmed.
            list((rerun := SessionState(header, Limits(), stored=stored)).catch_up(records))
            assert describe(rerun, None) == describe(live, None)
        declines += len(live.acceptances.declined)
    assert declines


def test_an_event_of_a_newer_release_makes_its_session_read_only():
    header, elements = random_session("uniform", random := Random(0))
    first = decide(SessionState(header, Limits()), elements[0], random)
    unknown = first._replace(position=2, size=0, run=b"\0\xfa\x07\0")  # An empty field 127.
    list((state := SessionState(header, Limits())).catch_up([first, unknown]))
    assert "newer release" in describe(state, None).warnings[-1]
    assert "newer release" in str(state.consider(pb.Arrival(position=2, id="x")).refusal)
