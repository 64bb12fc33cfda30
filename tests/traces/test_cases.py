"""Small files that are easy to misread, each through the command, to its right value."""

import gzip
import json
import shlex
from pathlib import Path

import pytest

from tests.reference import CASES, needs_reference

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


POLL, SURVEY = "poll_columns.csv --id Name", "two_headers.csv --id 'Respondent ID'"
MARKS, NESTED = "points_possible.csv --pick 2 --score 'Entrance test'", "nested_fields.json"
WARNINGS = {
    "filtered_rows.xlsx": "1 hidden row (row 2)",
    "dot_thousands.csv": "thousands separator. If that is wrong, pass --decimal .",
    "slots_spaces.csv": "split at its spaces",
    "two_tables.csv": "row 7: a second table",
}


@needs_reference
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
        ("merged_groups.xlsx --quota team=1", "Orla Rosa Tove", 19, None),
        (f"{POLL} --slots 'Sat AM' --slots 'Sat PM' --slots 'Sun AM'", "Orla Quill Saul", 21, None),
        (f"{POLL} --slots 'Sat AM,Sat PM,Sun AM'", "Orla Quill Saul", 21, None),
        ("slots_none.csv --id Name --slots shifts", "Pim Rosa", 14, None),
        ("slots_quoted.csv --id Name --slots shifts", "Orla Pim", 17, None),
        ("margin_all.csv --pick 2 --totals skip", "Orla Pim", 22, None),
        ("range_ids.parquet --pick 2", "102 104", 16, None),
        ("named_index.parquet --pick 1", "Pim", 9, None),
        ("filtered_rows.xlsx --pick 2", "Orla Pim", 17, None),
        ("dimacs_edge.gr --edge 2,3 --score 4", "1 3 4", 7, None),
        ("dash_cents.csv --pick 2", "Pim Quill", 1760, None),
        ("dot_thousands.csv --pick 2", "Pim Rosa", 39500, None),
        ("float_vertices.csv --edge from,to", "1 2 4", 19, None),
        ("slots_spaces.csv --slots shifts", "Orla Pim Rosa", 23, None),
        ("subtotals.csv --pick 2 --id name --totals skip", "Pim Quill", 17, None),
        (f"{MARKS} --id Number --totals skip", "302 304", 91.5, None),
        (f"{SURVEY} --score Impact --quota Team=1", "7002 7003", 9, None),
        (f"{NESTED} --score custom_fields.rating --quota source.name=1", "100 102", 16, None),
        ("out_of.csv --pick 2", "Pim Quill", 19, None),
        ("labelled.csv --pick 2", "Orla Pim", 18, None),
        ("stars.csv --pick 2", "Pim Rosa", 9, None),
        ("bracket_zone.csv --pick 1 --time Created", "Pim", 9, "Pim Orla Quill"),
        ("months_es.csv --pick 1 --time Created", "Pim", 9, "Pim Orla Quill"),
        ("dimacs_comments.gr --edge 2,3 --score 4", None, 157, None),
        ("links.mtx --edge 1,2 --score 3", "1 3 4", 17, None),
        ("two_tables.csv --pick 2 --id project --score votes", "11 12", 5, None),
        ("other_currency.csv --pick 2", "Pim Rosa", 3350000, None),
        ("half_day_after.csv --pick 1 --time 1", "Pim", 9, "Pim Orla Quill"),
        ("date_and_time.csv --pick 1 --time Date,Time", "Pim", 9, "Pim Rosa Orla Quill"),
        ("row_names.txt --pick 2", "Pim Quill", 17, None),
    ],
)
def test_a_reported_file_gives_its_right_value(lookleap, command, optimum, value, order):
    name, *flags = shlex.split(command)
    result = lookleap("replay", CASES / name, *flags, "--session", "s", "--json").json
    assert optimum is None or sorted(result["optimum"]) == optimum.split()
    found = [warning for warning in result["warnings"] if name in warning]
    assert [WARNINGS.get(name, "none") in warning for warning in found] == [True] * (
        name in WARNINGS
    )
    assert result["optimum_value"] == (value and pytest.approx(value))
    if order:
        _, *records = map(json.loads, lookleap("sessions", "export", "s").out.splitlines())
        assert [record["id"] for record in records] == order.split()


@needs_reference
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("quota_list.json --pick 2 --quota tags:Web=1", 'row 2: tags "Web;Ops" is a list'),
        ("margin_all.csv --pick 2", 'row 6: "All" looks like a summary'),
        ("subtotals.csv --pick 2", 'rows 4, 7: "Web Total", "Data Total" look like summaries'),
        (f"{MARKS} --id Student", 'row 2: "Points Possible" looks like a summary'),
        ("formulas_unsaved.xlsx --pick 2", "row 3: the formula in column 4 has no saved value"),
        ("formulas_unsaved.xlsx --pick 2 --skip-unscored", "let it calculate, and save it"),
    ],
)
def test_a_reported_file_that_has_no_safe_reading_is_refused(lookleap, command, message):
    name, *flags = shlex.split(command)
    assert message in lookleap("replay", CASES / name, *flags).refusal
