import csv
import json
from pathlib import Path

import pytest

from lookleap.client import Uniform
from tests.streams import offers_for

SCORES = {f"=HYPERLINK({n})": n * 37 % 50 for n in range(50)}


@pytest.fixture
def export(lookleap, address):
    def export(session, file="export.jsonl"):
        assert (
            lookleap("sessions", "export", session.name, "-o", file, "--server", address).status
            == 0
        )
        return file

    return export


@pytest.fixture
def session(client):
    def session(questions=False, policy="greedy-improving", count=50):
        settings = {"count": count, "policy": policy, "questions": questions, "seed": 3}
        session = client.create_session(Uniform(4), **settings)
        for id, score in SCORES.items():
            if questions:
                session.offer(id, compare=lambda a, b: SCORES[a] - SCORES[b])
            else:
                session.offer(id, score=score)
        return session

    return session


@pytest.mark.parametrize("file", ["export.jsonl", "export.csv"])
@pytest.mark.parametrize("policy", ["greedy-improving", "graphic-mixture", "matching", "survival"])
def test_an_export_of_any_matroid_is_confirmed(lookleap, client, export, policy, file):
    matroid, offers = offers_for(policy)
    session = client.create_session(matroid, count=len(offers), policy=policy, fill=True)
    list(session.stream(offers))
    assert (
        f"Confirmed: every decision of session {session.name} (60)"
        in lookleap("audit", export(session, file)).out
    )


@pytest.mark.parametrize("questions", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"decision": "accept"},
        {"decision": "accept", "reason": "filling a seat"},
        {"reason": "no room"},
    ],
)
def test_one_altered_decision_is_caught(lookleap, export, session, questions, change):
    path = Path(export(session(questions)))
    assert lookleap("audit", path, "--json").json["confirmed"]
    records = list(map(json.loads, path.read_text().splitlines()))
    records[7] |= change
    path.write_text("\n".join(map(json.dumps, records)))
    result = lookleap("audit", path)
    assert result.status == 1
    assert result.out.startswith('Not confirmed: position 7, "=HYPERLINK(6)"')


def test_a_shortened_export_or_another_seed_is_caught(lookleap, export, session):
    path = Path(export(session()))
    text = path.read_text()
    path.write_text("\n".join(text.splitlines()[:-1]))
    assert "holds 49 of the session's 50" in lookleap("audit", path).out
    path.write_text(text.replace('"seed": "3"', '"seed": "4"'))
    assert "the seed is not the one" in lookleap("audit", path).out


def test_an_open_session_s_export_has_no_seed_and_cannot_be_audited(lookleap, export, session):
    path = Path(export(session(count=99)))
    assert "seed" not in path.read_text()
    assert "Close it" in lookleap("audit", path).refusal


def test_a_csv_export_holds_no_formula(lookleap, export, session):
    path = Path(export(session(), "export.csv"))
    cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
    assert "'=HYPERLINK(0)" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert lookleap("audit", path).status == 0


@pytest.mark.parametrize("recorded", [{}, {"questions": True, "policy": "survival"}])
def test_an_export_is_replayed_under_another_policy(lookleap, export, session, recorded):
    result = lookleap("replay", export(session(**recorded)), "--policy", "threshold", "--json").json
    assert result["accepted"] == [d.id for d in session(policy="threshold").refresh().accepted]
    assert result["optimum"] == sorted(SCORES, key=SCORES.get, reverse=True)[:4]


def test_too_few_recorded_comparisons_are_said(lookleap, export, session):
    file = export(session(questions=True))
    assert "comparisons are too few" in lookleap("replay", file, "--policy", "survival").refusal


def test_an_export_is_replayed_under_its_own_policy_and_fill_by_default(lookleap, export, client):
    matroid, offers = offers_for("auto")
    settings = {"count": 60, "policy": "greedy-improving:p=0.9", "fill": True, "seed": 1}
    session = client.create_session(matroid, **settings)
    accepted = [decision.id for decision in session.stream(offers) if decision.accepted]
    assert lookleap("replay", export(session), "--json").json["accepted"] == accepted != []


def test_ranks_that_were_never_asked_for_raise_no_warning(lookleap, export, session):
    recorded = session(questions=True, policy="greedy-improving:p=0.99")
    result = lookleap("replay", export(recorded), "--policy", "threshold", "--json").json
    assert result["accepted"] == [d.id for d in session(policy="threshold").refresh().accepted]
    assert result["warnings"] == []


def test_a_replay_says_when_its_export_is_not_the_whole_stream(lookleap, export, session):
    path = Path(export(session(count=99)))
    assert "only 50 of its 99 arrivals" in lookleap("replay", path).err
    path.write_text("\n".join(path.read_text().splitlines()[:-1]))
    assert "holds 49 of the session's 50" in lookleap("replay", path).refusal
