"""Comparisons count undelivered energy at `fleet.shortfall_cost`. The checks are plain sums of the table `days`."""

import numpy as np
import pandas as pd
import pytest

from gridlot.results import Results
from gridlot.results.formatting import shortfall_price
from gridlot.results.statistics.intervals import mean_interval
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, sweep
from gridlot.simulator.studies.stopping_rule import precision_entries

PRICE = 0.5
FLEET = {
    "lots": 500, "arrivals_per_day": 20, "chargers": 8, "plugs": 16, "foresight": "stated", "shortfall_cost": PRICE,
}  # fmt: skip
MARKET = {
    "fleet": FLEET,
    "nodes": {"2": {"tariff": {"energy": 0.1, "demand": 12}}, "3": {}},
    "calendar": {"start": "2024-01-29"},
    "day_ahead": {"patterns": 1},
    "operator": {"solver": "curve"},
}
POLICIES = {"policies": ["day-ahead", "on-arrival"], "workers": 1}


@pytest.fixture(scope="module")
def priced():
    """Three days of each of two months, at two nodes of which one has a tariff."""
    return batch(MARKET, 6, **POLICIES)


def without_the_column(results):
    tables = {name: results.table(name) for name in results.names}
    return Results.in_memory(tables | {"days": results.days.drop(columns="shortfall_cost")}, results.manifest)


def daily(days, values):
    """Day × policy, for all nodes."""
    return values.groupby([days["day"], days["policy"]]).sum().unstack()


def saved(costs):
    return (costs["on-arrival"] - costs["day-ahead"]).to_numpy()


def total(table):
    return table[(table["node"] == "all") & (table["policy"] == "day-ahead")].iloc[0]


@pytest.mark.parametrize("measure", ["effective_cost", "consumer_cost", "drivers_cost", "bill"])
def test_money_measures_include_it(priced, measure):
    days = priced.days.dropna(subset=measure)
    shortfall = daily(days, PRICE * (days["lowered_kwh"] + days["short_kwh"]))
    costs = daily(days, days[measure]) + shortfall
    saving, summary = total(priced.savings(measure=measure)), total(priced.summary(measure))
    assert saved(shortfall).mean() < -100
    assert saving["saving"] == pytest.approx(saved(costs).mean())
    assert saving["shortfall_saving"] == pytest.approx(saved(shortfall).mean())
    assert saving["percent"] == pytest.approx(100 * saved(costs).sum() / costs["on-arrival"].sum())
    assert summary["cost_mean"] == pytest.approx(costs["day-ahead"].mean())
    assert summary["shortfall_cost"] == pytest.approx(shortfall["day-ahead"].mean())


@pytest.mark.parametrize("measure", ["others_cost", "peak_mw", "short_kwh"])
def test_other_measures_leave_it_out(priced, measure):
    table = priced.savings(measure=measure)
    assert not table.pop("shortfall_saving").any()
    pd.testing.assert_frame_equal(table, without_the_column(priced).savings(measure=measure), check_exact=True)


def test_the_control_variate_and_the_stopping_rule_work_on_the_sum(priced):
    days, table = priced.days, priced.savings()
    expected = saved(daily(days, days["effective_cost"] + days["shortfall_cost"] - days["luck"]))
    found = total(table)[["expected_saving", "expected_saving_low", "expected_saving_high"]]
    assert days["luck"].any()
    assert found.tolist() == pytest.approx(mean_interval(expected, dependent=priced.manifest["dependent_days"]))
    reached = [precision_entries(one, 1)["precision"]["reached"] for one in (priced, without_the_column(priced))]
    assert reached[0] != reached[1]


def test_bills_keep_the_utilitys_bill_and_months_stay_the_sampling_units(priced):
    table = priced.bills().set_index(["month", "policy"]).sort_index()
    sums = priced.days.groupby(["month", "policy"])[["bill", "shortfall_cost"]].sum()
    np.testing.assert_allclose(table[["bill", "shortfall_cost"]], sums)
    np.testing.assert_allclose(table["bill_plus_shortfall"], sums.sum(axis=1))
    by_month = saved(sums.sum(axis=1).unstack()) / 3
    found = total(priced.savings(measure="bill"))[["saving", "saving_low", "saving_high"]]
    assert found.tolist() == pytest.approx(mean_interval(by_month))


def test_at_the_break_even_price_the_policies_cost_the_same(priced):
    days, row = priced.days, total(priced.savings(measure="bill"))
    price = row["break_even_price"] / 1000
    days = days.dropna(subset="bill")
    before = total(without_the_column(priced).savings(measure="bill"))
    assert price == pytest.approx(before["break_even_price"] / 1000)
    assert saved(daily(days, days["bill"] + price * days["short_kwh"])).sum() == pytest.approx(0, abs=1e-3)


def test_system_cost_includes_it_and_generation_cost_does_not():
    results = batch(load_scenario("nodal", {"fleet": FLEET, "operator.solver": "curve"}), 2, **POLICIES)
    days, system = results.days, results.system
    costs = daily(system, system["system_cost"]) + daily(days, days["shortfall_cost"])
    row = total(results.savings(measure="system_cost"))
    assert row["shortfall_saving"] < -100
    assert row["saving"] == pytest.approx(saved(costs).mean())
    assert row["expected_saving"] == pytest.approx(saved(costs - daily(days, days["luck"])).mean())
    generation = total(results.savings(measure="generation_cost"))["saving"]
    assert generation == pytest.approx(saved(daily(system, system["generation_cost"])).mean())


def test_a_sweep_may_set_it_at_only_some_points():
    unset = MARKET | {"fleet": FLEET | {"shortfall_cost": None}}
    results, plain = sweep(unset, {"fleet.shortfall_cost": [None, 0.25, 1]}, 2, **POLICIES), batch(unset, 2, **POLICIES)
    table = results.savings().query("node == 'all'")
    extra_kwh, without = table["extra_undelivered_kwh"].iloc[0], total(plain.savings())["saving"]
    assert table["saving"].iloc[0] == without
    assert table["saving"].tolist() == pytest.approx([without - price * extra_kwh for price in (0, 0.25, 1)])
    assert shortfall_price(results) == "0.25 to 1.00 $/kWh where that is set"
    assert shortfall_price(results, table.iloc[1].to_dict()) == "0.25 $/kWh"
    assert not [
        name for one in (plain.savings(), plain.summary(), plain.bills()) for name in one if "shortfall" in name
    ]
