"""Numbers as people spell them. One column has one spelling, and the column shows which."""

import math
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from lookleap.engine.errors import quoted
from lookleap.traces.cells.languages import has_thousandths, is_common_currency, is_currency
from lookleap.traces.cells.minority import note_minority
from lookleap.traces.cells.places import is_place
from lookleap.traces.table import Native, Table

MULTIPLIER = re.compile(
    r"(?<!['’ʻ])\b(k|m|mm|mn|b|bn|t|tsd|mio|mrd|mds?|mln|mld|mil|mila|mille|[mb]ill?\w*|tausend"
    r"|thousands?|hundreds?|lakhs?|lacs?|crores?|cr|dr|[kmt](eur|usd|chf|sek|kr)|rb|jt|тыс\w*|млн"
    r"|млрд)\b|[千万萬億亿천만억]",
    re.IGNORECASE,
)
"""A word that changes the number beside it, and so is never dropped as a unit or a label."""
_POINTS = re.compile(r"pt|point|punkte?|punto|ponto|punti|mark|star|vote|点|分|점|[★⭐]")
_STARS = re.compile(r"ster(ne?|ren)?|étoile|estrell?a|stell[ae]|stjärn(a|or)|зв[её]зд[аы]?")
_AMOUNT = re.compile(
    r"(?P<before>[^0-9]*?)(?P<digits>(?:(?<![^\W\d])[.,])?[0-9](?:[-+0-9.,'’ eE]*[0-9])?)"
    r"(?:(?P<whole>[.,] ?(?:-+|—|=)|[:/][-=])|(?P<point>[.,]))?(?P<after>[^0-9]*)"
)
_DASHED = re.compile(r"[-–] [^\d ]|\D*[-–][.,][0-9]|(?!.*[.,][0-9]{2}\b).*[0-9]\D*[-–]\D*$")
"""The dash of "- $5" may be a bullet, and those of "-,50 €" and "50 €-" may stand for 0."""
_RESPELLINGS = [
    (re.compile(r"^([0-9][0-9 .]*)€ ?([0-9]{2})$"), r"\1,\2 €"),  # 12€50, as in France.
    (re.compile(r"^(¥ ?[0-9,]+)-$"), r"\1"),  # In Japan, a dash closes an amount.
    (re.compile(r"(?<=[^\d*] |.[^\d* ])\*{1,3}$"), ""),  # A footnote's mark after the currency.
]
_LEADING_SIGN = re.compile(r"-?[^\W\d]{1,4}(?:[./]{1,2} ?| )-?[0-9][-0-9.,' ]*")
_UNIT = re.compile(r"[^-+()<>=≤≥~≈±*?!:;,#&|\[\]{}\"²³¹½¼¾]{1,16}")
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
    form: str = "a plain number"
    leads: bool = False
    """Whether the unit comes before the number."""


_NO_NUMBER = _Cell("", "", (), "")


def is_number(cell: str) -> bool:
    """Whether it is one whatever the rest of its column holds."""
    if _PLAIN.fullmatch(cell):
        return True
    found = _split(cell)
    return bool(found.marks) and _is_usual(found.unit)


def are_plain(cells: list[str]) -> bool:
    """Whether they are numbers that a float holds, and that no decimal mark would change."""
    plain = all(len(cell) < 16 and _PLAIN.fullmatch(cell) for cell in cells)
    doubts = [bool(_IN_DOUBT.fullmatch(cell)) for cell in cells if "." in cell]
    return bool(cells) and plain and not (doubts and all(doubts))


def read_numbers(
    table: Table, column: str, decimal: str | None, texts: list[str] | None = None
) -> list[float | None]:
    """A column's values, with None where a cell is no finite number.

    `texts` are the numbers in the cells, if the cells hold more than that.
    """
    scores: list[float | None] = []
    for text in _plain(table, column, decimal, texts):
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


