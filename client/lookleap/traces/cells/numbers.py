"""Numbers as people spell them. One column has one spelling, and the column shows which."""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from lookleap.engine.errors import quoted
from lookleap.traces.table import Native, Table

_CURRENCY_CODE = r"(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|kr\.?|zł|Kč|Rs\.?)"
_UNIT = re.compile(rf"%|{_CURRENCY_CODE}|(?:US|R|A|C)?\$|[£¥¢\u20a0-\u20cf]")
_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")
_IN_DOUBT = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{2,3}})*[{other} '’][0-9]{{3}}"
    return re.compile(
        rf"-?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class _Cell(NamedTuple):
    digits: str
    unit: str
    marks: tuple[str, ...]
    """The decimal marks under which it is a number."""


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _split(cell).marks)


def are_plain(cells: list[str]) -> bool:
    """Whether they are numbers that a float holds, and that no decimal mark would change."""
    plain = all(len(cell) < 16 and _PLAIN.fullmatch(cell) for cell in cells)
    doubts = [bool(_IN_DOUBT.fullmatch(cell)) for cell in cells if "." in cell]
    return bool(cells) and plain and not (doubts and all(doubts))


def read_numbers(table: Table, column: str, decimal: str | None) -> list[float | None]:
    """A column's values, with None where a cell is no finite number."""
    scores: list[float | None] = []
    for text in _plain(table, column, decimal):
        value = math.nan if text is None else float(text)
        if not abs(value) < 1e300:  # So that a sum of scores is finite too.
            scores.append(None)
        else:  # A float would make large neighbouring integers tie.
            scores.append(int(text) if text and value > 2**53 and text.isdigit() else value)
    return scores


def read_exact(table: Table, column: str, decimal: str | None) -> list[int | Fraction]:
    numbers: list[int | Fraction] = []
    cells = table.column(column)
    for index, (cell, text) in enumerate(zip(cells, _plain(table, column, decimal), strict=True)):
        if re.fullmatch(r"-?[0-9]{1,400}/[1-9][0-9]{0,400}", cell):
            text = cell
        if text is None or not re.fullmatch(r"[^eE]+([eE].{1,4})?", text):
            raise table.error(index, column, cell, "is not a number. Write 3, -0.25 or 1/3.")
        number = Fraction(text)
        numbers.append(number.numerator if number.denominator == 1 else number)
    return numbers


def _plain(table: Table, column: str, decimal: str | None) -> list[str | None]:
    """Each cell as Python spells it."""
    texts = table.column(column)
    cells = [_split(text) for text in texts]
    _check_units(table, column, texts, cells)
    mark = decimal or _decimal_mark(table, column, texts, cells)
    respell = str.maketrans({**dict.fromkeys(".,'’ "), mark: "."})
    plain: list[str | None] = []
    for index, (text, cell) in enumerate(zip(texts, cells, strict=True)):
        if isinstance(text, Native):
            plain.append(text if cell.marks else None)
        elif cell.marks and mark not in cell.marks:
            problem = f'does not use "{mark}" as its decimal mark. Spell the whole column one way.'
            raise table.error(index, column, text, problem)
        else:
            plain.append(cell.digits.translate(respell) if cell.marks else None)
    return plain


def _split(text: str) -> _Cell:
    if len(text) > 1000:
        return _Cell(text, "", ())
    if text.isascii() and text.isdigit():
        return _Cell(text, "", (".", ","))
    if _PLAIN.fullmatch(text):
        either = "." not in text or _IN_DOUBT.fullmatch(text)
        return _Cell(text, "", (".", ",") if either else (".",))
    # Only spaces and full-width forms are normalised: "10²" must not become 102.
    text = re.sub(r"[\s\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    text = re.sub("[−–]", "-", text).removeprefix("'")
    unit = _UNIT.search(text)
    digits = _UNIT.sub("", text, count=1).strip()
    if (
        unit
        and re.search(r"[0-9]", text[: unit.start()])
        and re.search(r"[0-9]", text[unit.end() :])
    ):
        return _Cell(text, "", ())
    if negative := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", digits):
        digits = "-" + "".join(negative.groups("")).strip()
    digits = digits.removeprefix("+")
    marks = tuple(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits))
    return _Cell(digits, unit[0] if unit else "", marks)


def _check_units(table: Table, column: str, texts: list[str], cells: list[_Cell]) -> None:
    first: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if cell.marks:
            first.setdefault(cell.unit, index)
    if "%" not in first:  # An amount may leave its currency out, but 0.5 may be 50% or 0.5%.
        first.pop("", None)
    if len(first) > 1:
        one, other, *_ = first.values()
        problem = f"is in another unit than {quoted(texts[one])} in row {table.rows[one][0]}."
        raise table.error(other, column, texts[other], f"{problem} Use one unit.")


def _decimal_mark(table: Table, column: str, texts: list[str], cells: list[_Cell]) -> str:
    spelt = [(n, cell) for n, cell in enumerate(cells) if not isinstance(texts[n], Native)]
    if telling := [cell.marks[0] for _, cell in spelt if len(cell.marks) == 1]:
        return max(".,", key=telling.count)
    doubtful = [n for n, cell in spelt if cell.marks and _IN_DOUBT.fullmatch(cell.digits)]
    if not doubtful:
        return "."
    commas = ["," in cells[n].digits for n in doubtful]
    if not any(commas) and table.delimiter != ";":
        # Thousandths are seldom whole, so many whole numbers beside 1.234 suggest thousands.
        whole = sum(1 for cell in cells if cell.marks) - len(doubtful)
        if whole < max(3, len(doubtful) / 10):
            return "."
    index = doubtful[0]
    if all(commas) and table.delimiter == ",":
        assumption = "was read with a thousands separator. If it is a decimal comma, pass"
        table.note(index, column, texts[index], f"{assumption} --decimal ,")
        return "."
    problem = "may have a decimal mark or a thousands separator. Pass --decimal . or --decimal ,"
    raise table.error(index, column, texts[index], problem)
