"""Files and frames as their own libraries write them."""

import gzip
import io
import json
import pickle
import sqlite3
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from lookleap.engine import Decision, Reason
from lookleap.engine.errors import InvalidArgument
from lookleap.traces import Reading, TableConstraint, read_trace
from lookleap.traces.writer import write_back
from tests.traces.files import best_first, read

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)
ROWS = {
    "id": ["Zoë", "b", "c"],
    "score": [1.234, 12.0, 5.0],
    "days": [["Sat, early", "Sun"], ["Sun"], []],
    "at": [NOON + timedelta(hours=n, milliseconds=5) for n in range(3)],
}
FRAME = pd.DataFrame(ROWS)
SLOTS, TIMED = TableConstraint(slots="days"), Reading(time="at")
DECISIONS = {0: Decision(2, "", Reason.AMONG_BEST, 0.5), 1: Decision(1, "", Reason.LOOKING, 0.1)}


def written(write, *arguments, **options):
    write(*arguments, out := io.BytesIO(), **options)
    return out.getvalue()


def as_json(frame, orient, **options):
    return frame.to_json(orient=orient, date_format="iso", **options)


def zipped(*names):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "x")
    return out.getvalue()


FILES = {
    **{
        orient: as_json(FRAME, orient)
        for orient in ["columns", "index", "split", "records", "table"]
    },
    **{
        f"{o} by id": as_json(FRAME.set_index("id"), o)
        for o in ["columns", "index", "split", "table"]
    },
    "lines": as_json(FRAME, "records", lines=True),
    "lists": json.dumps(ROWS, default=str),
    "arrays": json.dumps({"values": [list(ROWS), *zip(*ROWS.values(), strict=True)]}, default=str),
    **{kind: written(FRAME.to_csv, compression=kind) for kind in ["gzip", "bz2", "xz", "zip"]},
    "Parquet of pandas": written(FRAME.to_parquet),
    "Parquet with an index": written(FRAME.set_index("id").rename_axis(None).to_parquet),
    "Parquet of polars": written(pl.DataFrame(ROWS).write_parquet),
}
FRAMES = {
    "pandas": FRAME,
    "pandas by id": FRAME.set_index("id"),
    "pandas by labels": FRAME.set_index("id").rename_axis(None),
    "pandas with arrays": FRAME.assign(days=[np.array(days) for days in ROWS["days"]]),
    "pandas on Arrow": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.DataFrame(ROWS),
    "lazy polars": pl.LazyFrame(ROWS),
    "Arrow": pa.table(ROWS),
}


@pytest.mark.parametrize("form", [*FILES, *FRAMES])
def test_each_form_of_a_table_gives_its_values(form):
    given = FILES.get(form, FRAMES.get(form))
    if form in FILES:
        given = io.StringIO(given) if isinstance(given, str) else io.BytesIO(given)
    found = read_trace(given, SLOTS, TIMED)
    ids, slots = zip(*((e.id, list(e.slots)) for e in found.trace.elements), strict=True)
    values = [ids, found.trace.scores, slots, found.trace.timing.times]
    assert (list(map(list, values)), found.table.notes) == (list(ROWS.values()), [])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "jsonl", "csv.gz", "parquet"])
@pytest.mark.parametrize("form", ["columns by id", "gzip", "Parquet of pandas"])
def test_what_is_written_back_reads_the_same(form, suffix, tmp_path):
    found = read(FILES[form], SLOTS, time="at")
    write_back(path := tmp_path / f"out.{suffix}", found, DECISIONS)
    again = read_trace(path, SLOTS, TIMED)
    assert again.trace == found.trace
    assert again.table.column("decision") == ["accept", "reject", "skipped"]


def test_bare_values_have_numbered_columns():
    assert best_first(read(as_json(FRAME, "values"), id="1", score="2")) == ["b", "c", "Zoë"]


@pytest.mark.parametrize(
    "scores",
    [
        pd.array([2, pd.NA, 10], dtype="Int64"),
        pd.Series([np.float32(2), pd.NA, Decimal(10)], dtype=object),
        pd.Series([2, np.nan, 10]),
        pd.Series(["B", pd.NA, "A"], dtype="string"),
        pd.to_timedelta(["-2s", None, "1 day"]),
        pd.to_datetime(["2026-01-02", None, "2026-01-10"]),
        pd.Categorical(["A", None, "B"], ["A", "unused", "B"], ordered=True),
        pd.Categorical([10, None, 2], [10, 2], ordered=True),
        pd.cut([2, np.nan, 10], [0, 5, 20]),
        pl.Series([2, float("nan"), 10], dtype=pl.Float32),
        pl.Series([timedelta(seconds=90), None, timedelta(hours=25)]),
        pl.Series(["low", None, "high"], dtype=pl.Enum(["low", "a;b", "high"])),
        pl.Series(["B", None, "A"], dtype=pl.Categorical),
    ],
    ids=lambda scores: f"{type(scores).__name__} of {scores.dtype}",
)
def test_a_frame_s_own_types_and_gaps_are_read(scores):
    polars = isinstance(scores, pl.Series)
    frame = (pl if polars else pd).DataFrame({"score": scores})
    forms = [frame]
    if str(scores.dtype) != "object" and str(getattr(scores, "categories", "")).count("int") == 0:
        forms.append(io.BytesIO(written(frame.write_parquet if polars else frame.to_parquet)))
    for form in forms:
        assert best_first(read_trace(form, TableConstraint(1), Reading(skip_unscored=True))) == [
            "3",
            "1",
        ]
    with pytest.raises(InvalidArgument, match="the data frame, row 2: score is empty"):
        read_trace(frame, TableConstraint(1))


