"""The pages, in a real browser with no network."""

import shlex
from pathlib import Path

import pytest

HOSTILE = "<img src=x onerror=document.title='run'>"


@pytest.fixture
def report(lookleap, page):
    def open_report(*arguments):
        result = lookleap(*arguments, "--html", "report.html", "--json").json
        page.context.set_offline(True)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path("report.html").resolve().as_uri())
        assert len(requests) == 1
        assert page.locator("svg").first.bounding_box()["width"] > 600
        return result

    rows = "".join(f"{HOSTILE}{n},{n * 37 % 100}\n" for n in range(100))
    Path("trace.csv").write_text("id,score\n" + rows)
    return open_report


def test_a_replay_s_page_marks_the_sample_the_accepted_and_the_optimum(report, page):
    result = report("replay", "trace.csv", "--pick", 5, "--shuffle", "--seed", 1)
    dots = page.locator("svg .role-mark.mark-symbol")
    assert dots.locator("path[fill='#0072b2']").count() == len(result["accepted"]) > 0
    assert dots.locator("path[stroke='#d55e00']").count() == 5
    assert page.locator("svg .role-mark.mark-rect path").bounding_box()["width"] > 50
    assert page.locator("td", has_text=HOSTILE).count() >= 5
    assert (page.title(), page.locator("img").count()) == ("Replay of trace.csv", 0)


def test_a_comparison_s_page_has_each_policy_with_its_guarantee_and_a_sweep(report, page):
    result = report("compare", "trace.csv", "--pick", 3, "--trials", 20, "--workers", 1, "--sweep")
    side_by_side, sweep = page.locator("svg").all_text_contents()
    for word in ["proven", "seats filled", *(entry["policy"] for entry in result["policies"])]:
        assert word in side_by_side
    assert "greedy-improving" in sweep


def test_a_comparison_s_page_answers_and_its_command_repeats_it(report, page, lookleap):
    result = report("compare", "trace.csv", "--pick", 3, "--trials", 5, "--workers", 1)
    assert page.locator("p").all_inner_texts()[:2] == [
        result["advice"],
        "Constraint: at most 3 in all.",
    ]
    assert lookleap(*shlex.split(page.locator("pre").inner_text())[1:]).json == result


def test_two_variants_of_a_policy_are_two_lines_of_the_sweep(report, page):
    variants = [f"--policy=rank2-mixture:epsilon={epsilon}" for epsilon in (0.1, 0.9)]
    report("compare", "trace.csv", "--pick=2", "--trials=2", "--workers=1", "--sweep", *variants)
    measured = page.locator("svg").last.locator(".mark-line path[stroke-dasharray='1,0']")
    lines = [(path.get_attribute("stroke"), path.get_attribute("d")) for path in measured.all()]
    assert [path.count("L") for _, path in lines] == [8, 8]
    assert len(dict(lines)) == 2


def test_a_replay_s_page_shows_attributes_and_who_declined(report, page):
    rows = "".join(f"{n * 37 % 100},{n % 3},{HOSTILE}{n % 4},{n % 2}\n" for n in range(100))
    Path("trace.csv").write_text("score,team,city,no\n" + rows)
    flags = "--pick 6 --quota team=3 --quota city=3 --declines no --shuffle --seed 1"
    result = report("replay", "trace.csv", *flags.split())
    hollow = page.locator("svg .role-mark.mark-symbol path[stroke='#0072b2']")
    assert hollow.count() == page.locator("td", has_text="declined").count()
    assert hollow.count() == len(result["declined"]) > 0
    assert page.locator("th").all_inner_texts()[:3] == ["id", "city", "team"]
    assert page.locator("img").count() == 0


def test_a_load_test_s_page_has_the_latency_percentiles(report, page):
    report("loadtest", "--duration", 0.3, "--sessions", 2, "--workers", 1)
    assert "p99" in page.locator("svg").text_content()
    assert page.get_by_text("Every accepted set was allowed.").is_visible()


def test_a_backtest_s_page_has_each_round_and_who_was_taken_in_the_one_chosen(report, page):
    rows = "".join(f"{HOSTILE}'{n // 30},{n * 37 % 100},{1 + n % 7}\n" for n in range(120))
    Path("trace.csv").write_text("lot,score,cost\n" + rows)
    flags = ["--round", "lot", "--budget", 12, "--cost", "cost", "--policy", "pacing"]
    result = report("backtest", "trace.csv", *flags, "--workers", 1, "--show", f"{HOSTILE}'2")
    by_round, arrivals, spending = page.locator("svg").all()
    assert by_round.text_content().count(HOSTILE[:10]) == 3
    taken = [entry["rounds"][1]["held"] for entry in (*result["policies"], result["baseline"])]
    dots = arrivals.locator(".role-mark.mark-symbol path[fill='#0072b2']")
    assert dots.count() == sum(map(len, taken)) > 0
    assert spending.locator(".role-mark.mark-line path").count() == 3
    assert page.locator("p").first.inner_text() == result["advice"]
    assert (page.title(), page.locator("img").count()) == ("Backtest of trace.csv", 0)


def test_a_replay_s_page_shows_the_money_spent_under_a_budget(report, page):
    Path("trace.csv").write_text(
        "score,cost\n" + "".join(f"{n * 37 % 100},2.5\n" for n in range(50))
    )
    result = report("replay", "trace.csv", "--budget", 10, "--cost", "cost", "--per-cost")
    spent = f"Spent: {2.5 * len(result['accepted']):g} of 10, against the optimum's 10."
    assert page.get_by_text(spent).is_visible()
    assert page.locator("svg").last.locator(".role-mark.mark-line path").count() == 2
