"""Short generated streams, one that fits each policy."""

from dataclasses import replace
from random import Random

from lookleap.client import Element, Offer, Quotas, Uniform
from lookleap.lab.generate import generate

HIRING = Quotas(3, at_most={"team": 2, "city": {"Oslo": 1}}, at_least={"gender": {"F": 1}})


def trace_for(policy, size=60, seed=0):
    kind, rank = "applicants", 6
    if policy.startswith("graphic"):
        kind = "multigraph"
    elif policy in ("oblivious-partition", "rank2-mixture"):
        kind, rank = "tight-laminar", 2
    elif policy == "threshold":
        return replace(generate("tight-laminar", size, 1, seed).trace(), matroid=Uniform(5))
    elif policy in ("matching", "survival"):
        kind = "shifts" if policy == "matching" else "vectors"
    return generate(kind, size, rank, seed).trace()


def offers_for(policy, size=60, seed=0):
    trace = trace_for(policy, size, seed)
    return trace.matroid, list(map(Offer, trace.elements, trace.scores))


def applicants(count, prefix):
    """Offers for `HIRING`."""
    random = Random(prefix)
    values = {"city": ["Oslo", "Rome"], "gender": "FMM", "team": ["Web", "Ops", "Data"]}
    return [
        Offer(
            Element(f"{prefix} {n}", attributes={a: random.choice(v) for a, v in values.items()}),
            random.random(),
        )
        for n in range(count)
    ]


def offer_one(session, offer, scores=None):
    """By rank or score, or in a session by questions, by comparing these scores."""
    element, score, rank, timestamp = offer
    fields = {name: value for name, value in element._asdict().items() if value is not None}
    if session.info.settings.questions:
        return session.offer(**fields, compare=lambda a, b: scores[a] - scores[b])
    return session.offer(**fields, score=score, rank=rank, timestamp=timestamp)
