"""`pacing` as docs/pacing.md states it, with no cache and no short cut."""

import math
from collections import Counter

from lookleap.engine import Quotas, Reason, Window
from lookleap.engine.policies.base import Adaptive
from lookleap.engine.policies.pacing import Pacing

TINY = 1e-9


class PlainPacing(Adaptive):
    name = "plain-pacing"
    uses_history = True
    fits = Pacing.fits

    def decide(self, arrival):
        if not arrival.fits:
            return Reason.NO_ROOM
        context, e = self.context, arrival.element
        better, worse, w = self.known(arrival)
        future = Future(context.constraint, context.held.values())
        left = future.budget
        for f, amount in [*better, (e, 0.7 * w)]:
            if future.cost(f) <= left:
                future.add(f, min(amount, future.room(f)))
        cost = future.cost(e)
        if future.room(e) > TINY and (not cost or cost * (1 + TINY) < 2 * future.budget):
            return Reason.AMONG_BEST
        if future.quotas:
            for (name, value), short in future.quotas.shortfalls(context.held.values()).items():
                alike = [n for f, n in [*better, (e, w), *worse] if value_of(f, name) == value]
                if value_of(e, name) == value and sum(alike) <= 3 * short + TINY:
                    return Reason.FILLING
        return Reason.OUTRANKED

    def known(self, arrival):
        """The better elements with their amounts, best first, the worse ones, and w."""
        context, seen = self.context, self.context.seen
        serials = seen.serials().tolist()
        history = context.history
        rounds = {}
        for index in range(len(history or ())):
            rounds.setdefault(history.round[index], []).append(index)
        ages = {number: age for age, number in enumerate(sorted(rounds, reverse=True))}
        v = {
            number: 0.85**age / sum(0.85**a for a in ages.values()) for number, age in ages.items()
        }
        good = []
        for members in rounds.values():
            merit_list = context.constraint.greedy(history.elements[i] for i in members)
            good += members[: 2 * len(merit_list[: context.constraint.rank]) + 4]
        g = sum(v[history.round[i]] for i in good)
        if not g or g < (context.constraint.rank or -2) + 2 - TINY:
            w = self.willing * context.clock.expected() / (len(seen) + 0.4)
            known = [(seen.elements[serial], w) for serial in serials]
            return known[: arrival.rank - 1], known[arrival.rank :], w

        t, ranks, scale = context.clock.progress(), context.history_ranks, 1
        if not isinstance(context.horizon, Window):
            mean = sum(v[number] * history.sizes[number] for number in v)
            scale = (len(ranks) + context.clock.expected()) / mean
        top, weight = [], 0
        while weight < g - TINY:
            weight += v[history.round[len(top)]]
            top.append(len(top))
        f = sum(v[history.round[i]] for i in good if history.time[i] > t)
        x = scale * sum(v[history.round[i]] for i in top if history.time[i] <= t)
        r = (sum(rank <= len(top) for rank in ranks[:-1]) + 2) / (x + 2)
        b = sum(rank == 1 for rank in ranks[:-1])
        a = (20 + g / 2) / max(1, r / 2, 1 / (2 * r)) ** 2 / (1 + (2 * b**2 / len(ranks)) ** 2)
        w = self.willing * f / (g - f + a)
        later = self.willing * scale * a / (g - f + a)
        known = [((ranks[s], 0, n), seen.elements[s], w) for n, s in enumerate(serials)]
        own = known[arrival.rank - 1][0]
        known += [
            ((i + 1, 1, 0), element, later * v[history.round[i]])
            for i, element in enumerate(history.elements)
            if history.time[i] > t
        ]
        known.sort(key=lambda entry: entry[0])
        better = [entry[1:] for entry in known if entry[0] < own]
        return better, [entry[1:] for entry in known if entry[0] > own], w


def value_of(element, attribute):
    return (element.attributes or {}).get(attribute) or None


class Future:
    def __init__(self, constraint, held):
        self.constraint = constraint
        quotas = getattr(constraint, "quotas", constraint)
        self.quotas = quotas if isinstance(quotas, Quotas) else None
        self.budget, self.counts, self.total = math.inf, Counter(), 0
        for element in held:
            self.add(element, 1)
        if self.quotas and self.quotas.budget is not None:
            self.budget = float(self.quotas.budget - self.quotas.spent(held))

    def cost(self, element):
        budgeted = self.quotas and self.quotas.budget is not None
        return float(self.quotas.cost_of(element)) if budgeted else 0

    def caps(self, element):
        if not self.quotas:
            return dict(self.constraint.chain_of(element))
        keys = [(name, value_of(element, name)) for name in self.quotas.attributes]
        return {key: self.quotas.cap(*key) for key in keys}

    def room(self, element):
        free = (self.constraint.rank or math.inf) - self.total
        rooms = [
            cap - self.counts[key] for key, cap in self.caps(element).items() if cap is not None
        ]
        for name, minimums in (self.quotas.at_least if self.quotas else {}).items():
            others = minimums.keys() - {value_of(element, name)}
            rooms.append(free - sum(max(minimums[o] - self.counts[name, o], 0) for o in others))
        return max(min([free, *rooms]), 0)

    def add(self, element, amount):
        self.total += amount
        self.budget -= amount * self.cost(element)
        for key in self.caps(element):
            self.counts[key] += amount
