"""Small files that are easy to misread, each through the command, to its right value."""

import gzip
import json
from pathlib import Path

import pytest

from tests.reference import CASES

EDGES = "x y 6\ny z 2\nx z 5\n"
LINKS = [
    {"source": u, "target": v, "value": int(w)} for u, v, w in map(str.split, EDGES.splitlines())
]
OWN = {
    "list items": (
        'id,score,days\na,9,"Fri, May 1;Mon, May 4"\nb,7,"Fri, May 1"\nc,3,"Mon, May 4"',
        "--slots days",
        ("ab", 16),
    ),
    "score columns": ("id,x,y\na,5,1\nb,5,2\nc,4,9", "--pick 2 --score x --score y", ("ba", None)),
    "zone name": ("t,id,score\n2026/05/04 8:00:00 PM PDT,a,3", "--pick 1 --time t", ("a", 3)),
    "blank group": ("id,score,g\na,9,X\nb,8,X\nc,5,\nd,4,", "--quota g=1", ("acd", 18)),
    "marked header": ("id,score,Unit:\na,9,X\nb,8,X\nc,5,Y", "--quota Unit:=1", ("ac", 14)),
    "grades": ("id,score\na,B-\nb,B+\nc,A*\nd,B", "--pick 3", ("cbd", None)),
    "words": (
        "id,score\na,Fair\nb,Good\nc,Average",
        "--pick 2 --order Good,Average,Fair",
        ("bc", None),
    ),
    "durations": ("id,score\na,2:01.5\nb,58.25\nc,1:10", "--pick 2 --lowest", ("bc", 128.25)),
    "places": ("id,score\na,4th\nb,T2\nc,1\nd,10", "--pick 3 --lowest", ("cba", 7)),
    "gzip": (gzip.compress(b"id,score\na,1\nb,5"), "--pick 1", ("b", 5)),
    "columns": ('{"id": {"0": "a", "1": "b"}, "score": {"0": 1, "1": 5}}', "--pick 1", ("b", 5)),
    "node-link": (
        json.dumps({"nodes": [{"id": n, "value": 1} for n in "xyz"], "links": LINKS}),
        "--edge source,target --score value",
        ("13", 11),
    ),
    "spaces": ("u v w\n" + EDGES, "--edge u,v --score w", ("13", 11)),
    "no header": (EDGES, "--edge 1,2 --score 3", ("13", 11)),
}


@pytest.mark.parametrize("case", OWN)
def test_a_file_gives_its_right_optimum_and_can_be_written_back(lookleap, case):
    data, flags, (optimum, value) = OWN[case]
    Path("t").write_bytes(data if isinstance(data, bytes) else data.encode())
    result = lookleap("replay", "t", *flags.split(), "--json", "--output", "out.json").json
    assert (result["optimum"], result["optimum_value"]) == (list(optimum), value)
    assert result["warnings"] == []
    rows = json.loads(Path("out.json").read_text())
    assert len(rows) == result["arrivals"]
    assert sum(row["decision"] == "accept" for row in rows) == len(result["accepted"])


@pytest.mark.skipif(not CASES.exists(), reason="the public data is not beside the clone")
@pytest.mark.parametrize(
    ("command", "optimum", "value", "order"),
    [
        ("slots_commas.csv --slots shifts", "Orla Pim", 17, None),
        ("gmt_offset.csv --pick 1 --time Timestamp", "Pim", 9, "Orla Pim Quill"),
        ("compact_time_ms.csv --pick 1 --time stamp", "r2", 45, "r1 r2 r3"),
        (
            "compact_time.csv --pick 1 --time stamp --from 2026-01-31 --until 2026-02-01",
            "r4",
            50,
            "r1 r2 r3 r4 r5",
        ),
        ("two_scores.csv --pick 1 --score first --score second", "Orla", None, None),
        ("zone_name.csv --pick 1 --time Timestamp", "Pim", 9, "Orla Pim Quill"),
        ("epoch_nano.csv --pick 1 --time ts", "r2", 45, "r1 r2 r3"),
        ("blank_group.csv --pick 3 --quota team:Design=1", "Orla Quill Rosa", 22, None),
        ("quota_header.csv --quota Department:=1", "Orla Quill", 16, None),
        ("grades.csv --pick 2 --score grade", "Rosa Saul", None, None),
        ("durations.csv --pick 2 --score time --lowest", "Pim Quill", 149.608, None),
        ("tied_ranks.csv --pick 3 --score place --lowest", "Orla Pim Quill", 5, None),
        ("packed.csv.gz --pick 2", "Pim Rosa", 17, None),
        ("pandas_columns.json --pick 2", "Pim Rosa", 17, None),
        ("node_link.json --edge source,target --score value", "1 3", 9, None),
        ("spaces.txt --edge from,to --score weight", "1 3", 9, None),
    ],
)
def test_a_reported_file_gives_its_right_value(lookleap, command, optimum, value, order):
    name, *flags = command.split()
    result = lookleap("replay", CASES / name, *flags, "--session", "s", "--json").json
    assert sorted(result["optimum"]) == optimum.split()
    assert result["optimum_value"] == (value and pytest.approx(value))
    if order:
        _, *records = map(json.loads, lookleap("sessions", "export", "s").out.splitlines())
        assert [record["id"] for record in records] == order.split()
