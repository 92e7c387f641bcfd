"""Short steps and monthly bills in the report's text."""

from report_kit import SMALL, text_of

from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep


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
