"""Savings and summaries against plain pandas, and how they are printed."""

import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from gridlot.results import Results, ResultsError, figures, make_manifest
from gridlot.results.sections.cautions.sampling import interval_cautions
from gridlot.results.storage.recorder import DayBlock, Recorder
from gridlot.results.terminal.summary import print_summary

POLICIES = ["dynamic-strict", "flat"]


def made_up(count=200, nodes=("a", "b"), kind="batch", **more):
    """Days whose costs swing widely, while one policy is always about 100 $ cheaper. The nodes peak at other hours."""
    rng = np.random.default_rng(1)
    levels = {"day": range(1, count + 1), "policy": POLICIES, "node": nodes}
    days = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    cost = rng.normal(5e6, 1e5, count)[days["day"] - 1] + (days["policy"] == "flat") * rng.normal(100, 5, len(days))
    days = days.assign(effective_cost=cost, consumer_cost=cost, operator_revenue=0.0, ev_mwh=9.0, short_kwh=1.0)
    days["cars_short"] = days["day"] % 2
    hours = days[["day", "policy", "node"]].merge(pd.DataFrame({"hour": [1, 2]}), how="cross")
    hours = hours.assign(
        fixed_mw=hours["day"] * 1.0, ev_mw=10.0 * ((hours["hour"] == 1) == (hours["node"] == nodes[0]))
    )
    facts = {"scenario": {"seed": 1}, "solver": "curve", "inputs": {}, "policies": POLICIES, "days_done": count}
    return Results.in_memory({"days": days, "hours": hours}, make_manifest(kind, **facts | more))


def printed(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    return console.file.getvalue()


def test_savings_are_paired_by_day_and_added_over_nodes():
    results = made_up()
    savings = results.savings().set_index("node")
    total = results.days.pivot_table("effective_cost", "day", "policy", "sum")
    saved = total["flat"] - total["dynamic-strict"]
    assert list(savings.index) == ["a", "b", "all"]
    assert savings.loc["all", ["saving", "saving_median", "percent", "days_better"]].tolist() == pytest.approx(
        [saved.mean(), saved.median(), 100 * saved.mean() / total["flat"].mean(), 1]
    )
    assert 198 < savings.loc["all", "saving_low"] < saved.mean() < savings.loc["all", "saving_high"] < 202
    assert results.savings("dynamic-strict")["saving"].tolist() == pytest.approx(-savings["saving"])
    with pytest.raises(ResultsError, match="'tou' was not simulated"):
        results.savings("tou")


def test_the_summary_has_the_tail_and_the_peak_of_the_summed_load():
    results = made_up()
    summary = results.summary().set_index(["node", "policy"])
    cost = results.days.query("node == 'a' and policy == 'flat'")["effective_cost"]
    assert summary.loc[("a", "flat"), ["cost_median", "cost_p95", "cost_cvar", "peak_mw"]].tolist() == pytest.approx(
        [cost.median(), cost.quantile(0.95), cost.nlargest(10).mean(), 210]
    )
    assert summary.loc[("all", "flat"), ["peak_mw", "mean_peak_mw", "cars_short"]].tolist() == [410, 211, 1]


def test_statistics_of_parts_equal_those_of_the_whole(tmp_path):
    whole = made_up()
    recorder = Recorder(whole.manifest | {"days_done": 0}, tmp_path)
    recorder.begin()
    assert recorder.results().savings().empty
    assert recorder.results().summary().empty
    for days in (range(1, 8), range(8, 120), range(120, 201)):
        tables = {name: whole.table(name) for name in whole.names}
        recorder.add(DayBlock(days, {name: table[table["day"].isin(days)] for name, table in tables.items()}))
        recorder.flush()
    assert len(list(recorder.results().parts("days"))) == 3
    pd.testing.assert_frame_equal(recorder.results().savings(), whole.savings())
    pd.testing.assert_frame_equal(recorder.results().summary(), whole.summary())


def test_dependent_days_widen_the_interval_of_a_drifting_saving():
    widths = []
    for dependent in (False, True):
        results = made_up(dependent_days=dependent)
        results.days["effective_cost"] += (results.days["policy"] == "flat") * results.days["day"]
        widths.append(results.savings().eval("percent_high - percent_low").iloc[-1])
    assert widths[1] > 3 * widths[0]


def test_a_day_that_dominates_is_pointed_out():
    results = made_up(300)
    assert interval_cautions(results, results.savings()) == []
    results.days.loc[2, "effective_cost"] += 20_000
    assert results.savings()["dominated"].tolist() == [True, False, True]
    assert "A few days dominate the mean saving of dynamic-strict" in printed(results)
    assert "rough" in printed(made_up(5))


@pytest.mark.parametrize(("kind", "count"), [("run", 1), ("batch", 200)])
def test_the_terminal_summary_fits_80_columns_and_reads_no_markup(kind, count):
    text = printed(made_up(count, nodes=("[/b]", ":x:"), kind=kind, notes=["[/red] stays"]))
    assert max(map(len, text.splitlines())) <= 80
    assert all(word in text for word in ("[/b]", ":x:", "[/red] stays", "dynamic-strict"))
    assert "…" not in text


def test_an_unfinished_study_says_so():
    assert "Unfinished: 200 of 900 days" in printed(made_up(finished=False, days_asked=900))


def test_a_percentage_of_a_baseline_that_may_be_zero_is_open_ended():
    results = made_up(4, nodes=("a",))
    results.days["effective_cost"] = np.repeat([50.0, 900, 80, 1500], 2) + np.tile([0, 100], 4)
    assert results.savings()["percent_high"].tolist() == [np.inf, np.inf]
    assert "at least" in printed(results)
    figure = figures.savings_by_policy(results)
    (arrowheads, dot), edge = figure.data, figure.layout.xaxis.range[1]
    assert dot.x[0] + dot.error_x.array[0] == pytest.approx(edge, rel=1e-5)
    assert arrowheads.x[1] == edge
