"""A real search through the SDK, held against the engine in process."""

import asyncio
import json
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pytest

from lookleap.client import (
    Answer,
    AsyncClient,
    Between,
    Client,
    Element,
    FailedPrecondition,
    InvalidArgument,
    Offer,
    Quotas,
    Trace,
    Transversal,
    Uniform,
)
from lookleap.server import embedded
from lookleap.server.sessions import accepted
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from tests.streams import HIRING, applicants, offer_one

PEOPLE, LAST_YEAR = applicants(40, "new"), applicants(15, "old")
BEST_FIRST = sorted(LAST_YEAR, key=lambda offer: -offer.score)
SCORES = {offer.element.id: offer.score for offer in PEOPLE + LAST_YEAR}
KINDS = [{}, {"questions": True}, {"shared": True}]


def hire(session, people=PEOPLE):
    """The first who is accepted turns it down two arrivals later."""
    decisions = []
    for offer in people:
        decisions.append(offer_one(session, offer, SCORES))
        accepted = session.refresh().accepted
        if accepted and accepted[0].position + 2 == session.arrivals:
            session.decline(accepted[0].id)
    return decisions


def search(client, **settings):
    settings = {"count": Between(25, 60), "earlier": LAST_YEAR, "seed": 5} | settings
    return client.create_session(HIRING, **settings)


@pytest.mark.parametrize("policy", ["auto", "quantile"])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_search_that_is_cut_in_two_decides_as_the_engine_does(sqlite, kind, policy):
    with embedded(sqlite) as address, Client(address) as client:
        decisions = hire(search(client, name="s", policy=policy, **kind), PEOPLE[:20])
    with embedded(sqlite) as address, Client(address) as client:
        session = client.get_session("s", None if "questions" in kind else SCORES)
        decisions += hire(session, PEOPLE[20:])
        info = session.close()
    assert info.settings.matroid == HIRING
    assert list(info.settings.earlier) == [offer.element for offer in BEST_FIRST]
    secretary = info.settings.secretary(info.settings.plan(), 5)
    for (element, score, *_), decision in zip(PEOPLE, decisions, strict=True):
        seen = [*LAST_YEAR, *PEOPLE[: secretary.arrivals]]
        rank = 1 + sum(other.score > score for other in seen)
        how = (lambda a, b: SCORES[a] - SCORES[b]) if "questions" in kind else rank
        assert secretary.offer(element, how) == decision
        for id, after in info.declined_after.items():
            if after == secretary.arrivals:
                secretary.decline(id)
    assert len(info.declined) == 1
    assert [decision.id for decision in info.held] == list(secretary.seats.held)


@pytest.mark.parametrize("file", ["s.jsonl", "s.csv"])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_search_s_export_is_confirmed(client, address, lookleap, kind, file):
    hire(session := search(client, **kind))
    assert session.close().declined
    lookleap("sessions", "export", session.name, "-o", file, "--server", address)
    assert lookleap("audit", file, "--json").json["decisions"] == len(PEOPLE)


def test_audit_notices_a_changed_decline_key_standing_or_attribute(client, address, lookleap):
    hire(session := search(client, shared=True))
    at = session.close().accepted[0].position
    lookleap("sessions", "export", session.name, "-o", "s.jsonl", "--server", address)
    lines = Path("s.jsonl").read_text().splitlines()
    assert json.loads(lines[0])["lookleap_export"] == 2
    rejected = next(n for n, line in enumerate(lines) if '"reject"' in line)
    for position, change in [
        (at, {"declined_after": None}),
        (at, {"declined_after": at - 1}),
        (at, {"declined_after": 999}),
        (rejected, {"declined_after": 40}),
        (at, {"key": -1}),
        (at, {"key": "nan"}),
        (at, {"standing": {"rank": 9, "of": 9}}),
        (at, {"attributes": {"Team": "Web"}}),
    ]:
        record = {k: v for k, v in (json.loads(lines[position]) | change).items() if v is not None}
        changed = [*lines[:position], json.dumps(record), *lines[position + 1 :]]
        Path("changed.jsonl").write_text("\n".join(changed))
        assert lookleap("audit", "changed.jsonl").out.startswith("Not confirmed"), change


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_an_export_replays_to_its_own_decisions(client, address, lookleap, kind):
    session = search(client, **kind)
    for offer in PEOPLE:
        if offer_one(session, offer, SCORES):
            session.decline(offer.element.id)
    declined = session.close().declined
    lookleap("sessions", "export", session.name, "-o", "s.jsonl", "--server", address)
    assert lookleap("replay", "s.jsonl", "--json").json["accepted"] == declined != []
    if "questions" in kind:
        assert "too few" in lookleap("replay", "s.jsonl", "--policy", "forecast").refusal


def test_the_command_line_records_a_decline(client, address, lookleap):
    session = client.create_session(
        Quotas(1, at_least={"a": {"b": 1}}), count=3, policy="first-come"
    )
    session.offer("Ada", rank=1, attributes={"a": "b", "none": None})
    command = ["sessions", "decline", session.name, "--server", address]
    assert "was not accepted" in lookleap(*command, "Ben").refusal
    assert "Ada, at position 1: filling a seat (declined)" in lookleap(*command, "Ada").out
    shown = lookleap(*command, "Ada", "--json").json
    assert (shown["accepted"], shown["declined"]) == (["Ada"], ["Ada"])
    assert shown["unmet"] == [{"attribute": "a", "value": "b", "seats": 1}]


