"""`forecast` as its page states it, one imagined element at a time, for groups and edges."""

import math
from collections import Counter
from itertools import pairwise
from statistics import fmean, pstdev

from lookleap.engine import Constraint, Element, Needs, Policy, Reason


class PlainForecast(Policy):
    name = "plain-forecast"
    kinds = (Constraint,)
    needs = Needs.STANDING
    adapts = True

    def decide(self, arrival):
        if not arrival.fits:
            return Reason.NO_ROOM
        self.seen = list(self.context.seen)
        self.take_census()
        quantile = (arrival.rank - 0.3) / (len(self.seen) + 0.4)
        closings = [self.closing(arrival.element) for _ in range(32)]
        gains = [2 if x is None else (x - quantile) / (x + quantile) for x in closings]
        return Reason.AMONG_BEST if fmean(gains) >= -0.25 * pstdev(gains) else Reason.OUTRANKED

    def closing(self, element):
        context, left = self.context, 1.0
        span = context.constraint.span()
        for held in context.held.values():
            span.add(held)
        for remaining in range(context.clock.to_come(context.random), 0, -1):
            left *= context.random() ** (1 / remaining)
            if span.fits(imagined := self.imagine(1 - left)):
                span.add(imagined)
                if not span.fits(element):
                    return 1 - left
        return None

    def imagine(self, x):
        if self.seen[0].edge is None:
            return self.copy(x)
        return Element("", edge=tuple(self.vertex(self.copy(x).edge[end]) for end in (0, 1)))

    def copy(self, x):
        count, random = len(self.seen), self.context.random
        if random() < self.clumping:
            return self.seen[int(x * count)]
        return self.seen[int(random() * min(count, 2 * x * count + 60))]

    def vertex(self, name):
        if self.counts[name] > 1 or self.context.random() >= self.novelty:
            return name
        unmet = self.context.constraint.rank + 1 - len(self.counts)
        return f"new {int(self.context.random() * (unmet if unmet > 0 else 1e15))}"

    def take_census(self):
        self.clumping, count = 0, len(self.seen)
        if self.seen[0].edge:
            self.counts = Counter(vertex for element in self.seen for vertex in element.edge)
            times = Counter(self.counts.values())
            self.novelty = times[1] / (times[1] + 2 * times[2] + 2)
        elif len(set(data := list(map(self.context.constraint.likeness, self.seen)))) > 1:
            a = fmean(one == other for one, other in pairwise(data))
            b = sum(n * (n - 1) for n in Counter(data).values()) / (count * (count - 1))
            self.clumping = max(0, (a - b - 2 * math.sqrt(b * (1 - b) / count)) / (1 - b))
