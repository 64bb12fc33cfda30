"""Finds rows that sum up other rows, or state the maximum marks. They would win a seat."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from lookleap.traces.table import LABEL_COLUMNS, Table, fold

_TOTAL = (
    r"(?:grand |sub[- ]?|sous[- ])?tota(?:ls?|le|al|lt|ux|les)|sum|s[uo]mm[ae]|s[uo]ma|insgesamt"
    r"|gesamt(?:summe|ergebnis)?|zwischensumme|ergebnis|eindtotaal|i alt|yhteensä|razem|ogółem"
    r"|celkem|spolu|összesen|ukupno|toplam|jumlah|σύνολο|итого?|всего|всього|разом|المجموع"
    r'|végösszeg|součet|підсумок|totalsumma|delsumma|hovedtotal|tổng(?: cộng)?|รวม|סה["״]כ|कुल'
    r"|average|avg|mean|durchschnitt|mittelwert|moyenne|promedio|média|gemiddelde|среднее"
)
_EASTERN = "[合総總总小集][計计]|平均|총?합계|소계|총계|평균"
_MOST = (
    r"ma(?:x|ks)\.?|m[aá]xim(?:um|a+l|ale|[oa])|massim[oa]|maksymalna|макс(?:\.|имум|имальный)"
    r"|(?:max\.? |maximum |highest )?possible|possibles|posibles|possíveis|possibili|mögliche"
    r"|erreichbare|mogelijke|available|full|perfect|höchst|tam"
)
_MARKS = (
    r"points?|pts|marks|score|grade|total|punkt(?:e|zahl|y|ów)|liczba punktów|not[ea]|puan"
    r"|punt(?:os|i|en|aje|uación|eggio)|pontos|pontuação|poäng|poeng|pisteet|балл(?:ов|ы)?"
)
_MAXIMUM = (
    rf"(?:{_MOST})[ _]?(?:{_MARKS})(?: possible)?|(?:{_MARKS})[ _](?:{_MOST})|(?:marks )?out of"
    r"|max(?:imum)? mark|barème|answer key|満点|配点|满分|滿分|만점"
)
_GRAND = (
    r"totale? (?:g[eé]n[eé]rale?|geral|complessivo)|общий итог|загальний підсумок|suma końcowa"
    r"|genel toplam|celkový součet|kaikki yhteensä|[σ∑]"
)
_CLEAR = re.compile(rf"\W*(?:{_TOTAL}|{_EASTERN}|{_MAXIMUM}|{_GRAND})(?: \(.*\))?\W*")
"""The whole label says that the row is no element."""
_PARTIAL = re.compile(rf"^\W*(?:{_TOTAL})\b|\b(?:{_TOTAL})\W*$|{_EASTERN}")
"""As in "Web Total", but also in "Total Energies"."""
_EVERYONE = re.compile(r"\W*(?:all|overall|alle|tous|ensemble|todos|tutti|все|全体|計)\W*")
_EXTREME = "m[ai](?:x|n|ks)imum|maxima+l|máximo|максимум"
_DOUBTFUL = re.compile(rf"\b(?:{_TOTAL}|{_EXTREME}|median)\W*$")
_STATISTIC = re.compile(rf"\W*(?:max|min|{_EXTREME}|median|count|std|stdev|highest|lowest)\W*")


def find_totals(table: Table, amounts: Sequence[float], skipped: Collection[int]) -> dict[int, str]:
    """The label of each such row, by its index. A row that only may be one gets a note.

    `amounts` are the scores, if they can be added up. No label is sought in the `skipped` columns.
    """
    places = [n for n in range(len(table.header)) if n not in skipped and n not in table.pending]
    labels, first = _labels(table, places[:LABEL_COLUMNS]), min(places, default=0)
    last = len(table.rows) - 1
    plain = [n for n in range(last + 1) if n not in labels] if labels else range(last)
    if not plain:
        return {}
    added = _added_up(table, amounts, labels) if amounts and labels else set()
    full = _full_columns(table, plain, labels or [last])
    copies, totals = Counter(labels.values()), {}
    proven = Counter(labels[index] for index in added)
    for index, (place, label) in labels.items():
        key, alone = fold(label), copies[place, label] == 1
        bare = any(not table.rows[index][1][column].strip() for column in full)
        outside = not plain[0] < index < plain[-1]
        if _CLEAR.fullmatch(key) or (_EVERYONE.fullmatch(key) and place == first):
            found = alone and (bare or index > plain[-1] or bool(re.search(_MAXIMUM, key)))
            doubt = alone and (outside or place == first)
        else:
            found = bare and (outside or bool(_PARTIAL.search(key))) and alone
            doubt = alone and outside and bool(_DOUBTFUL.search(key))
        if found or (
            2 * proven[place, label] > copies[place, label] and not _STATISTIC.fullmatch(key)
        ):
            totals[index] = label
        elif doubt:
            problem = "was read as an element. If it sums up other rows, remove it."
            table.note(index, table.header[place] or str(place + 1), label, problem)
    cells = table.rows[last][1]
    bare = any(not cells[column].strip() for column in full)
    if len(amounts) > 3 and bare and math.isclose(amounts[-1], math.fsum(amounts[:-1])):
        totals.setdefault(last, next(filter(str.strip, cells), ""))
    return totals


def _labels(table: Table, places: list[int]) -> dict[int, tuple[int, str]]:
    """The rows that have a word of a summary in their first columns, with its place and cell."""
    labels: dict[int, tuple[int, str]] = {}
    for place in reversed(places):
        cells = table.cells(place)
        worded = filter(re.compile(r"[^\W\d]{3}|[^\0-\x7f]").search, set(cells))
        found = {cell for cell in worded if len(cell) < 80 and _is_label(fold(cell))}
        if found:
            labels |= {n: (place, cell.strip()) for n, cell in enumerate(cells) if cell in found}
    return dict(sorted(labels.items()))


def _is_label(key: str) -> bool:
    whole = _CLEAR.fullmatch(key) or _EVERYONE.fullmatch(key) or _STATISTIC.fullmatch(key)
    return bool(whole or _PARTIAL.search(key))


def _full_columns(table: Table, plain: Sequence[int], suspects: Collection[int]) -> list[int]:
    """The columns that every ordinary row fills, and some suspect does not."""
    gaps = {n for row in suspects for n, cell in enumerate(table.rows[row][1]) if not cell.strip()}
    return [gap for gap in gaps if all(table.rows[row][1][gap].strip() for row in plain)]


def _added_up(
    table: Table, amounts: Sequence[float], labels: dict[int, tuple[int, str]]
) -> set[int]:
    """The labelled rows whose score is the sum or mean of the rows above, below or in all."""
    bounds = [-1, *labels, len(amounts)]
    blocks = [amounts[start + 1 : end] for start, end in pairwise(bounds)]
    everything = [amount for block in blocks for amount in block]
    overall = _summaries(everything)
    # A table may list all its subtotals together, each named after its group.
    groups = defaultdict[str, list[float]](list)
    for place in {place for place, _ in labels.values()}:
        for index, cell in enumerate(table.cells(place)):
            if index not in labels:
                groups[fold(cell)].append(amounts[index])
    named = {name: _summaries(scores) for name, scores in groups.items() if len(scores) > 1}
    added = set()
    for (index, (_, label)), (above, below) in zip(labels.items(), pairwise(blocks), strict=True):
        group = _PARTIAL.sub("", fold(label)).strip(" :-–")
        pairs = [_summaries(above), _summaries(below), overall, named.get(group, [])]
        # Many a score is near a mean, so that counts only under a label that is no mere name.
        clear = group in groups or _CLEAR.fullmatch(fold(label)) or _EVERYONE.fullmatch(group)
        options = [each for pair in pairs for each in pair[: 2 if clear else 1]]
        options += above if clear and len(above) == 1 and not _EVERYONE.fullmatch(group) else []
        if any(math.isclose(amounts[index], option, rel_tol=1e-3) for option in options):
            added.add(index)
    return added


def _summaries(amounts: Sequence[float]) -> list[float]:
    total = math.fsum(amounts)
    return [total, total / len(amounts)] if len(amounts) > 1 and total else []
