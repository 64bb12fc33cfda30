"""`make demo`: two streams through a real gRPC server that runs inside this process."""

import networkx as nx

from lookleap.cli.terminal import print_table, say
from lookleap.client import Client, Replay
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate
from lookleap.lab.render import text as words
from lookleap.server import embedded


def show(replay: Replay, rows: int) -> None:
    grid = words.replay_grid(replay)
    print_table(grid.header, grid.rows[:rows])
    if len(grid.rows) > rows:
        say(f"… and {len(grid.rows) - rows} more.")
    say("", *words.replay_summary(replay), "")


def main() -> None:
    applicants = generate("applicants").trace()
    with embedded() as address, Client(address) as client:
        say(
            "1. Hiring. 200 made-up applicants come one at a time, and each gets a final answer.",
            "   There are 10 seats: at most 6 for a department, and 3 for a team.",
            "",
        )
        show(client.replay(applicants, policy="forecast", seed=1), rows=20)
        say(
            "2. Links with no cycle. Pairs of characters in Les Misérables come in a random order,",
            "   each scored by how often the two meet. Keep strong ties, but never close a loop.",
            "   This time the policy is auto, which has a proof.",
            "",
        )
        show(client.replay(nx.les_miserables_graph(), shuffle=True, seed=1), rows=8)
    say("3. One run can be luck. Here are the applicants again, in 100 random orders.", "")
    say(*str(compare(applicants, ["forecast", "quantile", "auto"], 100, 1, fill=True)).splitlines())
    say(
        "",
        "You have two choices: forecast for the best results on ordinary data, auto for a proof.",
        "Now activate .venv, and try your own file: lookleap compare FILE --score COLUMN --pick 3",
    )


if __name__ == "__main__":
    main()
