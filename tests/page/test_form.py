"""The forms that start a search and change its settings."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from playwright.sync_api import expect

from lookleap.client import Between, Quotas, Uniform


def test_quotas_are_read_back_and_the_promise_states_its_conditions(visit, server):
    panel = visit(server[0], "#/new")
    panel.sees("No proof.")
    panel.choose("Proven")
    panel.add_quota("At least", 1, "team", "each")
    panel.sees("A minimum must name each team")
    for typed, read in [
        ("Web and Data", "Is “Web and Data” the name of one team?"),
        ('"Web, Data"', "At least 1 whose team is “Web, Data”."),
        ("Web, Data", "At least 1 whose team is “Web” and 1 whose team is “Data”."),
    ]:
        panel.fill({"Which": typed})
        panel.sees(read)
    panel.sees(re.compile(r"Proven\. .* at least a 3\d% chance"))
    panel.add_quota("At most", 2, "city", "Every city")
    panel.sees("At most 2 from each city.", "quotas on more than one category. The search will use")
    panel.press("Remove")

    panel.choose("Closing date")
    panel.fill({"Last day": "2999-01-31"})
    panel.sees("31 Jan 2999, 23:59 CET", "are spread evenly up to the closing date")
    panel.choose("Fill every seat")
    panel.sees("filling every seat by a closing date")


def test_a_pasted_round_of_any_length_is_previewed_as_it_was_read(visit, server):
    address, client = server
    panel = visit(address, "#/new")
    panel.add_quota("At least", 1, "team", "Web")
    panel.add_earlier('Team;Score;Full name\nweb;9;"Bo, ""B"""\n\nOps;7;Al')
    panel.sees("Left out: “Score”.")
    assert panel.rows() == [['Bo, "B"', "Web"], ["Al", "Ops"]]
    panel.fill({"Earlier candidates": '"Bo, Jr",Data\nAl'})
    panel.sees("Line 2 of the earlier round needs 2 columns: name and team.")

    names = [f"{number:0>150}" for number in range(110)]
    panel.fill({"Earlier candidates": "\t Web\n".join([*names, ""]), "Name of the search": "s"})
    panel.sees("The names in so long a list can be erased only by deleting the search.")
    panel.agree("Review and start", "Start")
    assert [element.id for element in client.get_session("s").info.settings.earlier] == names


def test_a_budget_and_a_closing_date_are_confirmed_changed_and_copied(visit, server):
    address, client = server
    client.create_session(Uniform(1), count=3, name="taken")
    panel = visit(address, "#/new")
    panel.add_quota("At least", 1, "team", "Web, Data")
    panel.choose("Closing date")
    panel.fill({"Name of the search": "taken", "Last day": "2999-01-31"})
    panel.press("Review and start")
    panel.sees("There is already a search named “taken”")
    panel.fill({"Name of the search": "Grants", "Budget": "12,5"})
    panel.fill({"Expected, fewest": 2, "Expected, most": 4})
    panel.sees("The budget is “12,5”")
    panel.fill({"Budget": "1,000.10"})
    panel.field("Name of the search").press("Enter")
    expect(panel.dialog).to_contain_text("3 seats.A budget of 1,000.10.")
    assert len(client.list_sessions()) == 1

    panel.agree("Start")
    panel.sees("2 to 4 candidates expected until 31 Jan 2999, 23:59 CET")
    session = client.get_session("Grants")
    quotas = Quotas(3, at_least={"team": {"Web": 1, "Data": 1}}, budget=Decimal("1000.10"))
    window = session.info.settings.horizon
    assert (session.info.settings.matroid, window.expected) == (quotas, Between(2, 4))
    assert window.end == datetime(2999, 1, 31, 23, tzinfo=UTC)
    panel.describe("Ada", team="Web", cost="1,200")
    panel.press("How good must they be?")
    panel.sees("No candidate with these details would get an offer now.")
    assert panel.meet("Ada", team="Web", cost="1,200") == "Pass on Ada"

    panel.press("Change settings")
    panel.fill({"Budget": "2000", "Last day": "2999-07-01", "Expected, most": 9})
    panel.agree("Review the changes", "Make the changes")
    panel.agree("Call back Ada", "Give the seat")
    panel.sees("1,200 of 2,000", "2 to 9 candidates expected until 1 Jul 2999, 23:59 CEST")
    panel.press("Change settings")
    panel.fill({"Budget": "100"})
    panel.press("Review the changes", "Make the changes")
    panel.sees("Those who hold a seat would not fit these limits.")
    panel.press("Cancel", "Cancel")

    panel.open("Copy settings")
    panel.fill({"Name of the search": "Grants\N{NO-BREAK SPACE}again"})
    panel.agree("Review and start", "Start")
    old, new = session.refresh().settings, client.get_session("Grants again").info.settings
    assert (new.matroid, new.horizon.end) == (old.matroid, old.horizon.end)