def read_costs(table: Table, column: str, decimal: str | None) -> list[str]:
    """Each cell as exact decimal text."""
    costs, cells = [], table.column(column)
    for index, (cell, text) in enumerate(zip(cells, _plain(table, column, decimal), strict=True)):
        if text is None or not re.fullmatch(r"[^eE]+([eE].{1,4})?", text):
            problem = "is not a number" if cell else "is empty"
            raise table.error(index, column, cell, f"{problem}. Give its cost, or 0 if it is free.")
        if (cost := Decimal(text)) < 0:
            raise table.error(index, column, cell, "is negative. Give a cost of 0 or more.")
        plain = f"{cost.copy_abs():f}"
        costs.append(plain.rstrip("0").removesuffix(".") if "." in plain else plain)
        if len(costs[-1].removeprefix("0.").replace(".", "")) > 30:
            raise table.error(index, column, cell, "has more than 30 digits. Round it.")
    return costs


def _plain(
    table: Table, column: str, decimal: str | None, texts: list[str] | None = None
) -> list[str | None]:
    """Each cell as Python spells it."""
    texts = texts or table.column(column)
    split = {text: _split(text) for text in set(texts)}
    split |= dict.fromkeys(_not_amounts(split), _NO_NUMBER)
    cells = [split[text] for text in texts]
    unit = _unit(table, column, texts, cells)
    mark = decimal or _decimal_mark(table, column, texts, cells, unit)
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
    _note_forms(table, column, texts, cells)
    table.parsed[column] = (
        f"numbers{f' in {unit}' * bool(unit)}{' with a decimal comma' * (mark == ',')}"
    )
    return plain


def _split(text: str) -> _Cell:
    if len(text) > 1000:
        return _NO_NUMBER
    if text.isascii() and text.isdigit():
        return _Cell(text, "", (".", ","))
    if _PLAIN.fullmatch(text):
        either = "." not in text or _IN_DOUBT.fullmatch(text)
        return _Cell(text, "", (".", ",") if either else (".",))
    text = _in_ascii(text).removeprefix("'")
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    if not (found := _AMOUNT.fullmatch(text)):
        return _NO_NUMBER
    before, after = found["before"], found["after"]
    signs = re.sub(r"[^-+()]", "", f"{before}+{after}")  # The + stands for the digits.
    unit = " ".join(
        re.sub(r"[-+()]|:\s*$", " ", before).split() + re.sub("[-()]", " ", after).split()
    )
    if signs not in ("+", "++", "-+", "+-", "(+)") or (unit and not _is_unit(unit)):
        return _NO_NUMBER
    digits = found["digits"] + (found["point"] or "")
    marks = tuple(
        mark
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(digits) and not (found["whole"] and mark in digits)
    )
    form = f"an amount in {unit}" if unit else "a plain number"
    if signs == "+-" or (signs == "(+)" and not unit):
        form = "a negative number"
    elif re.search(r"E\+|[eE][0-9]", digits):
        form = "a power of ten"
    sign = "" if signs in ("+", "++") else "-"
    return _Cell(sign + digits, unit, marks, form, leads=bool(before.strip("-+( ")))


