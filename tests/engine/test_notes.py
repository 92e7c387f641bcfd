"""What a scenario is told before its first step: keys without effect, and loads that no grid could serve."""

import pytest
from simulate import PAPER, SMALL, simulate, world, write_cars

from gridlot.simulator import batch, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

REPLAY = {"nodes": {"2": {"market": str(PAPER / "table1.csv")}}}
LOGGED = {"nodes": {"2": {"sessions": str(PAPER / "lot.csv")}}}
ONE_BUS = {"network": {"case": "grid30", "ev_buses": [7]}, "day_ahead": {"scenarios": 1}}
KINDS = {"fleet": {"kinds": {"a": {"lots": 3}, "b": {"lots": 5}}}}


@pytest.mark.parametrize(
    ("scenario", "key", "value", "idle"),
    [
        (ONE_BUS, "fleet.lots", 7, True),
        (ONE_BUS, "nodes.7.fleet.lots", 7, False),
        (ONE_BUS, "network.ev_share", 0.2, False),
        (ONE_BUS, "network.load_scale", 0.9, False),
        ("paper", "network.ev_share", 0.2, True),
        ("paper", "network.load_scale", 0.5, True),
        ("paper", "fleet.lots", 7, False),
        ("paper", "calendar.clearing_time", 3, True),
        ("paper", "fleet.safety_margin_hours", 3, True),
        ("paper", "nodes.3.fleet.departure_error_hours", 3, True),
        ("overnight", "fleet.safety_margin_hours", 3, False),
        ({"prices": {"spike_probability": 0}}, "prices.spike_location", 3, True),
        (KINDS, "fleet.lots", 7, True),
        (KINDS, "fleet.kinds.a.chargers", 70, False),
        (LOGGED, "fleet.arrival_mean", 9, True),
        (LOGGED, "fleet.arrivals_per_day", 9, True),
        (LOGGED, "fleet.chargers", 9, False),
        (LOGGED, "nodes.2.fixed_share", 0.5, False),
        (REPLAY, "day_ahead.clearings", 9, True),
        (REPLAY, "demand.fixed_load", "drawn", True),
        (REPLAY, "nodes.2.fixed_share", 0.5, True),
    ],
)
def test_a_key_gets_a_note_just_where_it_changes_nothing(scenario, key, value, idle):
    before, after = world(scenario), world(scenario, {key: value})
    assert not any("no effect" in note for note in before.notes)
    assert any(f"{key} has no effect" in note for note in after.notes) == idle
    assert simulate(before, ["dynamic"])[0].equals(simulate(after, ["dynamic"])[0]) == idle


def test_a_key_that_no_listed_policy_reads_gets_a_note():
    scenario = world("paper", SMALL | {"tariffs.peak_markup": 0.5}).scenario
    assert run(scenario, solver="curve").manifest["notes"] == [
        "tariffs.peak_markup has no effect without the policy tou."
    ]
    assert batch(scenario, 1, policies=["tou", "flat"]).manifest["notes"] == []


def test_a_load_beyond_all_generation_gets_a_note():
    crowded = world("paper", {"fleet.lots": 1000})
    hours, _ = simulate(crowded, ["dynamic", "real-time", "on-arrival"])
    peak_mw = hours.eval("fixed_mw + ev_mw").groupby([hours["policy"], hours["hour"]]).sum().max()
    [note] = crowded.notes
    assert "can reach 9,870 MW, and pjm5 generates at most 7,200 MW" in note
    assert 7200 < peak_mw <= 9870
    assert world("paper").notes == world("grid30").notes == ()


def test_cars_that_are_faster_than_their_chargers_get_a_note(tmp_path):
    (tmp_path / "fast.csv").write_text("arrival,departure,energy_kwh,charger_kw\n8,8.5,50,150\n9,19,50,150\n")
    slow = write_cars(tmp_path / "slow.csv", [(8, 8.5, 50)])
    assert "1 of 2 cars charge at up to 150 kW" in world("paper", {"nodes.2.sessions": tmp_path / "fast.csv"}).notes[-1]
    assert not any("Raise fleet.charger_kw" in note for note in world("paper", {"nodes.2.sessions": slow}).notes)
