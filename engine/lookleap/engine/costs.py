"""Amounts of a budget. They are decimals, and they add up exactly."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal, DecimalException
from fractions import Fraction
from functools import lru_cache, reduce
from numbers import Integral, Real
from typing import Any

from lookleap.engine.errors import InvalidArgument, quoted

MOST_DIGITS = 30
EXACT = Context(prec=4 * MOST_DIGITS)
"""No sum of amounts is rounded at this precision, as it could be at Python's default of 28."""

_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")


class PerCost(float):
    """A score that has been divided by its cost already, as a stored key has."""


def amount_of(given: object, field: str, id: str | None = None) -> Decimal:
    """An int, a `Decimal`, text, or a float, which means what it prints as.

    >>> total([amount_of(0.1, "cost"), amount_of("0.20", "cost")])
    Decimal('0.3')
    """
    if type(given) is not str and isinstance(given, Integral) and abs(int(given)) > 10**99:
        given = "a number of over 99 digits"  # Python may refuse to print it.
    if isinstance(given, str | Decimal | Real) and (amount := _parsed(str(given))) is not None:
        return amount
    what = field if id is None else f"{field} of {quoted(id)}"
    raise InvalidArgument(
        f"{what} is {'missing' if given is None else quoted(given)}. Give a number of 0 or "
        f"more, with at most {MOST_DIGITS} digits, such as 12500 or 0.25."
    )


def text_of(amount: Decimal) -> str:
    return f"{amount:f}"


def total(amounts: Iterable[Decimal]) -> Decimal:
    return _plain(reduce(EXACT.add, amounts, Decimal()))


def per_cost(id: str, score: Any, cost: Decimal) -> float:
    """A score for each unit of its cost. What costs nothing ranks first."""
    if isinstance(score, PerCost):
        return float(score)
    if not isinstance(score, Decimal | Real) or isinstance(score, bool) or not _is_amount(score):
        raise InvalidArgument(
            f"score of {quoted(id)} is {quoted(repr(score))[1:-1]}, which cannot be divided by its "
            "cost. Under per_cost, give one number of 0 or more."
        )
    try:  # As fractions, so that equal ratios tie.
        return float(Fraction(str(score)) / Fraction(cost))
    except (ZeroDivisionError, OverflowError):
        return math.inf


def _is_amount(score: Any) -> bool:
    return bool(score == score and 0 <= score < math.inf)


@lru_cache(maxsize=2**14)
def _parsed(text: str) -> Decimal | None:
    if len(text := text.strip()) > 3 * MOST_DIGITS or not _DECIMAL.fullmatch(text):
        return None
    try:
        amount = _plain(Decimal(text))
    except DecimalException:
        return None
    digits = len(text_of(amount).removeprefix("0.").replace(".", ""))
    return amount.copy_abs() if amount >= 0 and digits <= MOST_DIGITS else None


def _plain(amount: Decimal) -> Decimal:
    """With no exponent, and no zeros at the end of its fraction."""
    return Decimal(text_of(EXACT.normalize(amount)))
