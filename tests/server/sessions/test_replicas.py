"""Servers that share a journal, with no leader and no affinity."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import sqlalchemy as sa

from lookleap.client import Client, Uniform
from lookleap.server import Limits
from lookleap.server.journal.database import connect
from lookleap.server.journal.schema import records
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import Server
from tests.server.messages import create, get, offer, refusal, stored


def test_replicas_that_take_turns_decide_as_one_server_does(start, db, stub):
    replicas, alone = [start(db), start(db)], create(stub).name
    name = create(replicas[0]).name
    for position in range(1, 21):
        assert offer(replicas[position % 3 % 2], name, position) == offer(stub, alone, position)


def test_of_two_arrivals_that_race_for_a_position_exactly_one_wins(start, db):
    replicas = {"left": start(db), "right": start(db)}
    name = create(replicas["left"], count=30).name

    def attempt(side, position):
        try:
            return offer(replicas[side], name, position, id=f"{side} {position}")
        except grpc.RpcError as error:
            return error.code()

    with ThreadPoolExecutor(2) as pool:
        for position in range(1, 31):
            answers = list(pool.map(attempt, replicas, [position] * 2))
            answers.remove(grpc.StatusCode.ALREADY_EXISTS)
            assert answers == stored(replicas["right"], name)[position - 1 :]


def test_a_replica_that_is_behind_sees_a_closing_a_deletion_and_an_heir(start, db):
    stale, other = start(db), start(db)
    for name in ("closed", "deleted", "inherited"):
        offer(stale, create(stale, name).name, 1)
    other.CloseSession(pb.CloseSessionRequest(session="closed"))
    for name in ("deleted", "inherited"):
        other.DeleteSession(pb.DeleteSessionRequest(session=name))
    create(other, "inherited")
    assert refusal(offer, stale, "closed", 2).startswith("FAILED_PRECONDITION")
    assert refusal(offer, stale, "deleted", 2).startswith("NOT_FOUND")
    assert refusal(offer, stale, "inherited", 2).startswith("OUT_OF_RANGE")


def test_a_session_that_left_the_cache_is_rebuilt(start, stub):
    small, alone = start(limits=Limits(cached_sessions=1)), create(stub, policy="survival").name
    names = [create(small, policy="survival").name for _ in range(2)]
    for position in range(1, 21):
        expected = offer(stub, alone, position)
        assert [offer(small, name, position) for name in names] == [expected] * 2


def test_a_stored_decision_stands_when_a_rerun_disagrees(start, db):
    first, engine = start(db), connect(db)
    name = create(first).name
    decisions = [offer(first, name, position) for position in (1, 2, 3)]
    decisions[1].accepted, decisions[1].reason = True, pb.REASON_AMONG_THE_BEST_SO_FAR
    with engine.connect() as connection:
        second = records.c.position == 2
        run = pb.Run.FromString(connection.scalar(sa.select(records.c.run).where(second)))
        run.decisions[0].CopyFrom(decisions[1])
        connection.execute(records.update().where(second).values(run=run.SerializeToString()))
    engine.dispose()
    later = start(db)
    assert refusal(offer, later, name, 4).startswith("DATA_LOSS")
    assert stored(later, name) == decisions
    assert offer(later, name, 2) == decisions[1]
    assert list(get(later, name).accepted) == [decisions[1]]


def test_a_failed_commit_is_forgotten(start, db, stub):
    server, engine, alone = start(db), connect(db), create(stub).name
    name = create(server).name
    assert offer(server, name, 1) == offer(stub, alone, 1)
    with engine.connect() as connection:
        connection.execute(sa.text("ALTER TABLE records RENAME TO away"))
        assert refusal(offer, server, name, 2, id="never").startswith("UNAVAILABLE")
        connection.execute(sa.text("ALTER TABLE away RENAME TO records"))
    engine.dispose()
    assert offer(server, name, 2) == offer(stub, alone, 2)


def test_servers_that_start_together_migrate_once_and_the_client_fails_over(db):
    servers = [Server(db) for _ in range(3)]
    with ExitStack() as stack:
        for server in servers:
            server.launch()
            stack.push(server)
        client = stack.enter_context(Client([server.ready().address for server in servers]))
        session = client.create_session(Uniform(1), count=9)
        for position, server in enumerate(servers, 1):
            assert session.offer(str(position), score=position).position == position
            assert server.metric("lookleap_decisions_total") == 1
            server.kill()
