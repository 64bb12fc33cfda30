import pytest

from lookleap.engine import Decision, Element, Quotas, Reason, Transversal
from lookleap.lab.load.allowed import is_allowed

ROTA = Transversal({"Sat": 1, "Sun": 1}, assign=True)
ELEMENTS = {id: Element(id, slots=("Sat", "Sun")) for id in "ab"}


def accepted(*slots):
    return [Decision(1, id, Reason.AMONG_BEST, 0.5, s) for id, s in zip("ab", slots, strict=True)]


@pytest.mark.parametrize("second", ["Sat", "Mon", None])
def test_an_assigned_slot_that_is_full_unlisted_or_missing_is_not_allowed(second):
    assert is_allowed(ROTA, accepted("Sat", "Sun"), ELEMENTS)
    assert not is_allowed(ROTA, accepted("Sat", second), ELEMENTS)


def test_an_overspent_budget_is_not_allowed():
    asks = {id: Element(id, attributes={"cost": "0.2"}) for id in "ab"}
    assert not is_allowed(Quotas(budget="0.39"), accepted(None, None), asks)


@pytest.mark.parametrize(
    "flags", ["--budget 99 --cost minutes --per-cost --shared", "--slots queue --assign --stream"]
)
def test_a_load_test_serves_a_budget_and_assigned_slots(lookleap, address, flags):
    lookleap("generate", "alerts", "--size", 40, "-o", "t.csv")
    shape = ["--duration=0.2", "--sessions=2", "--workers=1", "--json", "--server", address]
    [result] = lookleap("loadtest", "t.csv", *flags.split(), *shape).json["policies"]
    assert (result["errors"], result["disallowed"]) == (0, 0)
    assert result["decisions"] > 0
