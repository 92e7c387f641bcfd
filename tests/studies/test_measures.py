"""Savings in other measures than effective cost, and what the terminal leads with."""

import warnings

import numpy as np
import pandas as pd
import pytest
from study_kit import SMALL_OPTIONS, small

from gridlot.results import ResultsError, open_results
from gridlot.scenarios import InputError
from gridlot.simulator import batch, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

NODAL = {"market.design": "nodal", "fleet.planning": "per-vehicle"}
POLICIES = ["real-time", "hindsight", "flat"]


@pytest.fixture(scope="module")
def nodal():
    return batch(small(**NODAL), 12, policies=POLICIES, workers=1)


@pytest.fixture(scope="module")
def paper():
    return batch(small(), 6, policies=POLICIES, workers=1)


def saved(daily, policy="real-time"):
    """The mean of flat's figure less the policy's, from a series by day and policy."""
    return (daily.xs("flat", level="policy") - daily.xs(policy, level="policy")).mean()


def row(table, node="all", policy="real-time"):
    return table.set_index(["node", "policy"]).loc[node, policy]


@pytest.mark.parametrize("measure", ["system_cost", "generation_cost"])
def test_a_measure_of_the_system_is_the_sum_of_its_hours_and_has_no_node(nodal, measure):
    daily, table = nodal.system.groupby(["day", "policy"])[measure].sum(), nodal.savings(measure=measure)
    assert set(table["node"]) == {"all"}
    assert row(table)["saving"] == pytest.approx(saved(daily))
    assert row(table)["percent"] == pytest.approx(100 * saved(daily) / daily.xs("flat", level="policy").mean())
    assert row(nodal.summary(measure))["cost_mean"] == pytest.approx(daily.xs("real-time", level="policy").mean())
    assert row(nodal.summary("effective_cost"))[measure] == pytest.approx(row(nodal.summary(measure))["cost_mean"])
    assert np.isnan(row(nodal.summary("effective_cost"), "2")[measure])


def test_the_control_variate_applies_to_system_cost_and_effective_cost_alone(nodal):
    luck = saved(nodal.days.groupby(["day", "policy"])["luck"].sum())
    assert abs(luck) > 1
    for measure in ("system_cost", "effective_cost", "generation_cost", "consumer_cost", "peak_mw"):
        found = row(nodal.savings(measure=measure))
        taken = luck if measure in ("system_cost", "effective_cost") else 0
        assert found["saving"] - found["expected_saving"] == pytest.approx(taken, abs=1e-6)


def test_tables_keep_their_default_measure_name_it_and_warn_where_the_study_has_another(nodal, paper):
    for name in ("savings", "summary"):
        with pytest.warns(UserWarning, match='is in effective_cost.*Pass measure="system_cost"') as caught:
            by_default = getattr(nodal, name)()
        assert caught[0].filename == __file__
        with warnings.catch_warnings(action="error"):
            pd.testing.assert_frame_equal(by_default, getattr(nodal, name)(measure="effective_cost"))
            assert set(getattr(paper, name)()["measure"]) == set(by_default["measure"]) == {"effective_cost"}
            assert set(getattr(nodal, name)(measure="peak_mw")["measure"]) == {"peak_mw"}


def test_the_peak_of_all_nodes_is_that_of_their_sum_or_of_the_grid(nodal, paper):
    summed = paper.hours.eval("mw = fixed_mw + ev_mw").groupby(["day", "policy", "hour"])["mw"].sum()
    for results, load in ((paper, summed), (nodal, nodal.system.set_index(["day", "policy"])["load_mw"])):
        peaks, table = load.groupby(["day", "policy"]).max(), results.savings(measure="peak_mw")
        own = results.days.query("node == '3'").set_index(["day", "policy"])["peak_mw"]
        assert row(table)["saving"] == pytest.approx(saved(peaks))
        assert row(table, "3")["saving"] == pytest.approx(saved(own))
        for node, daily in (("all", peaks), ("3", own)):
            mine, found = daily.xs("real-time", level="policy"), row(results.summary("effective_cost"), node)
            assert (found["peak_mw"], found["mean_peak_mw"]) == pytest.approx((mine.max(), mine.mean()))


