"""The figures as a notebook gets them."""

import itertools
import re

import numpy as np
import plotly.graph_objects as go
import pytest
from report_kit import SMALL, backtest, floats, rows_of

from gridlot.market.policies import POLICIES
from gridlot.results import Results, ResultsError, figures
from gridlot.results.figures.common.style import policy_colour
from gridlot.results.figures.day.network import bus_positions
from gridlot.results.sections.registry import sections_of
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run

pytestmark = pytest.mark.usefixtures("shared_clearings")

DRAWING = [name for name in figures.__all__ if name != "save_figure"]
KINDS = {
    "day": ["day_animation", "network_map", "day_ahead_quantity", "arrivals_and_departures", "response_curve"],
    "days": ["savings_by_policy", "cost_distribution", "cost_tail", "convergence", "fan_chart", "sample_days"],
    "nodal_days": [name for name in figures.__all__ if re.match("system_(?!reserve)|generation_", name)],
    "committed_days": ["price_duration", "spikes_by_hour", "system_reserve", "starts_and_failures"],
    "committed_day": ["unit_commitment"],
    "billed": ["monthly_bills"],
    "swept": ["sweep_heatmap", "sweep_lines", "sweep_payments"],
    "bid_day": ["bid_and_supply"],
    "reproduced": [name for name in figures.__all__ if name.startswith("paper_")],
}


def frames_of(figure, name):
    """The last trace of this name, and its changes in each frame."""
    at = max(at for at, trace in enumerate(figure.data) if trace.name == name)
    return figure.data[at], [frame.data[frame.traces.index(at)] for frame in figure.frames]


@pytest.mark.parametrize("name", DRAWING)
def test_every_figure_is_valid_plotly_with_labelled_axes(name, request):
    (kind,) = (kind for kind, names in KINDS.items() if name in names)
    figure = getattr(figures, name)(request.getfixturevalue(kind))
    assert isinstance(figure, go.Figure)
    assert figure.layout.title.text
    assert name == "network_map" or any(axis.title.text for axis in (*figure.select_xaxes(), *figure.select_yaxes()))
    if figure.frames:
        assert [step.label for step in figure.layout.sliders[0].steps] == [frame.name for frame in figure.frames]
        assert [button.label for button in figure.layout.updatemenus[0].buttons] == ["Play", "Pause"]


@pytest.mark.parametrize("name", DRAWING)
def test_results_of_another_kind_are_refused(name, day, swept):
    needs = dict.fromkeys(KINDS["nodal_days"], "needs.*nodal") | dict.fromkeys(KINDS["committed_days"], "commitment")
    with pytest.raises(ResultsError, match=needs.get(name, "draws the results of")):
        getattr(figures, name)(day if name in KINDS["swept"] else swept)


def test_one_policy_has_no_savings_to_draw(day):
    with pytest.raises(ResultsError, match="only one ran"):
        figures.savings_by_policy(day)


def test_an_unknown_choice_lists_the_known_ones(day, days):
    with pytest.raises(ResultsError, match=r"no node '9'.*2, 3"):
        figures.day_animation(day, 9)
    with pytest.raises(ResultsError, match=r"no policy 'tou'.*dynamic, flat, on-arrival"):
        figures.fan_chart(days, policy="tou")


def test_a_spike_at_the_cap_is_marked_and_does_not_flatten_the_rest(day):
    node = day.hours.loc[day.hours["rt_price"].idxmax(), "node"]
    hours, figure = rows_of(day.hours, node=node), figures.day_animation(day, node)
    low, high = figure.layout.yaxis2.range
    assert hours["rt_price"].max() == 2000
    assert np.ptp(hours["da_price"]) > 0.3 * (high - low)
    spike, changes = frames_of(figure, "Spike")
    marked = floats(changes[-1].y)
    assert np.isfinite(marked[hours["rt_price"] > high]).all()
    assert np.nanmax(marked) < high
    assert "2,000" in spike.text


def test_overnight_cars_keep_their_charge_and_no_two_share_a_space():
    scenario = load_scenario("overnight", {"fleet.arrivals_per_day": 30, "fleet.chargers": 30})
    results = run(scenario, solver="curve", day=2)
    cars, hours = rows_of(results.vehicles, node="2"), rows_of(results.hours, node="2")
    trace, changes = frames_of(figures.day_animation(results, 2), "Cars")
    for change, parked in zip(changes, hours["cars_parked"], strict=True):
        spaces = [(x, y) for x, y in zip(change.x, trace.y, strict=True) if x is not None]
        assert len(set(spaces)) == len(spaces) == parked / 100
    charge = floats([change.marker.color for change in changes])
    assert (np.diff(charge, axis=0) >= 0).all()
    overnight, later = (cars["arrival"] < 0).to_numpy(), (cars["arrival"] > 1).to_numpy()
    assert overnight.sum() == 30
    assert charge[-1, overnight] == pytest.approx(90)
    assert charge[0, later] == pytest.approx(100 * cars["arrival_charge"][later].to_numpy(), abs=0.5)


