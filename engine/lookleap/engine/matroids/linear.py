"""Measurements with no redundancy, in exact arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.base import GroundSet, IndependentSet, Matroid, Member, by_key

_Row: TypeAlias = dict[int | Member, int]
"""A sparse vector by coordinate, and beside it the combination of members that gives it."""


@dataclass(frozen=True)
class Linear(Matroid):
    """Linearly independent vectors. Each element has a `vector`.

    Args:
        field: A prime below 2^32, to compute modulo it. By default, the field is the rationals.
        max_rank: A promise that no allowed set is larger.

    Raises:
        InvalidArgument: If `field` is no such prime.

    >>> vectors = [Element(str(v), vector=v) for v in [(1, 1, 0), (0, 1, 1), (1, 0, 1)]]
    >>> Linear().allows(vectors), Linear(field=2).allows(vectors)
    (True, False)
    """

    kind = "linear"
    reads = "vector"

    field: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.field is None:
            return
        require_whole("field", self.field, 2)
        divisors = range(2, math.isqrt(self.field) + 1)
        if self.field >= 2**32 or any(self.field % divisor == 0 for divisor in divisors):
            raise InvalidArgument(
                f"field is {self.field}. Give a prime below 2^32, or none for the rationals."
            )

    def independent_set(self) -> IndependentSet:
        return _Echelon(self.field)

    def ground_set(self) -> GroundSet:
        return _Vectors(self)


class _Echelon(IndependentSet):
    """Rows in reduced echelon form: each is 0 at every pivot but its own.

    Over the rationals, a row is scaled to whole numbers: fractions would cost a gcd at every step.
    """

    def __init__(self, prime: int | None) -> None:
        self._prime = prime
        self._rows: dict[int, _Row] = {}

    def circuit(self, element: Element) -> Sequence[Member] | None:
        residue = self._reduce(element, {})
        members = [column for column in residue if isinstance(column, Member)]
        return sorted(members, key=by_key) if len(members) == len(residue) else None

    def add(self, member: Member) -> None:
        residue = self._reduce(member.element, {member: 1})
        pivot = next(column for column in residue if isinstance(column, int))
        self._rows[pivot] = self._eliminate(pivot, residue)

    def remove(self, member: Member) -> None:
        pivot = next(pivot for pivot, row in self._rows.items() if member in row)
        self._eliminate(member, self._rows.pop(pivot))

    def _reduce(self, element: Element, combination: _Row) -> _Row:
        assert element.vector is not None
        unit = math.lcm(*(value.denominator for value in element.vector))
        vector = combination | {
            n: v.numerator * (unit // v.denominator) for n, v in enumerate(element.vector) if v
        }
        rows = [(pivot, row) for pivot, row in self._rows.items() if pivot in vector]
        scale = math.lcm(*(row[pivot] for pivot, row in rows))
        residue: _Row = {}
        self._subtract(residue, -scale, vector)
        for pivot, row in rows:
            self._subtract(residue, vector[pivot] * (scale // row[pivot]), row)
        return residue

    def _eliminate(self, column: int | Member, row: _Row) -> _Row:
        """Clear `column` from every kept row. Returns `row` in its lowest terms."""
        if prime := self._prime:
            inverse = pow(row[column], -1, prime)
            row = {each: value * inverse % prime for each, value in row.items()}
        else:
            row = _lowest(row)
        for pivot, other in self._rows.items():
            if column not in other:
                continue
            if prime:
                self._subtract(other, other[column], row)
            else:
                scaled = {each: value * row[column] for each, value in other.items()}
                self._subtract(scaled, other[column], row)
                self._rows[pivot] = _lowest(scaled)
        return row

    def _subtract(self, target: _Row, factor: int, row: _Row) -> None:
        prime = self._prime
        for column, value in row.items():
            result = target.get(column, 0) - factor * value
            if prime:
                result %= prime
            if result:
                target[column] = result
            else:
                target.pop(column, None)


def _lowest(row: _Row) -> _Row:
    common = math.gcd(*row.values())
    return {column: value // common for column, value in row.items()}


class _Vectors(GroundSet):
    def __init__(self, matroid: Linear) -> None:
        super().__init__(matroid)
        self._prime = matroid.field
        self._length: int | None = None

    def check(self, element: Element) -> None:
        super().check(element)
        assert element.vector is not None
        whose = f"vector of {quoted(element.id)}"
        if not element.vector:
            raise InvalidArgument(f"{whose} is empty. Give at least one number.")
        if self._length not in (None, len(element.vector)):
            raise InvalidArgument(
                f"{whose} has length {len(element.vector)}. Give {self._length} numbers, as the "
                "earlier ones did."
            )
        for value in element.vector:
            if not isinstance(value, int | Fraction):
                raise InvalidArgument(f"{whose} holds {value!r}. Give integers or Fractions.")
            if self._prime and value.denominator != 1:
                raise InvalidArgument(f"{whose} holds {value}. In a prime field, give integers.")

    def add(self, element: Element) -> None:
        super().add(element)
        self._length = len(element.vector or ())

    def follow(self, earlier: Sequence[Element]) -> None:
        if earlier:
            self._length = len(earlier[0].vector or ())
