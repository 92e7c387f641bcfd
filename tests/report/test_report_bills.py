"""Short steps, monthly bills and who pays, in the report and in a real browser."""

import pytest
from report_kit import PHONE, SMALL, floats, rows_of, text_of

from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep


def numbers(cells):
    return [float(cell.replace(",", "").replace("−", "-")) for cell in cells]


def test_the_animation_moves_by_steps(read, tmp_path):
    day = run("depot", day=2, out=tmp_path)
    reader = read(day, PHONE)
    assert reader.overflow() == 0
    for step, name in ((9, "02:00"), (94, "23:15")):
        reader.slide("day", step - 1)
        assert reader.text("#day .step") == f"From {name}"
        drawn = floats(reader.trace("day", 2)["y"])
        ev_kw = 1000 * day.steps["ev_mw"]
        assert drawn == pytest.approx(ev_kw.where(day.steps["step"] <= step), abs=1e-3, nan_ok=True)
        lit = sum(reader.trace("day", 0, "Charging")["marker"]["opacity"])
        assert lit == day.steps["cars_charging"][step - 1] > 0


def test_a_batch_shows_every_policys_bills_and_who_pays(read, billed):
    reader, bills = read(billed, PHONE), billed.bills()
    assert reader.overflow() == 0
    assert numbers(row[6] for row in reader.cells("bills")) == pytest.approx(bills["bill"], abs=0.006)
    fixed = reader.trace("bills", 0, "tariff")
    assert (fixed["x"], fixed["y"]) == (["2024-01", "2024-02"], [9e4, 9e4])
    paid = billed.days.groupby("policy", sort=False)["drivers_cost"].sum() / 4
    assert numbers(row[1] for row in reader.cells("who")) == pytest.approx(paid, abs=0.5)
    saved = rows_of(billed.savings(measure="drivers_cost"), node="all", policy="dynamic")["saving"].item()
    assert numbers(reader.cells("who")[0][2:3]) == pytest.approx([saved], abs=0.5)
    assert "A part of a month pays its demand and monthly charges in full: 2024-01 (2 days)" in reader.text("#bills")


def test_a_sweep_of_a_site_leads_with_the_bill(tmp_path):
    swept = sweep("depot", {"nodes.depot.tariff.demand": [0, 20]}, 2, workers=1, out=tmp_path)
    assert swept.bills()["demand_charge"].gt(0).tolist() == [False, False, True, True]
    assert "tariff lowers the bill by" in text_of(swept)


def test_a_nodal_day_in_short_steps_has_a_report(tmp_path):
    scenario = load_scenario(SMALL, {"market.design": "nodal", "calendar.step_minutes": 30})
    day = run(scenario, out=tmp_path)
    assert f"peaks at {day.system['peak_load_mw'].max():,.0f} MW" in text_of(day)
    assert len(day.table("buses")) == 24 * 5


def test_a_wholesale_saving_comes_with_the_bill_that_it_raises(tmp_path):
    keys = {"nodes.2.tariff": {"energy": 0.1, "demand": 12}, "fleet.lots": 9000, "fleet.planning": "per-vehicle"}
    results = batch(load_scenario(SMALL, keys), 2, policies=["hindsight", "flat"], workers=1, out=tmp_path)
    percent = results.savings(measure="bill")["percent"].iloc[-1]
    assert f"raises the bill under the tariff. Against flat: hindsight by {-percent:.2f} %" in text_of(results)