def test_a_huge_lot_is_sampled_and_says_so():
    results = run(
        {"fleet": {"lots": 1, "arrivals_per_day": 6000, "chargers": 2000}, "nodes": {"2": {}}}, solver="curve"
    )
    (section,) = (section for section in sections_of(results) if section.key == "day")
    lot = section.charts().draw("2")[0]
    assert lot["layout"]["title"]["text"].endswith("one space in 5")
    assert len(lot["data"][-1]["x"]) == pytest.approx(1200, abs=20)


def test_congested_lines_are_those_at_their_limit(day):
    lines = day.table("lines")
    full = (lines["flow_mw"].abs() > lines["limit_mw"] - 0.01).groupby(lines["hour"]).sum()
    _, changes = frames_of(figures.network_map(day), "Line at its limit")
    assert 0 < full.sum() < 24
    assert [np.isfinite(floats(change.x)).sum() // 2 for change in changes] == full.tolist()


def test_a_policy_keeps_its_colour(day, days, swept):
    drawn = [figures.cost_tail(days), figures.convergence(days), figures.sample_days(days), figures.sweep_lines(swept)]
    colours = {
        (trace.name, trace.line.color)
        for figure in drawn
        for trace in figure.data
        if trace.name in days.manifest["policies"] and trace.line.color
    }
    assert len(colours) == len(dict(colours)) == len(set(dict(colours).values())) == 3
    assert frames_of(figures.day_animation(day), "Announced")[0].line.color == dict(colours)["dynamic"]


def oklab(colour):
    """A `#rrggbb` colour in Ottosson's space, where equal distances look about equally different."""
    srgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    cones = [[0.41222, 0.53633, 0.05145], [0.21190, 0.68070, 0.10740], [0.08830, 0.28172, 0.62998]]
    opponents = [[0.21045, 0.79362, -0.00407], [1.97800, -2.42859, 0.45059], [0.02590, 0.78277, -0.80868]]
    return opponents @ np.cbrt(cones @ linear)


@pytest.mark.parametrize(("built_in", "plugins"), [(list(POLICIES), 6), (["flat", "dynamic"], 18)])
def test_no_two_policies_have_like_colours(day, built_in, plugins):
    policies = [*built_in, *(f"plug-in {number}" for number in range(plugins))]
    results = Results.in_memory({}, day.manifest | {"policies": policies})
    colours = {policy: oklab(policy_colour(results, policy)) for policy in policies}
    for one, other in itertools.combinations(policies, 2):
        assert np.linalg.norm(colours[one] - colours[other]) >= 0.13, (one, other)


def test_sample_days_skip_a_failed_day_and_find_the_worst(days):
    tables = {name: days.table(name).query("day != 1") for name in ("hours", "days")}
    costs = rows_of(tables["days"], node="2").pivot(index="day", columns="policy", values="effective_cost")
    figure = figures.sample_days(Results.in_memory(tables, days.manifest))
    captions = {int(frame.name): frame.layout.title.subtitle.text for frame in figure.frames}
    assert "the dearest day" in captions[costs["dynamic"].idxmax()]
    assert "the worst day for dynamic" in captions[(costs["flat"] - costs["dynamic"]).idxmin()]


def test_a_short_day_among_others_keeps_its_date_and_hours(tmp_path):
    results = batch(backtest(tmp_path, "2024-02-09"), 3, workers=1)
    lengths = {frame.name: len(frame.data[0].y) for frame in figures.sample_days(results).frames}
    assert lengths == {"2024-03-08": 24, "2024-03-09": 24, "2024-03-10": 23}


def test_of_many_policies_only_the_best_and_the_baselines_show_at_first():
    results = batch(SMALL, 2, policies=["tou", "dynamic", "cpp", "on-arrival", "flat"], workers=1)
    hidden = [trace.name for trace in figures.cost_tail(results).data if trace.visible == "legendonly"]
    best = rows_of(results.savings(), node="all").set_index("policy")["expected_saving"].idxmax()
    assert hidden == [policy for policy in ("tou", "dynamic", "cpp") if policy != best]


def test_another_lots_cars_do_not_stand_in_for_an_empty_first_lot(day):
    tables = {name: day.table(name) for name in day.names} | {"charging": day.table("charging").iloc[:0]}
    figure = figures.day_animation(Results.in_memory(tables, day.manifest))
    assert figure.data[0].text == ("No car parks here on this day.",)


@pytest.mark.parametrize("count", [1, 2, 30, 900])
def test_buses_get_distinct_places_on_the_map(count):
    ring = np.column_stack([np.arange(count), np.roll(np.arange(count), 1)])[: count if count > 1 else 0]
    points = bus_positions(count, ring)
    assert np.abs(points).max() <= 1 + 1e-9
    assert len(np.unique(points.round(3), axis=0)) == count
    assert count < 3 or np.linalg.norm(points[ring[:, 0]] - points[ring[:, 1]], axis=1).max() < 10 / count
