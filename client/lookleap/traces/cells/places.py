"""Places in a ranking, such as 2nd, =2, T2 and 2-4."""

import re
from bisect import bisect_left

from lookleap.traces.table import fold

_PLACE = re.compile(
    r"'?(?:=|t-?|#|no\.|joint|tied?|equal)? ?([0-9]{1,9})(?:st|nd|rd|th|\.|\.?o|er|e)?"
    r"(?: ?[-–] ?([0-9]{1,9})(?:st|nd|rd|th)?)? ?(?:=|-?t|\((?:t|=|tied?)\)|tied?|equal|place"
    r"|platz|plaats|lugar|posto|miejsce|место|位|위|등)?"
)


def is_place(cell: str) -> bool:
    return bool(_place(cell))


def _place(cell: str) -> re.Match[str] | None:
    """Folding would make 10² into 102."""
    return None if re.search("[¹²³⁰-⁹]", cell) else _PLACE.fullmatch(fold(cell))


def add_places(cells: list[str], values: list[float | None]) -> int | None:
    """Fills in places such as =2, T2, 2nd and 2-4, and returns the index of the first."""
    gaps = (n for n, value in enumerate(values) if value is None)
    places = {n: match for n in gaps if (match := _place(cells[n]))}
    for index, place in places.items():
        values[index] = float(place[1])
    taken = sorted({value for value in values if value is not None}) if places else []
    for index, place in list(places.items()):
        # A band holds no other place, which tells it from a record such as 3-10.
        above = taken[(at := bisect_left(taken, int(place[1])) + 1) : at + 1]
        if place[2] and not int(place[1]) < int(place[2]) < min(above, default=1e10):
            values[index] = None
            del places[index]
    return min(places, default=None)