def test_the_asyncio_client_previews_and_declines(address):
    async def main():
        async with AsyncClient(address) as client:
            session = await client.create_session(
                Uniform(1), count=Between(1, 1), questions=True, earlier=["old"]
            )
            assert (await session.next_question("new")).other == "old"
            assert await session.next_question("new", {"old": Answer.BETTER}) is None
            assert await session.ask("new", {"old": Answer.BETTER})
            await session.decline("new")
            return await session.refresh()

    info = asyncio.run(main())
    assert (info.declined, info.held) == (["new"], [])


def test_a_session_in_parts_has_every_decline_even_one_made_meanwhile(client, monkeypatch):
    session = client.create_session(Uniform(9), count=20, policy="first-come")
    for id in "abcd":
        session.offer(id, rank=1)
    session.decline("d")
    show, parts = accepted.AcceptedSet.show, []

    def declining_between_parts(self, message, view):
        if len(parts) == 2:
            self.decline(pb.Decline(id="a", after=4, number=2))
        parts.append(show(self, message, view))

    monkeypatch.setattr(accepted, "PAGE_BYTES", 1)
    monkeypatch.setattr(accepted.AcceptedSet, "show", declining_between_parts)
    info = session.refresh()
    assert (info.declined, [each.id for each in info.held]) == (["d", "a"], ["b", "c"])


@pytest.mark.parametrize(
    "earlier",
    [
        {"a": 1, "b": 3, "c": 2},
        pd.Series([1, 3, 2]),
        [("a", 1), (Element("b"), 3), ["c", 2]],
        [Offer(Element("a"), 1), Offer(Element("b"), 3), Offer(Element("c"), 2)],
        np.array([1, 3, 2]),
        Trace(Uniform(1), list(map(Element, "abc")), [1, 3, 2]),
    ],
    ids=lambda earlier: type(earlier).__name__,
)
def test_earlier_scores_come_in_any_of_these_forms(client, earlier):
    session = client.create_session(Uniform(1), count=99, earlier=earlier)
    session.offer("a", score=2.5)
    client.get_session(session.name, {"a": 2.5}, earlier).offer("z", score=1.5)
    assert [entry.rank for entry in session.decisions()] == [2, 4]


def test_an_earlier_round_whose_scores_are_unknown_or_wrong_is_refused(client):
    name = client.create_session(Uniform(1), count=9, earlier={"a": 2, "b": 1}).name
    with pytest.raises(FailedPrecondition, match="2 of an earlier round"):
        client.get_session(name).offer("c", score=3)
    with pytest.raises(InvalidArgument, match='lacks "b"'):
        client.get_session(name, {"a": 2})
    with pytest.raises(InvalidArgument, match="another place"):
        client.get_session(name, {"a": 1, "b": 2})
    frame = pd.DataFrame({"score": [1]})
    unscored = [["a", ("b", 1)], {"a": pd.NA}, {"a": None}, [Offer(Element("a"), rank=1)]]
    for earlier in ("old.csv", {"a", "b"}, frame, [1, ("b", (1,))], *unscored):
        with pytest.raises(InvalidArgument, match=r"earlier|score of"):
            client.create_session(Uniform(1), count=9, earlier=earlier)
    with pytest.raises(InvalidArgument, match="no scores"):
        client.create_session(Uniform(1), count=9, earlier=["a"], shared=True)


def test_the_order_in_which_tied_earlier_elements_are_given_does_not_matter(client):
    tied = [(str(n), 1) for n in range(9)]
    settings = search(client, earlier=tied, shared=True).info.settings
    Random(1).shuffle(tied)
    assert search(client, earlier=tied).info.settings.earlier == settings.earlier
    reverse = replace(settings, earlier=settings.earlier[::-1])
    assert convert.settings_from(convert.settings_to(reverse)) == settings


def test_a_whole_number_will_do_as_an_id(client):
    session = client.create_session(Uniform(3), count=9, policy="first-come")
    assert session.offer(np.int64(7), score=np.float32(1)).id == "7"
    assert [d.id for d in session.stream([Offer(Element(8), 2), (9, 3)])] == ["8", "9"]
    session.decline(7)
    assert client.get_session(session.name, pd.Series({7: 1, 8: 2, 9: 3})).info.declined == ["7"]


@pytest.mark.parametrize("value", [np.True_, np.False_, True, None, pd.NA, np.array([1, 2]), "1"])
def test_what_is_no_answer_is_refused_and_decides_nothing(client, value):
    session = client.create_session(Uniform(2), count=9, questions=True)
    session.ask("a")
    with pytest.raises(InvalidArgument, match="compare returned"):
        session.offer("b", compare=lambda *_: value)
    with pytest.raises(InvalidArgument, match="Give an Answer"):
        session.ask("b", {"a": value})
    assert session.offer("b", compare=lambda *_: np.int64(-3)).place == 2


@pytest.mark.parametrize("shared", [False, True])
def test_a_missing_value_or_an_array_is_refused_wherever_it_stands(client, shared):
    session = client.create_session(Transversal(), count=9, shared=shared)
    good = {"id": "a", "score": 1, "slots": ["x"]}
    for value in (pd.NA, pd.NaT, np.nan, np.array([1.5, 2])):
        changes = [{name: value} for name in (*good, "group", "attributes", "timestamp")]
        for change in [*changes, {"score": None, "rank": value}, {"attributes": {"a": value}}]:
            with pytest.raises(InvalidArgument):
                session.offer(**good | change)
    assert session.offer(**good).position == 1


def test_a_shared_session_takes_only_scores_that_a_float_keeps_in_order(client):
    session = client.create_session(Uniform(1), count=9, shared=True)
    for score in ((1, 2), 2**53 + 1, 10**400, "3"):
        with pytest.raises(InvalidArgument, match='score of "a"'):
            session.offer("a", score=score)
    session.offer("a", score=Decimal("9.99"))
    assert [entry.key for entry in session.decisions()] == [9.99]
