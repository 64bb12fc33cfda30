"""From scores that are all known to the ranks that a session is told."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from lookleap.engine.comparison import tie_hash
from lookleap.engine.element import Element


def best_first(elements: Sequence[Element], scores: Sequence[float], tie_key: bytes) -> list[int]:
    """The elements' indices from the highest score down, with ties broken as sessions do."""
    order = list(range(len(elements)))
    if len(set(scores)) < len(scores):
        order.sort(key=lambda index: tie_hash(tie_key, elements[index].id))
    order.sort(key=scores.__getitem__, reverse=True)
    return order


def running_ranks(standings: Sequence[int]) -> list[int]:
    """Each arrival's rank among those so far, from distinct final standings (least is best).

    >>> running_ranks([2, 0, 3, 1])
    [1, 1, 3, 2]
    """
    if len(standings) > 20_000:
        return _by_radix(standings)
    seen: list[int] = []
    ranks = []
    for standing in standings:
        index = bisect_left(seen, standing)
        seen.insert(index, standing)
        ranks.append(index + 1)
    return ranks


def _by_radix(standings: Sequence[int]) -> list[int]:
    """An earlier arrival is better if, at the first bit where they differ, it has the 0.

    Each pass looks at one bit, with the arrivals that agree on all higher bits side by side and
    still in order of arrival.
    """
    values = np.asarray(standings, np.int32)
    arrival = np.arange(len(values), dtype=np.int32)
    ranks = np.ones(len(values), np.int32)
    for bit in reversed(range(int(values.max()).bit_length())):
        one = (values >> bit) & 1
        zeros_before = np.cumsum(1 - one, dtype=np.int32) - (1 - one)
        starts = np.diff(values >> (bit + 1), prepend=-1) != 0
        ranks += one * (zeros_before - np.maximum.accumulate(zeros_before * starts))
        order = np.concatenate([np.flatnonzero(one == 0), np.flatnonzero(one)])
        values, arrival, ranks = values[order], arrival[order], ranks[order]
    result = np.empty_like(ranks)
    result[arrival] = ranks
    return result.tolist()
