"""Guesses what each column of a table holds, and which flags would read it."""

import re
from collections import Counter
from dataclasses import replace

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.cells.lists import is_list
from lookleap.traces.cells.marks import is_maybe, is_no_score, meanings
from lookleap.traces.cells.numbers import read_numbers
from lookleap.traces.cells.ratings import read_ratings
from lookleap.traces.scores import kind
from lookleap.traces.table import Table, fold

_SAMPLE = 200
_SCORE = re.compile(r"score|rating|points?|grade|marks?|votes|weight|value|bid|result|total|stars")
_PLACE = re.compile(r"rank(ing)?|place")
_ID = re.compile(r"id|name|no|nr|number|code|e-?mail|index|unnamed")
_GROUP = re.compile(r"team|group|dept|department|region|category|city|school|position|class|type")
_COST = re.compile(r"cost|budget|requested|price|amount")
_ENDS = [
    ("source", "target"),
    ("from", "to"),
    ("origin", "destination"),
    ("u", "v"),
    ("src", "dst"),
]
_SCORES = ("ratings", "numbers", "grades", "durations")
_UNCLEAR = "unclear values"


def column_kinds(table: Table) -> dict[str, str]:
    """What each column seems to hold, by a name that a flag can give it."""
    step = len(table.rows) // _SAMPLE + 1
    sample = replace(table, rows=table.rows[::step], notes=[], parsed={})
    return {name: _kind(sample, name) for name in _usable_names(table)}


def _usable_names(table: Table) -> list[str]:
    names, copies = table.names(), Counter(table.header)
    numbers = [str(n + 1) for n, name in enumerate(table.header) if not name or copies[name] > 1]
    return [name for name in names if name and copies[name] < 2] + list(filter(table.has, numbers))


def _kind(table: Table, name: str) -> str:
    try:
        cells = [cell for cell in table.column(name) if not is_no_score(cell)]
        if not cells:
            return "nothing"
        meant = meanings(cells)
        if any(meant.values()) and all(cell in meant or is_maybe(cell) for cell in cells):
            return "yes or no"
        [(usual, count)] = Counter(map(kind, cells)).most_common(1)
        if (
            usual
            and 2 * count > len(cells)
            and (usual != "grade" or {*"abcd"} & {fold(c)[0] for c in cells})
        ):
            return f"{usual}s"
        if any(is_list(cell) or re.search(r"\w ?[;|] ?\w", cell) for cell in cells):
            return "lists"
        for found, read in [("ratings", read_ratings), ("numbers", read_numbers)]:
            if 2 * sum(value is not None for value in read(table, name, None) or ()) > len(cells):
                return found
    except InvalidArgument:
        return _UNCLEAR
    return "text"


def suggest(table: Table, kinds: dict[str, str]) -> dict[str, str | int | bool]:
    """Keywords for `read_trace`. They are a guess from the columns' names and values."""

    def named(pattern: re.Pattern[str], among: list[str]) -> list[str]:
        return [n for n in among if any(map(pattern.fullmatch, re.split(r"[\W_]", fold(n))))]

    def of_kind(*wanted: str) -> list[str]:
        return [name for name in kinds if kinds[name] in wanted]

    def distinct(name: str) -> int:
        return 0 if kinds.get(name) == _UNCLEAR else len(set(table.column(name)) - {""})

    flags: dict[str, str | int | bool] = {}
    ends = next((pair for pair in _ENDS if all(map(table.has, pair))), ())
    ends = () if any(kinds.get(end) in ("dates", "durations") for end in ends) else ends
    unique = [name for name in of_kind("text", "numbers") if distinct(name) == len(table.rows)]
    ids = named(_ID, unique) or [name for name in unique if kinds[name] == "text"]
    ids.sort(key=lambda name: fold(name) != "id")
    times = of_kind("dates")[:1]
    if times and not any(":" in cell for cell in table.column(times[0])):
        after = list(kinds)[list(kinds).index(times[0]) + 1 :][:1]
        times += [name for name in after if kinds[name] == "durations" and "time" in fold(name)]
    if not ends and table.header == ["1", "2", "3"] and max(map(distinct, "12")) < len(table.rows):
        ends = ("1", "2")
    taken = {*map(table.place, ends)}
    scores = [
        n for n in of_kind(*_SCORES) if n not in ids[:1] + times and table.place(n) not in taken
    ]
    plain = [name for name in scores if name not in named(_ID, scores) + named(_COST, scores)]
    plain = [name for name in plain if "" not in table.column(name)]
    # A score that cannot be read is still suggested, so that its refusal is shown.
    likely = named(_SCORE, scores + of_kind(_UNCLEAR))
    exact = [name for name in likely if fold(name) == "score"]
    if scores := exact or likely or plain[::-1] or scores:
        flags["score"] = scores[0]
        if named(_PLACE, scores[:1]):
            flags["lowest"] = True
    if ids and not ends:
        flags["id"] = ids[0]
    if times:
        flags["time"] = ",".join(times)
    marks = of_kind("yes or no")
    if ends:
        flags["edge"] = ",".join(ends)
    elif slots := of_kind("lists")[:1] or (marks if len(marks) > 2 else []):
        flags["slots"] = ",".join(slots)
    else:
        flags["pick"] = pick = min(10, max(len(table.rows) // 4, 1))
        groups = [
            n
            for n in kinds
            if n != flags.get("score") and 1 < distinct(n) <= min(20, len(table.rows) / 2)
        ]
        if groups := named(_GROUP, groups):
            flags["quota"] = f"{groups[0]}={pick // distinct(groups[0]) + 1}"
    return flags
