"""Made-up traces, each with the constraint that replays it."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.trace import Trace
from lookleap.traces import Reading, TableConstraint
from lookleap.traces.reader import score_table
from lookleap.traces.table import Table


@dataclass(frozen=True)
class Generated:
    """A made-up table, and the constraint that goes with it.

    Args:
        header: The names of the columns.
        rows: One for each candidate.
        constraint: The flags with which to read it.
        every: The length of a round, if the rows are a log of rounds with a column `time`.
    """

    header: list[str]
    rows: list[Sequence[object]]
    constraint: TableConstraint
    every: str | None = None

    def cells(self) -> list[list[str]]:
        """The rows, as text."""
        return [[str(cell) for cell in row] for row in self.rows]

    def records(self) -> list[dict[str, str]]:
        """The rows as dictionaries, which `backtest` and `replay` take as a table."""
        return [dict(zip(self.header, row, strict=True)) for row in self.cells()]

    def trace(self) -> Trace:
        """All the rows as one stream."""
        table = Table("the generated trace", self.header, list(enumerate(self.cells(), 2)))
        return score_table(table, self.constraint, Reading(decimal=".")).trace


def _applicants(size: int, rank: int, random: Random) -> Generated:
    teams = ["Web", "Data", "Infrastructure", "Research", "Brand"]
    rows: list[Sequence[object]] = []
    for number in range(1, size + 1):
        [team] = random.choices(teams, weights=[5, 4, 2, 3, 2])
        department = "Design" if team in ("Research", "Brand") else "Engineering"
        applied = date(2026, 1, 5) + timedelta(days=random.randrange(84))
        score = round(100 * random.betavariate(8, 5), 1)
        rows.append((f"A{number:0{len(str(size))}}", department, team, applied, score))
    quotas = [f"department={-(-rank * 6 // 10)}", f"team={-(-rank * 3 // 10)}"]
    header = ["id", "department", "team", "applied", "score"]
    return Generated(header, rows, TableConstraint(rank, quotas))


def _alerts(size: int, rank: int, random: Random) -> Generated:
    """Four weeks, with busy afternoons, quiet weekends, worse alerts by evening and a slow rise.

    `reviewed` is what a team did that took every alert above a fixed score until its day was full.
    """
    days = random.choices(range(28), [0.6 if day % 7 > 4 else 1 for day in range(28)], k=size)
    moods = [random.gauss(0, 0.15) for _ in range(28)]
    fixed = NormalDist(3.4, 0.6).inv_cdf(1 - min(28 * rank / size, 0.5))
    rows: list[Sequence[object]] = []
    reviewed = Counter[int]()
    for number, (day, part) in enumerate(sorted((d, random.betavariate(5, 3)) for d in days), 1):
        level = random.gauss(2.4 + 1.2 * part + 0.015 * day + moods[day], 0.55)
        chosen = level > fixed and reviewed[day] < rank
        reviewed[day] += chosen
        time = datetime(2026, 3, 2, tzinfo=UTC) + timedelta(days=day + part)
        [queue] = random.choices(["Card", "Login", "Transfer"], weights=[5, 3, 2])
        score, minutes = round(math.exp(level), 1), random.randint(5, 40)
        when, answer = f"{time:%Y-%m-%d %H:%M:%S}", "yes" if chosen else "no"
        rows.append((f"A{number}", when, queue, minutes, score, answer))
    header = ["id", "time", "queue", "minutes", "score", "reviewed"]
    return Generated(header, rows, TableConstraint(rank), every="day")


def _tiers(size: int, rank: int, random: Random) -> Generated:
    """Groups that follow rank: each school's candidates are nearly all better than the next's."""
    rows: list[Sequence[object]] = []
    for number in range(1, size + 1):
        tier = random.randrange(4)
        rows.append((f"A{number}", "ABCD"[tier], round(random.gauss(80 - 15 * tier, 4), 2)))
    return Generated(
        ["id", "school", "score"], rows, TableConstraint(rank, f"school={-(-rank // 4)}")
    )


def _tight_laminar(size: int, rank: int, random: Random) -> Generated:
    """Layers, each wholly better than the next. The best i layers hold i seats together."""
    per_layer = max(size // rank, 1)
    rows: list[Sequence[object]] = [
        (*("in" if n // per_layer < i else "out" for i in range(1, rank)), per_layer * rank - n)
        for n in range(per_layer * rank)
    ]
    levels = [f"best{i}" for i in range(1, rank)]
    quotas = [f"{level}:in={i}" for i, level in enumerate(levels, 1)]
    return Generated([*levels, "score"], rows, TableConstraint(rank, quotas))


def _hat(size: int, rank: int, random: Random) -> Generated:
    """One edge that is worth more than all the rest, and many two-edge paths that can block it."""
    claws = [(end, f"c{n}") for end in ("left", "right") for n in range((size - 1) // 2)]
    scores = [round(1 + (end == "left") + random.random(), 6) for end, _ in claws]
    return _graph([("left", "right"), *claws], [3 * size, *scores])


def _multigraph(size: int, rank: int, random: Random) -> Generated:
    edges = [random.sample(range(rank + 1), 2) for _ in range(size)]
    return _graph(edges, random.sample(range(10 * size), size))


def _random_graph(size: int, rank: int, random: Random) -> Generated:
    import networkx as nx

    if size > rank * (rank + 1) // 2:
        raise InvalidArgument(f"no simple graph of rank {rank} has {size} edges. Raise --rank.")
    edges = list(nx.gnm_random_graph(rank + 1, size, seed=random).edges)
    return _graph(edges, random.sample(range(10 * size), size))


def _graph(edges: Sequence[Sequence[object]], scores: Sequence[float]) -> Generated:
    rows: list[Sequence[object]] = [(*e, score) for e, score in zip(edges, scores, strict=True)]
    return Generated(["from", "to", "score"], rows, TableConstraint(edge="from,to"))


def _shifts(size: int, rank: int, random: Random) -> Generated:
    days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    shifts = [f"{days[n % 7]} {n // 7 + 1}" for n in range(rank)]
    rows: list[Sequence[object]] = [
        (f"P{n}", ";".join(random.sample(shifts, min(random.randint(1, 3), rank))), score)
        for n, score in enumerate(random.sample(range(10 * size), size), 1)
    ]
    return Generated(["id", "shifts", "score"], rows, TableConstraint(slots="shifts"))


def _vectors(size: int, rank: int, random: Random) -> Generated:
    columns = [f"x{n}" for n in range(1, rank + 1)]
    rows: list[Sequence[object]] = [
        (*(int(random.random() < 0.3) for _ in columns), score)
        for score in random.sample(range(10 * size), size)
    ]
    return Generated([*columns, "score"], rows, TableConstraint(vector=",".join(columns), field=2))


class _Kind(NamedTuple):
    make: Callable[[int, int, Random], Generated]
    size: int
    rank: int


KINDS = {
    "applicants": _Kind(_applicants, 200, 10),
    "alerts": _Kind(_alerts, 4_000, 10),
    "tiers": _Kind(_tiers, 200, 12),
    "tight-laminar": _Kind(_tight_laminar, 200, 4),
    "hat": _Kind(_hat, 101, 1),
    "multigraph": _Kind(_multigraph, 200, 8),
    "random-graph": _Kind(_random_graph, 200, 40),
    "shifts": _Kind(_shifts, 200, 14),
    "vectors": _Kind(_vectors, 200, 8),
}


def generate(
    kind: str, size: int | None = None, rank: int | None = None, seed: int = 0
) -> Generated:
    """Make up a table. Its rows are in random order, except that `alerts` is a log of days.

    Args:
        kind: One of `KINDS`.
        size: About how many rows there are in all.
        rank: About how many can be accepted, in each round.
        seed: Fixes the rows.

    Returns:
        The table and its constraint.

    Raises:
        InvalidArgument: If the kind is unknown, or no table of that kind has this size and rank.

    >>> len(generate("hat", size=7).trace().elements)
    7
    """
    if kind not in KINDS:
        raise InvalidArgument(f"there is no generator {quoted(kind)}. Use {', '.join(KINDS)}.")
    make, default_size, default_rank = KINDS[kind]
    size, rank = default_size if size is None else size, default_rank if rank is None else rank
    require_whole("--size", size, 1)
    require_whole("--rank", rank, 1)
    random = Random(seed)
    generated = make(size, rank, random)
    if "id" not in generated.header:  # Rows that have ids were drawn independently already.
        random.shuffle(generated.rows)
    return generated
