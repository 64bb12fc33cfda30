"""A matching that depends on its set alone, and yet follows each change of it in one search.

Every pair of an element and a slot has a cost, hashed from their names. The cheapest matching is
unique, short of a collision of 128-bit sums, so it cannot show the order in which its members came.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from hashlib import blake2b
from heapq import heappop, heappush
from operator import itemgetter

from lookleap.engine.matroids import Member, Transversal
from lookleap.engine.matroids.base import by_key
from lookleap.engine.matroids.transversal import slots_of

_by_cost = itemgetter(0)


class Assignment:
    """The Hungarian method. Each member has the slot where its cost plus the price is least, and
    only a full slot has a price.
    """

    def __init__(self, matroid: Transversal) -> None:
        self._capacity = matroid.capacity
        self._costs: dict[Member, dict[str, int]] = {}
        self._slot: dict[Member, str] = {}
        self._price: dict[str, int] = defaultdict(int)
        self._occupants: dict[str, list[Member]] = defaultdict(list)
        """Best first."""
        self._moves: dict[str, dict[str, list[tuple[int, Member]]]] = defaultdict(dict)
        """For a slot, and another: who could move there and at what extra cost, cheapest first."""

    def seat_of(self, member: Member) -> tuple[str, int]:
        slot = self._slot[member]
        return slot, bisect_left(self._occupants[slot], member.key, key=by_key)

    def add(self, member: Member, displaced: Member | None = None) -> None:
        """`displaced` is on the member's circuit, so its slot refills and keeps its price."""
        if displaced:
            self._unseat(displaced)
            del self._costs[displaced]
        id = member.element.id
        self._costs[member] = {slot: _cost(id, slot) for slot in slots_of(member.element)}
        slot, entrants = self._search(member)
        while (mover := entrants[slot]) is not member:
            vacated = self._unseat(mover)
            self._seat(mover, slot)
            slot = vacated
        self._seat(member, slot)

    def _search(self, member: Member) -> tuple[str, dict[str, Member]]:
        """Dijkstra's, to a slot with room. Gives that slot, and who would enter each on the way."""
        price = self._price
        best = {slot: cost + price[slot] for slot, cost in self._costs[member].items()}
        entrants = dict.fromkeys(best, member)
        queue, full = sorted((far, slot) for slot, far in best.items()), []
        while True:
            far, slot = heappop(queue)
            if far > best[slot]:
                continue
            if len(self._occupants[slot]) < self._capacity(slot):
                break
            full.append(slot)
            for other, moves in self._moves[slot].items():
                further = far + moves[0][0] + price[other] - price[slot]
                if other not in best or further < best[other]:
                    best[other], entrants[other] = further, moves[0][1]
                    heappush(queue, (further, other))
        for passed in full:
            price[passed] += far - best[passed]
        return slot, entrants

    def _seat(self, member: Member, slot: str) -> None:
        self._slot[member], costs = slot, self._costs[member]
        insort(self._occupants[slot], member, key=by_key)
        for other in costs.keys() - {slot}:
            move = (costs[other] - costs[slot], member)
            insort(self._moves[slot].setdefault(other, []), move, key=_by_cost)

    def _unseat(self, member: Member) -> str:
        slot, number = self.seat_of(member)
        del self._slot[member], self._occupants[slot][number]
        costs, moves = self._costs[member], self._moves[slot]
        for other in costs.keys() - {slot}:
            del moves[other][bisect_left(moves[other], costs[other] - costs[slot], key=_by_cost)]
            if not moves[other]:
                del moves[other]
        return slot


def _cost(id: str, slot: str) -> int:
    pair = f"{len(id)}:{id}{slot}".encode(errors="surrogatepass")
    return int.from_bytes(blake2b(pair, digest_size=16).digest())