def test_ordered_categories_keep_their_order_in_a_table_schema():
    frame = pd.DataFrame({"score": pd.Categorical(["A", "B"], ordered=True)})
    assert best_first(read(as_json(frame, "table"))) == ["2", "1"]


def test_decisions_come_back_in_the_frame_that_came_in():
    columns = {"score": [3, None, 1], "reason": list("xyz")}
    given = pd.DataFrame(columns, index=[7, 7, 5])
    files = map(io.StringIO, [given.to_json(orient="records"), given.to_csv(index=False)])
    for frame in (given, pl.DataFrame(columns), *files):
        back = read_trace(frame, TableConstraint(1), Reading(skip_unscored=True)).to_frame(
            DECISIONS
        )
        assert type(back) is (pl.DataFrame if isinstance(frame, pl.DataFrame) else pd.DataFrame)
        assert list(back["accepted"]) == [True, False, False]
        assert list(back["lookleap_reason"]) == [
            "among the best so far",
            "no score",
            "still looking",
        ]
        assert back["score"].sum() == 4
        assert frame is not given or back[list(columns)].equals(given)
    assert list(given) == list(columns)


GRAPH_FILES = {
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph), default=float),
    "older node-link": lambda graph: json.dumps(
        nx.node_link_data(graph, edges="links"), default=float
    ),
    "GraphML": lambda graph: written(nx.write_graphml, graph),
    "edge list": lambda graph: written(nx.write_edgelist, graph),
    "edge list with commas": lambda graph: written(nx.write_edgelist, graph, delimiter=","),
    "weighted edge list": lambda graph: written(nx.write_weighted_edgelist, graph),
    "packed": lambda graph: gzip.compress(written(nx.write_graphml, graph)),
}


@pytest.mark.parametrize("form", GRAPH_FILES)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_graph_file_gives_the_graph_s_edges(form, kind):
    graph = kind()
    graph.add_nodes_from(range(4), weight=99)
    graph.add_weighted_edges_from(
        [(0, 1, 2), (1, 2, 1.234), (0, 2, np.float64(5)), (0, 1, 3), (2, 3, 4)]
    )
    edge, score = ("1,2", "3") if form.startswith("weighted") else ("source,target", "weight")
    trace = read(
        GRAPH_FILES[form](graph), TableConstraint(edge=edge), score=score, decimal="."
    ).trace
    found = [(*map(int, e.edge), s) for e, s in zip(trace.elements, trace.scores, strict=True)]
    assert found == list(graph.edges(data="weight"))


def database():
    (connection := sqlite3.connect(":memory:")).execute("create table t (score)")
    return connection.serialize()


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda: written(FRAME.to_feather), "Feather"),
        (lambda: pickle.dumps(ROWS), "pickle"),
        (database, "SQLite"),
        (FRAME.to_html, "an HTML page"),
        (lambda: FRAME[["score"]].to_xml(parser="etree"), "XML"),
        (lambda: written(nx.write_gexf, nx.path_graph(2)), "GEXF"),
        (lambda: written(nx.write_gml, nx.path_graph(2)), "GML"),
        (lambda: written(nx.write_pajek, nx.path_graph(2)), "Pajek"),
        (lambda: written(nx.write_adjlist, nx.path_graph(2)), "an adjacency list"),
        (lambda: json.dumps(nx.adjacency_data(nx.path_graph(2))), "adjacency"),
        (lambda: zipped("a.csv", "b.csv"), "a zip of several files"),
        (lambda: zipped("word/document.xml", "_rels/.rels"), "a Word document"),
        (lambda: FILES["gzip"][:-9], "cannot be unpacked"),
        (lambda: FILES["Parquet of pandas"][:-9], "cannot be read as Parquet"),
        (lambda: "<graphml><graph>", "cannot be read as GraphML"),
        (lambda: '{"id": [1, 2], "score": [1]}', "differ in length"),
        (lambda: '{"a": [{"score": 1}], "b": [{"score": 2}]}', "Choose with --sheet"),
        (lambda: "a b {'score': 1}\nNew York b {'score': 2}", "row 2: expected an edge"),
    ],
)
def test_a_file_that_is_not_read_is_named_for_what_it_is(make, kind):
    with pytest.raises(InvalidArgument, match=f"^t.csv.*{kind}"):
        read(make())
