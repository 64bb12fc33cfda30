"""Any sequence of RPCs at two replicas, against an engine that is kept beside them."""

import secrets

import grpc
from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.json_format import SerializeToJsonError
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from lookleap.engine import Count, Element, Partition, Secretary
from lookleap.server import Limits
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from tests.chances import EFFORT
from tests.server.messages import (
    TEAMS,
    arrival,
    create,
    decline,
    get,
    offer,
    refusal,
    stored,
    stream,
)
from tests.server.transports import both_transports

COUNT = 12
QUOTAS = {"quotas": {"total": 2, "at_most": {"a": {"each": 1}}}}
WINDOW = {"window": {"start": {}, "end": {"seconds": 2**33}}}
ONE_SERVER = settings(
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture]
)
names, replicas = st.sampled_from("ab"), st.sampled_from([0, 1])
groups = st.sampled_from(["web", "ops"])


class Model:
    def __init__(self, policy, seed):
        self.settings = {"matroid": TEAMS, "count": COUNT, "policy": policy, "seed": seed}
        self.settings["fill"] = True
        teams = Partition({"web": 2, "ops": 1})
        self.secretary = Secretary(teams, policy, Count(COUNT), seed, fill=True)
        self.arrivals, self.decisions, self.closed = [], [], False

    def take(self, group, rank):
        position = len(self.arrivals) + 1
        self.arrivals.append(new := arrival(position, group=group, rank=min(rank, position)))
        self.decisions.append(self.secretary.offer(Element(new.id, group), new.rank))
        self.closed = position == COUNT
        return new


class Service(RuleBasedStateMachine):
    def __init__(self, stubs):
        super().__init__()
        self.stubs, self.prefix, self.models = stubs, secrets.token_hex(4), {}

    @rule(
        at=replicas,
        name=names,
        policy=st.sampled_from(["first-come", "forecast", "survival", "threshold"]),
    )
    def create(self, at, name, policy):
        name, fresh = self.prefix + name, Model(policy, seed=len(self.models))
        model = self.models.setdefault(name, fresh)
        if model.settings == fresh.settings:
            assert create(self.stubs[at], name, **fresh.settings).arrivals == len(model.arrivals)
        else:
            assert "ALREADY_EXISTS" in refusal(create, self.stubs[at], name, **fresh.settings)

    @rule(
        at=replicas,
        name=names,
        again=st.integers(0, 3),
        new=st.lists(st.tuples(groups, st.integers(1, 3)), min_size=1, max_size=4),
    )
    def stream_old_and_new_arrivals(self, at, name, again, new):
        stub, model = self.stubs[at], self.models.get(name := self.prefix + name)
        if model is None or model.closed:
            status = refusal(offer, stub, name, len(model.arrivals) + 1 if model else 1)
            assert status.startswith("FAILED_PRECONDITION" if model else "NOT_FOUND")
            return
        first = max(len(model.arrivals) - again, 0)
        for group, rank in new[: COUNT - len(model.arrivals)]:
            model.take(group, rank)
        [reply] = stream(stub, name, model.arrivals[first:])
        assert list(map(convert.decision_from, reply.decisions)) == model.decisions[first:]

    @rule(at=replicas, name=names, position=st.integers(0, COUNT + 2))
    def offer_what_must_be_refused(self, at, name, position):
        status = refusal(offer, self.stubs[at], self.prefix + name, position, group="nowhere")
        assert not status.startswith(("INTERNAL", "UNKNOWN", "UNAVAILABLE", "DATA_LOSS"))

    @rule(at=replicas, name=names, pick=st.integers(0, 3))
    def decline(self, at, name, pick):
        stub, model = self.stubs[at], self.models.get(name := self.prefix + name)
        if model is None:
            assert refusal(decline, stub, name, "e1").startswith("NOT_FOUND")
            return
        seats = model.secretary.seats
        ids = [*seats.held, *seats.declined, *(each.id for each in model.arrivals), "nobody"]
        id = ids[pick % len(ids)]
        if id in seats.declined or (id in seats.held and not model.closed):
            model.secretary.decline(id)
            assert decline(stub, name, id).number == list(seats.declined).index(id) + 1
        else:
            assert refusal(decline, stub, name, id).startswith("FAILED_PRECONDITION")

    @rule(at=replicas, name=names, delete=st.booleans())
    def close_or_delete(self, at, name, delete):
        stub, name = self.stubs[at], self.prefix + name
        method = "DeleteSession" if delete else "CloseSession"
        call, request = getattr(stub, method), getattr(pb, f"{method}Request")(session=name)
        if name not in self.models:
            assert refusal(call, request).startswith("NOT_FOUND")
            return
        call(request)
        self.models[name].closed = True
        if delete:
            del self.models[name]

    @rule(at=replicas)
    def look(self, at):
        for name, model in self.models.items():
            session = get(self.stubs[at], name)
            assert (session.closed, session.arrivals) == (model.closed, len(model.arrivals))
            assert [d.id for d in session.accepted] == [e.id for e in model.secretary.accepted]
            assert [d.id for d in session.declined] == list(model.secretary.seats.declined)

    @invariant()
    def the_journal_holds_every_decision_unchanged(self):
        for name, model in self.models.items():
            assert list(map(convert.decision_from, stored(self.stubs[0], name))) == model.decisions