def _in_ascii(text: str) -> str:
    """Only spaces, digits and full-width forms are normalised: "10²" must not become 102."""
    if text.isascii():
        return re.sub(r"\s", " ", text)
    text = re.sub(r"[\s\uff01-\uffe6]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    text = re.sub(r"\d", lambda m: str(int(m[0])), text)
    return text.translate(str.maketrans("−–‐‑‒٫٬٪", "-----.,%", "\ufe0f"))


def _is_unit(unit: str) -> bool:
    named = any(c.isalpha() or c in "%‰★⭐" or unicodedata.category(c) == "Sc" for c in unit)
    return named and bool(_UNIT.fullmatch(unit))


def _is_usual(unit: str) -> bool:
    return unit in ("", "%") or is_common_currency(unit)


def _unit_key(unit: str) -> str:
    key = re.sub(r"(?<=[a-z]{2})s$", "", re.sub("[. ]", "", unit).casefold())
    return "star" if _STARS.fullmatch(key) else key


def _not_amounts(split: dict[str, _Cell]) -> list[str]:
    """The cells whose words are no unit. A unit is a currency, or stands by every number."""
    numbers = {text: cell for text, cell in split.items() if cell.marks}
    units = {cell.unit for cell in numbers.values()}
    unusual = {unit for unit in units if not _is_usual(unit)}
    shared = len(set(map(_unit_key, units))) == 1

    def is_amount(text: str, cell: _Cell) -> bool:
        if is_place(text):
            return False
        if shared and _LEADING_SIGN.fullmatch(text):
            return True
        trailing = shared and not cell.leads
        return not MULTIPLIER.search(cell.unit) and (trailing or _is_money(cell.unit, shared))

    return [t for t, cell in numbers.items() if cell.unit in unusual and not is_amount(t, cell)]


def _is_money(unit: str, shared: bool = True) -> bool:
    """A single letter, such as R, is a currency only if the whole column has it."""
    return unit not in ("", "%") and (shared or len(unit) > 1) and is_currency(unit)


def _unit(table: Table, column: str, texts: list[str], cells: list[_Cell]) -> str:
    """The column's one unit, if it has any."""
    units = [cell.unit if cell.marks else None for cell in cells]
    first: dict[str, int] = {}
    for unit in dict.fromkeys(units):
        if unit is not None and _unit_key(unit) not in first and len(first) < 3:
            first[_unit_key(unit)] = units.index(unit)
    if "%" not in first:  # An amount may leave its currency out, but 0.5 may be 50% or 0.5%.
        first.pop("", None)
    if len(first) > 1:
        one, other, *_ = first.values()
        problem = f"is in another unit than {quoted(texts[one])} in row {table.rows[one][0]}."
        raise table.error(other, column, texts[other], f"{problem} Use one unit.")
    for key, index in first.items():
        unit = cells[index].unit
        if not (unit == "%" or _POINTS.fullmatch(key) or _is_money(unit)):
            assumption = f"was read as an amount in the unit {quoted(unit)}, like the other rows."
            table.note(index, column, texts[index], f"{assumption} If it is not, correct them.")
        return unit
    return ""


def _note_forms(table: Table, column: str, texts: list[str], cells: list[_Cell]) -> None:
    forms = [cell.form if cell.marks else "" for cell in cells]
    if Native in set(map(type, texts)):
        forms = [
            "a stored number" if isinstance(text, Native) else form and "a number stored as text"
            for text, form in zip(texts, forms, strict=True)
        ]
    note_minority(table, column, texts, forms)
    negative = (n for n, cell in enumerate(cells) if cell.digits[:1] == "-")
    dashed = (n for n in negative if _DASHED.match(texts[n]))
    if (index := next(dashed, None)) is not None:
        assumption = "was read as negative. If the dash is no minus sign, remove it."
        table.note(index, column, texts[index], assumption)


def _decimal_mark(
    table: Table, column: str, texts: list[str], cells: list[_Cell], unit: str
) -> str:
    spelt = [cell for text, cell in zip(texts, cells, strict=True) if not isinstance(text, Native)]
    if telling := [cell.marks[0] for cell in spelt if len(cell.marks) == 1]:
        return max(".,", key=telling.count)
    doubtful = [cell for cell in spelt if cell.marks and _IN_DOUBT.fullmatch(cell.digits)]
    if not doubtful:
        return "."
    index = next(
        n for n, c in enumerate(cells) if c is doubtful[0] and type(texts[n]) is not Native
    )

    def assume(mark: str) -> str:
        read, other = "a thousands separator", "," if mark == "." else "."
        read = "a decimal mark" if mark in cells[index].digits else read
        assumption = f"was read with {read}. If that is wrong, pass --decimal {other}"
        table.note(index, column, texts[index], assumption)
        return mark

    used = {cell.digits[-4] for cell in doubtful}
    if len(used) == 1 and _is_money(unit):  # Few currencies have three decimals.
        return assume(min(used if has_thousandths(unit) else {".", ","} - used))
    if used == {"."} and table.delimiter != ";":
        # Thousandths are seldom whole, so many whole numbers beside 1.234 suggest thousands.
        whole = [cell.digits for cell in cells if cell.marks and "." not in cell.digits]
        if len(whole) < max(3, len(doubtful) / 10):
            rounded = 3 * sum(cell.digits.endswith("0") for cell in doubtful) >= 2 * len(doubtful)
            widest = max(len(cell.digits) - 4 for cell in doubtful)
            return assume(".") if rounded or any(len(w) > max(widest, 2) for w in whole) else "."
    if used == {","} and table.delimiter == ",":
        return assume(".")
    problem = "may have a decimal mark or a thousands separator. Pass --decimal . or --decimal ,"
    raise table.error(index, column, texts[index], problem)
