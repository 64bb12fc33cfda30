"""Time zones, read the same on every machine."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from lookleap.engine.errors import InvalidArgument, quoted

OFFSET = r"(?:GMT|UTC|UT)? ?([-+])([0-9]{1,2})(?::?([0-5][0-9]))?(?::00)?"

_HOURS = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "MDT",
        -5: "EST CDT",
        -4: "EDT",
        -3: "ADT BRT ART",
        -3.5: "NST",
        -2.5: "NDT",
        0: "Z UT UTC GMT WET",
        1: "CET MEZ BST WEST WAT",
        2: "CEST MESZ EET SAST CAT",
        3: "EEST MSK EAT IDT TRT",
        5: "PKT",
        5.75: "NPT",
        7: "WIB ICT",
        8: "HKT SGT MYT PHT AWST",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
"""Only the names that have one meaning in common use. IST, CST and AST have several."""
_REGIONS = {"ET": "New_York", "CT": "Chicago", "MT": "Denver", "PT": "Los_Angeles"}


class Zones:
    """The --zone flags: the zone of times that name none, and what unclear names mean."""

    def __init__(self, flags: Iterable[str] = ()) -> None:
        self._given: dict[str, tzinfo] = {}
        self._unclear: set[str] = set()
        for flag in flags:
            name, _, meaning = flag.rpartition("=")
            zone = _known(meaning.strip())
            if zone is None or self._given.setdefault(name.strip().upper(), zone) != zone:
                raise InvalidArgument(
                    f"--zone {quoted(flag)} is {'a second zone' if zone else 'no clear zone'}. "
                    "Give one, as Asia/Kolkata or +05:30, or say what a name means, as IST=+05:30."
                )
        self.default = self._given.get("")

    def place(self, local: datetime, name: str) -> datetime | None:
        """The moment, unless the name is unclear."""
        zone = self._given.get(name.upper()) or self.default
        if zone is not None:
            for fold in (0, 1):  # The name also tells the two halves of a repeated hour apart.
                moment = local.replace(tzinfo=zone, fold=fold)
                if moment.tzname() == name.upper():
                    return moment
        zone = self._given.get(name.upper()) or _known(name)
        if zone is None and self.default is not None:
            self._unclear.add(name.upper())
            own = local.replace(tzinfo=self.default).tzname() or ""
            # A zone stands for one unclear name, and not for a short one unlike its own.
            if len(self._unclear) == 1 and (len(name) > 5 or not own.isalpha()):
                zone = self.default
        return None if zone is None else local.replace(tzinfo=zone)


def _known(name: str) -> tzinfo | None:
    with suppress(ValueError, KeyError, OSError):
        if offset := re.fullmatch(OFFSET, name, re.IGNORECASE):
            ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-ahead if offset[1] == "-" else ahead) if ahead else UTC
        if name.upper() in _HOURS:
            return timezone(timedelta(hours=_HOURS[name.upper()]))
        if name.upper() in _REGIONS:
            return ZoneInfo(f"America/{_REGIONS[name.upper()]}")
        if "/" in name:
            return ZoneInfo(name)
    return None