def test_any_sequence_of_rpcs_agrees_with_the_engine(start, db):
    stubs = [start(db), start(db, limits=Limits(cached_sessions=1))]
    run_state_machine_as_test(lambda: Service(stubs), settings=settings(max_examples=12 * EFFORT))


def messages(descriptor):
    """Any message of a type, drawn often from values that come close to valid."""
    words = ["a", "b", "1/3", "-0.5", "1/0", "1e999", "auto", "survival", "greedy-improving:p=2"]
    scalars = {
        Field.TYPE_STRING: st.sampled_from(words) | st.text(max_size=5),
        Field.TYPE_DOUBLE: st.floats(),
        Field.TYPE_BOOL: st.booleans(),
        Field.TYPE_ENUM: st.integers(0, 4),
        Field.TYPE_INT32: st.integers(-(2**31), 2**31 - 1),
        Field.TYPE_INT64: st.integers(-(2**63), 2**63 - 1),
    }

    def one(field):
        if field.message_type:
            return messages(field.message_type)
        return scalars.get(field.type, st.integers(0, 4) | st.sampled_from([10**6, 2**32 - 1]))

    def whole(field):
        if field.message_type and field.message_type.GetOptions().map_entry:
            return st.dictionaries(*map(one, field.message_type.fields), max_size=3)
        return st.lists(one(field), max_size=3) if field.is_repeated else one(field)

    return st.fixed_dictionaries({}, optional={f.name: whole(f) for f in descriptor.fields})


def answered_or_refused(call, request):
    try:
        return call(request)
    except SerializeToJsonError:  # A timestamp that is no time has no form in JSON.
        return None
    except grpc.RpcError as error:
        code, details = error.code().name, error.details()
    assert code not in ("INTERNAL", "UNKNOWN", "UNAVAILABLE", "DATA_LOSS"), details
    assert details.isprintable()
    return None


@both_transports
@settings(ONE_SERVER, max_examples=200 * EFFORT)
@given(messages(pb.Matroid.DESCRIPTOR), messages(pb.Settings.DESCRIPTOR), st.text(max_size=3))
def test_any_settings_get_a_session_or_a_clean_refusal(stub, matroid, rest, name):
    request = pb.CreateSessionRequest(
        name=name, settings={"count": 5} | rest | {"matroid": matroid}
    )
    if response := answered_or_refused(stub.CreateSession, request):
        again = pb.GetSessionRequest(session=response.session.name, view={})
        assert stub.GetSession(again).session == response.session
        stub.DeleteSession(pb.DeleteSessionRequest(session=response.session.name))


@both_transports
@settings(ONE_SERVER, max_examples=150 * EFFORT)
@given(
    st.sampled_from(
        [TEAMS, QUOTAS, {"uniform": {"k": 1}}, {"graphic": {}}, {"transversal": {}}, {"linear": {}}]
    ),
    st.sampled_from([{}, {"comparison": 2}, {"comparison": 3}, WINDOW]),
    st.lists(messages(pb.Arrival.DESCRIPTOR), max_size=4),
)
def test_any_arrival_gets_a_reply_or_a_clean_refusal(stub, matroid, options, arrivals):
    name, decisions = create(stub, matroid=matroid, **options).name, {}
    for fields in arrivals:
        likely = {"position": len(decisions) + 1, "id": f"e{len(decisions)}"}
        if options.get("comparison") == pb.COMPARISON_KEYS:
            likely |= {"position": 0, "key": 1}
        request = pb.OfferRequest(
            session=name, arrival=likely | {"rank": int("comparison" not in options)} | fields
        )
        if (reply := answered_or_refused(stub.Offer, request)) and reply.HasField("decision"):
            decisions.setdefault(reply.decision.position, reply.decision)
    assert stored(stub, name) == list(decisions.values())
