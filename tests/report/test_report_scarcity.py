"""What is shown under unit commitment. Spikes and outages are written into the tables, so that each test has one."""

import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from report_kit import MARKUP, altered, floats, rows_of, text_of
from rich.console import Console

from gridlot.results import Results, ResultsError, figures
from gridlot.results.statistics.daily import daily_series
from gridlot.results.statistics.intervals import mean_interval
from gridlot.results.statistics.scarcity import first_spike_day, scarcity
from gridlot.results.terminal.summary import print_summary
from gridlot.simulator.explore.background import Explorer
from gridlot.simulator.study_fit import fit_study


def terminal_of(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    return " ".join(console.file.getvalue().split())


@pytest.fixture(scope="module")
def spiky(committed_days, tmp_path_factory):
    """On day d, `flat` spikes by 100 in the first d hours and `hindsight` by 400 in the first; 50 is no spike."""
    tables = {}
    for name in ("system", "hours"):
        table = committed_days.table(name).assign(da_price=-10.0)
        spread = np.where(table["policy"] == "flat", 100 * (table["hour"] <= table["day"]), 400 * (table["hour"] == 1))
        tables[name] = table.assign(rt_price=-10.0 + np.maximum(spread, 50))
    return altered(committed_days, tmp_path_factory.mktemp("spiky"), **tables)


def test_spikes_are_counted_and_sized_and_their_saving_is_that_of_savings(spiky):
    table = scarcity(spiky).set_index(["quantity", "policy"])
    assert table["mean"]["spike_hours"].to_dict() == {"hindsight": 1, "flat": 4}
    assert table["mean"]["spike_size"].to_dict() == {"hindsight": 400, "flat": 100}
    ends = ["saving", "saving_low", "saving_high"]
    assert table.loc[("spike_size", "hindsight"), ends].tolist() == pytest.approx([-300] * 3)
    for measure in ("spike_hours", "reserve_short_mwh", "unserved_mwh", "starts", "start_cost", "co2_t"):
        saved = spiky.savings(measure=measure)[ends].iloc[0].tolist()
        assert table.loc[(measure, "hindsight"), ends].tolist() == pytest.approx(saved)
    assert table["mean"]["starts", "flat"] == pytest.approx(rows_of(spiky.system, policy="flat")["starts"].sum() / 7)


def test_a_fit_counts_the_same_spikes_where_day_ahead_prices_are_negative(spiky):
    fitted = fit_study(spiky)
    assert fitted.estimator == "threshold"
    assert fitted.table.set_index("policy")["p_s"].to_dict() == pytest.approx({"hindsight": 1 / 24, "flat": 4 / 24})


def test_a_duration_curve_gives_the_share_of_hours_above_each_price(spiky):
    (curve,) = (trace for trace in figures.price_duration(spiky).data if trace.name == "flat")
    percent, price = floats(curve.customdata).T
    assert set(price) == {90, 40} and percent[price == 40].min() == pytest.approx(100 * 4 / 24, abs=0.01)
    assert (np.diff(curve.x) > 0).all() and (np.diff(curve.y) <= 0).all()


def test_the_text_has_intervals_and_knowledge_and_no_bound_shock_or_control_variate(spiky, committed_day):
    for text in (text_of(spiky).partition("How this was made")[0], terminal_of(spiky)):
        for words in ("Scarcity avoided against flat", "more than 50", "were known to hindsight", "include CO2 at $20"):
            assert words in text
        assert not re.search(r"shock|control variate|p_s|μ2|minimises|is a bound|least cost", text)
    assert "One day proves nothing" in terminal_of(committed_day)


def test_the_measures_of_scarcity_need_commitment(nodal_days):
    with pytest.raises(ResultsError, match="Without unit commitment there is no spike_hours"):
        nodal_days.savings(measure="spike_hours")
    assert first_spike_day(nodal_days, "flat", nodal_days.days["node"].iloc[0]) is None


def test_enough_independent_runs_are_the_units_of_an_interval(committed_days):
    scenario = committed_days.manifest["scenario"]
    scenario = scenario | {"market": scenario["market"] | {"run_days": 3}}
    _, daily = next(daily_series(Results(committed_days.manifest | {"scenario": scenario}, committed_days.folder, {})))
    assert daily.run.tolist() == [0, 0, 0, 1, 1, 1, 2]

    rng, run = np.random.default_rng(0), np.arange(168) // 28
    studies = rng.normal(size=(400, 6))[:, run] + rng.normal(size=(400, 168))
    by_batch, by_run = (
        np.mean([np.prod(mean_interval(days, dependent=True, run=runs)[1:]) < 0 for days in studies])
        for runs in (None, run)
    )
    assert by_batch < 0.9 < 0.93 < by_run


def test_the_animation_opens_on_the_outage_the_spike_and_the_cars_backing_off(outage):
    figure = figures.day_animation(outage)
    frame = figure.frames[figure.layout.sliders[0].active]
    assert frame.name == "09:30"
    assert html.unescape(frame.layout.title.subtitle.text.replace("<br>", " ")).startswith(
        f"09:30 to 10:00. The unit {MARKUP} (321 MW) fails. The price seen spikes to 850, and the cars back off by 200"
    )
    assert [(shape.x0, shape.x1) for shape in figure.layout.shapes] == [(9.5, 10)] * 4


def test_the_chart_of_units_has_every_unit_and_marks_the_failure(outage):
    figure, units = figures.unit_commitment(outage), outage.table("units")
    (fails,) = (trace for trace in figure.data if trace.name == "Fails")
    assert len(figure.data[0].z) == units["unit"].nunique() and fails.x == (9.75,)
    assert (floats(figure.data[0].z[fails.y[0]]) == -1).tolist() == [False] * 19 + [True] * 29

    many = pd.concat(units.assign(unit=units["unit"] + str(copy)) for copy in range(20))
    crowded = figures.unit_commitment(Results.in_memory({"units": many, "system": outage.system}, outage.manifest))
    assert len(crowded.data[0].z) == 120 and len(next(one for one in crowded.data if one.name == "Fails").x) == 20


def test_the_page_turns_the_causes_of_spikes_and_shows_their_figures(committed):
    explorer = Explorer(committed, 1)
    knobs, answer = explorer.knobs, None
    assert not {"p_s", "mu2", "design"} & set(knobs.start)
    choice = knobs.start | {"notice": 30, "reserve": 0.05, "carbon": 10, "outages": "false", "policies": ["flat"]}
    market = knobs.read(choice | {"commitment": "integer"}).scenario.market
    assert (market.start_notice_minutes, market.reserve_share, market.carbon_price) == (30, 0.05, 10)
    assert (market.outages, market.commitment) == (False, "integer")
    while not (answer and answer.finished):
        answer = explorer.answer(choice, 1.0, answer.version if answer else 0, wait_s=120)
        assert answer
    explorer.close()
    assert [section.key for section in answer.sections] == ["scarcity", "who"]
    assert answer.savings_view and answer.day_views.units
