"""Money and slots, as `replay` and `sessions` both show them."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal


def money(amount: Decimal | None) -> str | None:
    """For JSON it is decimal text, since a number there could lose its last digits."""
    return None if amount is None else f"{amount:f}"


def rota_lines(assignment: Mapping[str, str]) -> list[str]:
    """A line for each slot, from each holder's slot.

    >>> rota_lines({"Ada": "Sun", "Ben": "Sat", "Cy": "Sun"})
    ['  Sat: Ben', '  Sun: Ada, Cy']
    """
    holders = defaultdict(list)
    for id, slot in assignment.items():
        holders[slot].append(id)
    return [f"  {slot}: {', '.join(ids)}" for slot, ids in sorted(holders.items())]
