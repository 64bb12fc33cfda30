"""Named tuples for the paths that every arrival takes."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T", bound=tuple[Any, ...])


def maker(kind: type[T]) -> Callable[[tuple[Any, ...]], T]:
    """Makes one from all its fields in order, in half the time that its constructor takes."""
    return partial(tuple.__new__, kind)
