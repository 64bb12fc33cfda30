"""Parquet and Arrow: the index, ordered categories, and values that Python cannot hold."""

import io
import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import read_trace
from lookleap.traces.writer import write_back
from tests.processes import output_of
from tests.traces.files import best_first, read

LEVELS = pd.Categorical(["mid", "high", "low"], ["low", "mid", "high"], ordered=True)
NANOSECONDS = [1_772_000_000_000_000_001, 1_772_000_001_000_000_002]
ODD = {
    "score": [1, 2],
    "at": pa.array(NANOSECONDS, pa.timestamp("ns", "UTC")),
    "took": pa.array([1_000_000_002, 1_000_000_001], pa.duration("ns")),
    "until": pa.array([0, 2**31 - 1], pa.date32()),
}


def parquet(table, **options):
    pq.write_table(pa.table(table), out := io.BytesIO(), **options)
    return out.getvalue()


@pytest.mark.parametrize(
    ("index", "ids"),
    [
        (pd.RangeIndex(10, 6, -2, name="id"), ["8", "10"]),
        (pd.RangeIndex(5, 7, name="applicant"), ["6", "5"]),
        (pd.Index(["x", "y"], name="name"), ["y", "x"]),
        (pd.Index(["x", "x"], name="team"), ["2", "1"]),
        (pd.RangeIndex(5, 7), ["2", "1"]),
    ],
)
def test_a_named_index_gives_the_ids_if_they_differ(index, ids):
    frame = pd.DataFrame({"score": [1, 2]}, index)
    for source in (frame, frame.to_parquet(), frame.to_json(orient="table").encode()):
        assert best_first(read_trace(source, pick=1)) == ids


@pytest.mark.parametrize("make", [parquet, pa.table, lambda odd: pl.from_arrow(pa.table(odd))])
def test_an_unused_column_is_not_converted_and_a_used_one_is_refused_by_name(make):
    assert read_trace(make(ODD), pick=1).trace.scores == [1, 2]
    with pytest.raises(InvalidArgument, match="until"):
        read_trace(make(ODD), pick=1, time="until")


def test_unused_columns_are_still_written_back(tmp_path):
    write_back(path := tmp_path / "out.csv", read(parquet(ODD)), {})
    assert "2,2026-02-25 06:13:21+00:00,1.000000001s,(out of range)" in path.read_text()


def test_nanoseconds_are_read_without_pandas(tmp_path):
    (tmp_path / "t").write_bytes(parquet(ODD))
    program = """
import sys
class NoPandas:
    def find_spec(self, name, *rest):
        if name == "pandas":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoPandas())
from lookleap.traces import read_trace
trace = read_trace("t", pick=1, time="at", score="took").trace
print(trace.scores, trace.timing.times[1].second)
"""
    assert (
        output_of(sys.executable, "-c", program, cwd=tmp_path) == "[1.000000002, 1.000000001] 21\n"
    )


def old_polars_enum():
    field = pa.field(
        "score",
        pa.dictionary(pa.uint32(), pa.string()),
        metadata={"_PL_ENUM_VALUES": "3;low3;mid4;high"},
    )
    return parquet(pa.table({"score": list(LEVELS)}).cast(pa.schema([field])))


def arrow_backed():
    return pd.DataFrame({"score": pd.arrays.ArrowExtensionArray(pa.array(LEVELS))})


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame({"score": LEVELS}).to_parquet(row_group_size=1),
        old_polars_enum,
        arrow_backed,
        lambda: arrow_backed().to_parquet(),
    ],
)
def test_categories_keep_the_order_that_was_stored(make):
    assert best_first(read_trace(make(), pick=1)) == ["2", "1", "3"]


def chunks_that_disagree():
    parts = [pa.array(pd.Categorical(v, v, ordered=True)) for v in (["mid", "high"], ["low"])]
    return pa.table({"score": pa.chunked_array(parts)})


@pytest.mark.parametrize(
    ("make", "order"),
    [
        (lambda: pd.DataFrame({"score": LEVELS}).to_parquet(use_dictionary=False), "high,mid,low"),
        (lambda: parquet({"score": pa.array(LEVELS)}, use_dictionary=False), "high,mid,low"),
        (
            lambda: pd.DataFrame({"score": LEVELS.rename_categories([3, 2, 1])}).to_parquet(),
            "1,2,3",
        ),
        (chunks_that_disagree, "high,mid,low"),
    ],
)
def test_an_order_that_was_not_stored_is_refused_until_it_is_given(make, order):
    with pytest.raises(InvalidArgument, match=r"order was not saved.* --order"):
        read_trace(make(), pick=1)
    assert best_first(read_trace(make(), pick=1, order=order)) == ["2", "1", "3"]
