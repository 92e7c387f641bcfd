"""What a report shows of the whole system."""

import numpy as np
import pytest
from report_kit import floats, rows_of, text_of

from gridlot.results import figures


def drawn(figure):
    return {trace.name: floats(trace.y) for trace in figure.data}


def close_to(values):
    return pytest.approx(np.asarray(values, dtype=float), abs=0.011)


def test_the_mean_day_is_that_of_the_tables(nodal_days):
    load, cars, lines = (
        drawn(draw(nodal_days)) for draw in (figures.system_load, figures.system_charging, figures.system_congestion)
    )
    for policy in nodal_days.manifest["policies"]:
        means = rows_of(nodal_days.system, policy=policy).groupby("hour")[["load_mw", "congested_lines"]].mean()
        assert load[policy] == close_to(means["load_mw"])
        assert lines[policy] == close_to(means["congested_lines"])
        assert cars[policy] == close_to(rows_of(nodal_days.hours, policy=policy).groupby("hour")["ev_mw"].sum() / 4)
        assert load[policy] - cars[policy] == pytest.approx(load["Without cars"], abs=0.02)


def test_the_price_is_weighted_by_fixed_load_and_leaves_shocks_out(nodal_days):
    hours = rows_of(nodal_days.hours, policy="dynamic", hour=15)
    daily = [np.average(day.rt_price - day.price_shock, weights=day.fixed_mw) for _, day in hours.groupby("day")]
    assert drawn(figures.system_price(nodal_days))["dynamic"][14] == pytest.approx(np.mean(daily), abs=0.01)


def test_the_fuels_add_up_to_the_load_and_their_changes_to_its_change(nodal_days):
    load, mix = drawn(figures.system_load(nodal_days)), drawn(figures.generation_by_fuel(nodal_days, "dynamic"))
    curtailed = mix.pop("Curtailed")
    assert curtailed.any()
    assert curtailed == close_to(rows_of(nodal_days.system, policy="dynamic").groupby("hour")["curtailed_mw"].mean())
    assert sum(mix.values()) == pytest.approx(load["dynamic"], abs=0.05)
    change = drawn(figures.generation_change(nodal_days, "dynamic", "flat"))
    assert sum(change.values()) == pytest.approx(load["dynamic"] - load["flat"], abs=0.05)


def test_the_map_shows_real_time_prices_and_opens_on_a_congested_hour(nodal_day):
    figure, buses = figures.network_map(nodal_day), nodal_day.table("buses")
    shown = [frame.data[-1].marker.color for frame in figure.frames]
    assert floats(shown).ravel() == close_to(buses["rt_price"])
    full = [np.isfinite(floats(frame.data[0].x)).sum() // 2 for frame in figure.frames]
    assert full == rows_of(nodal_day.system, policy="coordinated")["congested_lines"].tolist()
    assert 0 in full
    assert full[figure.layout.sliders[0].active] > 0


def test_a_page_leads_with_system_cost_and_shows_the_rest_beside_it(nodal_days):
    text = text_of(nodal_days).lower()
    places = [text.index(words) for words in ("system cost", "generation cost", "payments", "peak", "co2")]
    assert places[0] == min(places)
    assert "no unit commitment" in text
