"""`make demo`: a backtest, and two streams through a gRPC server inside this process."""

import networkx as nx

from lookleap.client import Client, Replay
from lookleap.lab.backtest import backtest
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate
from lookleap.server import embedded


def show(replay: Replay, rows: int) -> None:
    accepted, optimum = [d for d in replay.decisions if d.accepted], set(replay.optimum)
    for decision in accepted[:rows]:
        print(f"   {decision.position:>3}. {decision.id}: {decision.explanation}")
    found = len(optimum & set(replay.accepted))
    print(
        f"\n   Accepted {len(accepted)} of {len(replay.decisions)} arrivals, among them "
        f"{found} of the {len(optimum)} that were best in hindsight.\n"
    )


def main() -> None:
    print(
        "1. A daily queue. A team can review 10 alerts a day, and must decide as each one comes.\n"
        "   Here are four made-up weeks in their recorded order, beside what the team chose.\n"
    )
    log = generate("alerts").records()
    print(backtest(log, pick=10, time="time", every="day", actual="reviewed", seed=1), end="\n\n")
    applicants = generate("applicants").trace()
    with embedded() as address, Client(address) as client:
        print(
            "2. Hiring. 200 made-up applicants come one at a time, and each gets a final answer.\n"
            "   There are 10 seats: at most 6 for a department, and 3 for a team.\n"
        )
        show(client.replay(applicants, policy="best", seed=1), rows=20)
        print(
            "3. Links with no cycle. Pairs of characters in Les Misérables come in random order,\n"
            "   each scored by how often the two meet. Keep strong ties, but never close a loop.\n"
            "   This time the policy is auto, which has a proof.\n"
        )
        show(client.replay(nx.les_miserables_graph(), shuffle=True, seed=1), rows=8)
    print("4. One run can be luck. Here are the applicants again, in 100 random orders.\n")
    print(compare(applicants, ["forecast", "quantile", "auto"], 100, 1, fill=True), end="\n\n")
    print(
        "Use the policy best for the best results on ordinary data, or auto for a proof.\n"
        "Now activate .venv, and try your own log:\n"
        "  lookleap backtest FILE --score COLUMN --pick 10 --time COLUMN --every day"
    )


if __name__ == "__main__":
    main()
