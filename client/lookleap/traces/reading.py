"""The flags that say how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.zones import Zones


@dataclass(frozen=True)
class Reading:
    """How to read a file. Each field is the flag of that name; `start` is --from.

    A flag that may be repeated takes one value or a list.
    """

    score: str | Sequence[str] = "score"
    lowest: bool = False
    id: str | None = None
    time: str | None = None
    start: str | None = None
    until: str | None = None
    skip_unscored: bool = False
    match_case: bool = False
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    order: str | Sequence[str] | None = None
    zone: str | Sequence[str] | None = None
    durations: str | None = None
    separator: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        if not self.scores:
            raise InvalidArgument("--score names a column. Give at least one.")
        if self.decimal not in (None, ".", ","):
            raise InvalidArgument("--decimal names the decimal mark. Give . or ,")
        if self.dates not in (None, "dmy", "mdy", "ymd", "epoch") and "%" not in str(self.dates):
            raise InvalidArgument(
                "--dates says how times are spelt. Give dmy, mdy, ymd, epoch, or a pattern such "
                "as %d%m%y."
            )
        if self.durations not in (None, "h:m", "m:s"):
            raise InvalidArgument("--durations says what 1:30 means. Give h:m or m:s.")
        if self.time is None and (self.start or self.until):
            raise InvalidArgument("--from and --until go with --time. Name its column.")
        Zones(self.zones)

    @property
    def scores(self) -> list[str]:
        return _each(self.score)

    @property
    def zones(self) -> list[str]:
        return _each(self.zone or [])


def _each(given: str | Sequence[str]) -> list[str]:
    return [str(given)] if isinstance(given, str | int) else list(map(str, given))
