"""Two pages at work on one search, and replies that never come."""

import pytest
from playwright.sync_api import expect

from lookleap.client import Quotas, Uniform

SETTINGS = {"count": 30, "questions": True, "policy": "best", "seed": 1, "keep_open": True}


@pytest.fixture
def session(server):
    return server[1].create_session(Quotas(3, {"team": 1}), name="s", **SETTINGS)


def test_two_pages_that_enter_one_name_and_team_get_two_people_and_one_team(visit, server, session):
    one, two = visit(server[0], "#/search/s"), visit(server[0])
    two.stop_watching()
    two.go_to("s")
    assert two.enter("ada", team="web") == "Is this right?"
    one.meet("Ada", team="Web")
    assert two.key("c") == "Is this the same person?"
    assert two.advance("No, someone else") == "Is ada better or worse than Ada (candidate 1)?"
    two.key("b")
    two.advance("Change the details")
    assert two.enter("Ada") == "Is this right?"
    two.sees("Better than Ada (candidate 1)")
    assert two.key("c") == "Pass on Ada (candidate 2)"
    assert [entry.element.attributes for entry in session.decisions()] == [{"team": "Web"}] * 2

    assert one.enter(" ADA", team="Web") == "Is this the same person?"
    assert one.advance("Yes, the same person") == "Pass on Ada (candidate 1)"
    assert session.refresh().arrivals == 2


def test_a_dialog_acts_only_on_the_search_that_it_was_shown_for(visit, server, session):
    address, client = server
    session.close()
    panel = visit(address)
    panel.open("Closed")
    panel.press("Rename")
    panel.page.go_back()
    expect(panel.dialog).to_be_hidden()

    panel.stop_watching()
    panel.open("Closed")
    panel.press("Delete")
    expect(panel.dialog).to_contain_text("Delete s?")
    client.delete_session("s")
    client.create_session(Uniform(1), name="s", **SETTINGS)
    panel.press("Delete it")
    expect(panel.dialog).to_contain_text("This search has been deleted, so nothing was changed.")
    assert [info.name for info in client.list_sessions()] == ["s"]


def test_after_a_lost_reply_the_page_shows_what_is_stored(visit, server):
    address, client = server
    panel = visit(address, "#/new")
    panel.stop_watching()
    panel.lose_replies("CreateSession", "SetNotes", "Offer", "Appoint", "Decline")
    panel.lose_replies("AmendSession", "CloseSession", "DeleteSession")
    panel.fill({"Name of the search": "s"})
    panel.agree("Review and start", "Start")

    panel.enter("Ada")
    panel.block("ListDecisions")
    assert panel.key("c") == "The decision on Ada is not known yet"
    panel.page.unroute("**/ListDecisions")
    assert panel.advance("Send again") == "Pass on Ada"
    panel.agree("Call back Ada", "Give the seat")
    panel.agree("Declined? Ada", "Record the decline")
    panel.press("Change settings")
    panel.fill({"Seats": 4})
    panel.agree("Review the changes", "Make the changes")
    panel.agree("Edit Ada", "Erase", "Erase the name")
    panel.sees("Name erased (candidate 1) declined the offer", "4 seats free")

    panel.block("AmendSession")
    panel.press("End arrivals", "End arrivals")
    expect(panel.dialog).to_contain_text("The server did not answer.")
    panel.agree("Cancel", "Close search", "Close it")
    assert client.get_session("s").info.events == 5
    panel.agree("Delete", "Delete it")
    panel.sees("Take this one, or wait?")
    assert client.list_sessions() == []


def test_the_list_shows_progress_follows_changes_and_can_be_filtered(visit, server, session):
    address, client = server
    panel = visit(address)
    panel.sees("0 of 3 seats taken · 0 of 30 candidates seen")
    session.ask("Ada")
    session.appoint("Ada")
    session.set_notes(None, {"title": "Round 200"})
    session.close()
    for number in range(29):
        client.create_session(Uniform(1), count=3, questions=True, name=f"Round {number}")
    panel.fill({"Find by name": "round 2"})
    panel.sees("Showing 11 of 30.")
    panel.field("Show").select_option("Closed")
    panel.sees("Showing 1 of 30.", "1 of 3 seats taken · 1 of 30 candidates seen")
