"""Results as a data frame."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from lookleap.engine.errors import FailedPrecondition


def as_frame(
    rows: Sequence[Mapping[str, object]], library: str | None, not_float: Sequence[str]
) -> Any:
    """The other columns hold floats, even if all their values are absent."""
    import narwhals as nw

    backend: Any = library or next(filter(find_spec, ["pandas", "polars"]), None)
    if backend is None:
        raise FailedPrecondition("a data frame needs pandas or polars. Install one.")
    frame = nw.from_dict({name: [row[name] for row in rows] for name in rows[0]}, backend=backend)
    return frame.with_columns(nw.exclude(*not_float).cast(nw.Float64)).to_native()
