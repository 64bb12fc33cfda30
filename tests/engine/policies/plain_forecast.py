"""`forecast` as its page states it, one imagined element at a time.

It covers groups, attributes and edges, under a count and with no `fill`.
"""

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
        self.estimate()
        q = (arrival.rank - 0.3) / (len(self.seen) + 0.4)
        closings = [self.closing(arrival.element) for _ in range(32)]
        gains = [0.2 + (1 - q) / (1 + q) if x is None else (x - q) / (x + q) for x in closings]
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
        random, count = self.context.random, len(self.seen)
        pool = int(min(count, 2 * x * count + 60))
        if self.seen[0].edge:
            return Element("", edge=(self.vertex(pool), self.vertex(pool)))
        copy = self.seen[int(x * count) if random() < self.clumping else int(random() * pool)]
        uniform = {
            attribute: self.one_of(values)
            for attribute, (values, weight) in self.many.items()
            if random() < (1 - self.clumping) * weight / (weight + pool)
        }
        return copy._replace(attributes=copy.attributes | uniform) if uniform else copy

    def vertex(self, pool):
        if self.context.random() < self.weight / (self.weight + 2 * pool):
            return self.one_of(self.vertices)
        return self.one_of(self.one_of(self.seen[:pool]).edge)

    def one_of(self, options):
        return options[int(self.context.random() * len(options))]

    def estimate(self):
        self.clumping, self.many, count = 0, {}, len(self.seen)
        constraint, to_come = self.context.constraint, self.context.clock.expected()
        if self.seen[0].edge:
            degrees = Counter(vertex for element in self.seen for vertex in element.edge)
            self.vertices, self.weight = smoothed(degrees, constraint.rank + 1 - len(degrees))
            return
        if len(set(data := list(map(constraint.likeness, self.seen)))) > 1:
            a = fmean(one == other for one, other in pairwise(data))
            b = sum(n * (n - 1) for n in Counter(data).values()) / (count * (count - 1))
            self.clumping = max(0, (a - b - 2 * math.sqrt(b * (1 - b) / count)) / (1 - b))
        for attribute in getattr(constraint, "attributes", ()):
            counts = Counter(element.attributes[attribute] for element in self.seen)
            times = Counter(counts.values())
            unseen = min(times[1] * (times[1] - 1) // (2 * times[2] + 2), to_come)
            if len(counts) + unseen > 16:
                self.many[attribute] = smoothed(counts, unseen)


def smoothed(counts, unseen):
    """All the V names, and αV."""
    names = [*counts, *(f"new {n}" for n in range(unseen))]
    likelihood = {
        alpha: math.lgamma(alpha * len(names))
        - math.lgamma(alpha * len(names) + counts.total())
        + sum(math.lgamma(alpha + count) - math.lgamma(alpha) for count in counts.values())
        for alpha in (2.0**n for n in range(-4, 7))
    }
    weights = [math.exp(each - max(likelihood.values())) for each in likelihood.values()]
    return names, len(names) * math.exp(fmean([*map(math.log, likelihood)], weights))