def test_a_measure_that_is_unknown_or_lacking_is_refused_before_and_after_the_days(nodal, paper, tmp_path):
    for results, settings, measure, reason in (
        (nodal, NODAL, "carbon", "Unknown measure 'carbon'. Choose from: effective_cost, "),
        (nodal, NODAL, "co2_t", "no CO2 rates"),
        (paper, {}, "system_cost", "no system_cost. Simulate with market.design = nodal"),
    ):
        with pytest.raises(ResultsError, match=reason):
            results.savings(measure=measure)
        with pytest.raises(InputError, match=reason):
            batch(small(**settings), 1, measure=measure, out=tmp_path / "never")
        assert not (tmp_path / "never").exists()
    assert nodal.summary("system_cost")["co2_t"].isna().all()


def test_each_point_of_a_sweep_has_the_savings_of_its_batch(nodal):
    swept = sweep(small(**NODAL), {"fleet.lots": [500, 2000]}, 12, policies=["real-time", "flat"], workers=1)
    for measure in ("system_cost", "peak_mw"):
        table = swept.savings(measure=measure)
        few, many = (row(table[table["fleet.lots"] == lots])["expected_saving"] for lots in (500, 2000))
        assert many == pytest.approx(row(nodal.savings(measure=measure))["expected_saving"])
        assert few != pytest.approx(many)


@pytest.mark.parametrize("measure", [None, "generation_cost"])
def test_precision_is_that_of_the_measure_that_leads(measure):
    results = batch(small(**NODAL), 5, policies=["real-time", "flat"], measure=measure, until_precision=1e-6, workers=1)
    found = row(results.savings(measure=measure or "system_cost"))
    half = (found["expected_percent_high"] - found["expected_percent_low"]) / 2
    assert results.manifest["precision"]["reached"] == pytest.approx(half)


def test_the_terminal_leads_with_system_cost_and_show_takes_another_measure(gridlot, tmp_path):
    options = "--set market.design=nodal --policy real-time,hindsight,flat --no-report --out b"
    status, out, _ = gridlot(f"batch --days 3 {options}")
    text, results = " ".join(out.split()), open_results(tmp_path / "b")
    assert status == 0
    assert text.index("The system on a mean day") < text.index("Saving in system cost") < text.index("Other savings")
    found = row(results.savings(measure="system_cost"))
    assert f"real-time {found['expected_percent']:.2f} {found['expected_percent_low']:.2f}" in text
    found = row(results.savings(measure="effective_cost"))
    assert "payments, $ real-time {expected_saving:,.0f} {expected_saving_low:,.0f} to ".format(**found) in text
    assert "hindsight minimises system cost, and can be beaten" in text
    assert "CO2" not in text
    assert "unserved" not in text

    assert gridlot("show b")[1] in out
    assert "Saving in peak load against flat" in gridlot("show b --measure peak_mw")[1]
    assert gridlot("show b --measure co2_t")[0] == 2
    assert open_results(tmp_path / "b").manifest["measure"] == "system_cost"
    gridlot(f"batch --resume --measure peak_mw {options}")
    assert "Saving in peak load" in gridlot(f"batch --resume --days 4 {options}")[1]


def test_a_run_tells_of_load_that_was_shed(gridlot, tmp_path):
    options = f"{' '.join(SMALL_OPTIONS)} --set fleet.lots=40000 --solver curve --no-report --out day"
    text = " ".join(gridlot(f"run nodal --policy on-arrival {options}")[1].split())
    shed = open_results(tmp_path / "day").system["unserved_mw"].sum()
    assert shed > 100
    assert f"unserved energy is {shed:,.0f} MWh under on-arrival" in text
    assert text.index("The system, costs in") < text.index("Settlement")
    assert "holds neither" in gridlot("show day --measure peak_mw")[2]
