"""Small files that would take gigabytes, in one process under a cap."""

import gzip
import io
import json
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.processes import COMMAND, output_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")

CAPPED = """
import json, resource, sys
from lookleap.engine.errors import LookleapError
from lookleap.traces import TableConstraint, read_trace
from lookleap.traces.formats.source import Source

def outcome(path):
    try:
        limit = 2**40 if "small" in path else 2**30
        return f"{len(read_trace(Source.read(path, limit), TableConstraint(1)).rows)} rows"
    except LookleapError as error:
        return str(error)

resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
print(json.dumps(list(map(outcome, sys.argv[1:]))))
"""


def workbook(far=None, repeats=0):
    book = openpyxl.Workbook()
    sheets = {"Notes": book.active, "Data": book.create_sheet("Data")}
    for row in [["score"], *([n] for n in range(12))]:
        sheets["Data"].append(row)
    if far:
        sheets[far]["XFD1048576"] = "stray"
    book.save(out := io.BytesIO())
    if not repeats:
        return out.getvalue()
    row = '<row><c t="s"><v>0</v></c></row>'
    strings = f"<sst><si><t>{'x' * 10**6}</t></si></sst>"
    sheet = f"<worksheet><sheetData>{row * repeats}</sheetData></worksheet>"
    return replaced(out, {"xl/sharedStrings.xml": strings, "xl/worksheets/sheet2.xml": sheet})


def replaced(file, parts):
    with (
        zipfile.ZipFile(file) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, data in ({name: old.read(name) for name in old.namelist()} | parts).items():
            new.writestr(name, data)
    return out.getvalue()


def ods():
    cell = '<table-cell number-columns-repeated="1000" value-type="float" value="1"/>'
    row = f'<table-row number-rows-repeated="90000">{cell}</table-row>'
    content = f'<a xmlns="t"><table>{row}</table></a>'
    zipfile.ZipFile(empty := io.BytesIO(), "w").close()
    return replaced(empty, {"mimetype": "", "content.xml": content})


def parquet():
    long = pa.DictionaryArray.from_arrays([0] * 3_000, ["x" * 10**6])
    pq.write_table(
        pa.table({"score": range(3_000), "note": long}), out := io.BytesIO(), store_schema=False
    )
    return out.getvalue()


FILES = {
    "small": (lambda: b"score\n" + b"1\n" * 12, "12 rows"),
    "far cell on another sheet": (lambda: workbook(far="Notes"), "12 rows"),
    "far cell": (lambda: workbook(far="Data"), "Remove the stray cells"),
    "one long string": (lambda: workbook(repeats=3_000), "repeats long text"),
    "one repeated cell": (ods, "Remove the stray cells"),
    "a key for each row": (
        lambda: json.dumps([{"score": n, f"k{n}": 1} for n in range(10_000)]).encode(),
        "Remove the stray cells or keys",
    ),
    "a wide header": (lambda: b"score" + b"," * 10**5 + b"\n1" * 10**4, "Remove the stray"),
    "packed spaces": (lambda: gzip.compress(b" " * 2**20) * 2_000, "does not fit in memory"),
    "one long value": (parquet, "--max-bytes"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name, (make, _) in FILES.items():
        (folder / name).write_bytes(make())
    found = json.loads(output_of(sys.executable, "-c", CAPPED, *FILES, cwd=folder))
    return dict(zip(FILES, found, strict=True))


@pytest.mark.parametrize("name", FILES)
def test_a_small_file_takes_little_memory_or_is_refused(outcomes, name):
    assert FILES[name][1] in outcomes[name]


def test_a_whole_replay_fits_in_a_gigabyte_of_address_space():
    capped = ["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", *COMMAND]
    out = output_of(*capped, "replay", "-", "--pick", 1, "--json", input="score\n" + "1\n" * 12)
    assert json.loads(out)["arrivals"] == 12
