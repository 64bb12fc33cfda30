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
        empty = 4 if arrival.element.edge and not self.alike else 2
        gains = [empty if x is None else (x - quantile) / (x + quantile) for x in closings]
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
        return Element("", edge=(self.vertex(x, 0), self.vertex(x, 1)))

    def copy(self, x):
        count, random = len(self.seen), self.context.random
        if random() < self.clumping:
            return self.seen[int(x * count)]
        return self.seen[int(random() * min(count, 2 * x * count + 60))]

    def vertex(self, x, end):
        random, name = self.context.random, self.copy(x).edge[end]
        if self.alike:
            return self.vertices[int(random() * len(self.vertices))]
        if self.counts[name] > 1 or random() >= self.novelty:
            return name
        return f"new {int(random() * (len(self.vertices) - len(self.counts) or 1e15))}"

    def take_census(self):
        self.clumping, count = 0, len(self.seen)
        if self.seen[0].edge:
            self.counts = Counter(vertex for element in self.seen for vertex in element.edge)
            times = Counter(self.counts.values())
            self.novelty = times[1] / (times[1] + 2 * times[2] + 2)
            unmet = self.context.constraint.rank + 1 - len(self.counts)
            self.vertices = [*self.counts, *(f"new {n}" for n in range(unmet))]
            degrees = [self.counts[vertex] for vertex in self.vertices]
            self.alike = count**2 > 30 * len(degrees) and pstdev(degrees) ** 2 < 1.5 * fmean(
                degrees
            )
        elif len(set(data := list(map(self.context.constraint.likeness, self.seen)))) > 1:
            a = fmean(one == other for one, other in pairwise(data))
            b = sum(n * (n - 1) for n in Counter(data).values()) / (count * (count - 1))
            self.clumping = max(0, (a - b - 2 * math.sqrt(b * (1 - b) / count)) / (1 - b))
