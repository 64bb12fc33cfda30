import json
import sys
from contextlib import ExitStack
from subprocess import PIPE, Popen

from lookleap.client import Between, Client, Uniform
from tests.faults import worker
from tests.faults.worker import BIDS, WORKERS, part_of
from tests.processes import Server


def test_eight_processes_share_a_session_through_two_replicas_and_kills(sqlite, lookleap):
    def launch(number):
        addresses = [server.address for server in servers][:: 1 if number % 4 in (0, 3) else -1]
        command = [sys.executable, worker.__file__, str(number), *addresses]
        stack.enter_context(process := Popen(command, stdin=PIPE, stdout=PIPE, text=True))
        stack.callback(process.kill)
        return process

    def release(*processes):
        assert all(process.stdout.readline() == "ready\n" for process in processes)
        for process in processes:
            process.stdin.close()

    def hear(process, count):
        answers.extend(json.loads(process.stdout.readline()) for _ in range(count))

    with ExitStack() as stack:
        servers, answers = [stack.enter_context(Server(sqlite)) for _ in range(2)], []
        client = stack.enter_context(Client([server.address for server in servers]))
        session = client.create_session(
            Uniform(20), count=Between(400, 600), shared=True, name="bids"
        )
        first, *others = map(launch, range(WORKERS))
        release(first, *others)
        for process in (first, *others):
            hear(process, 5)
        assert all(server.metric("lookleap_decisions_total") for server in servers)
        first.kill()
        servers[0].kill()
        assert session.refresh().arrivals < len(BIDS)
        servers[0].start()
        release(again := launch(0))
        hear(again, 5)
        servers[1].kill()
        for process in (again, *others):
            hear(process, len(part_of(0)) - 5)

        session.close()
        entries = list(session.decisions())
        assert sorted((entry.element.id, entry.key) for entry in entries) == sorted(BIDS.items())
        stored = {(e.element.id, e.decision.position, e.decision.accepted) for e in entries}
        assert set(map(tuple, answers)) == stored
        lookleap("sessions", "export", "bids", "-o", "bids.jsonl", "--server", servers[0].address)
    assert lookleap("audit", "bids.jsonl", "--json").json["decisions"] == len(BIDS)
