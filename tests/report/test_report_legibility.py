"""What a reader in a real browser can tell from a report: whose figures these are, in which unit, and how sure."""

import itertools
import json
import re

import numpy as np
import pytest
from report_kit import PHONE, altered, floats, rows_of

from gridlot.results import figures
from gridlot.results.figures.common.selection import nodes
from gridlot.results.report.packing import pack_charts
from gridlot.results.sections.base import Charts
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep

ONE_CLEARING = "for one day-ahead clearing"
MARKET_WORDS = re.compile(r"MWh?\b|operator|aggregator|day.ahead|real.time|announced|robust|spike", re.IGNORECASE)
TINY = {"fleet.arrivals_per_day": 6, "fleet.chargers": 3}


def close_to(values):
    return pytest.approx(np.asarray(values, dtype=float), abs=0.0051)


def swinging(results, folder):
    """The same study, if each day cost a fifth more than the one before. So few days then bound no percentage."""
    system, growth = results.system, 1.2 ** results.system["day"]
    costs = {name: system[name] * growth for name in ("system_cost", "generation_cost")}
    return altered(results, folder, system=system.assign(**costs))


@pytest.fixture(scope="module")
def grid_day(tmp_path_factory):
    """Thirty buses and 13 nodes. One line is at its limit in three day-ahead hours, and in no real-time hour."""
    case = {"network.case": "grid30", "network.ev_buses": [2, 3, 4, 6, 7, 9, 10, 11, 12, 13, 14, 15, 16]}
    day = run(load_scenario("nodal", TINY | case), policy="flat", solver="curve")
    lines = day.table("lines").assign(flow_mw=0.0, rt_flow_mw=0.0, limit_mw=100.0)
    last = (lines[["from_bus", "to_bus"]] == lines[["from_bus", "to_bus"]].iloc[-1]).all(axis=1)
    lines.loc[last & (lines["hour"] <= 3), "flow_mw"] = 100.0
    return altered(day, tmp_path_factory.mktemp("grid"), lines=lines)


@pytest.fixture(scope="module")
def nodal_sweep(tmp_path_factory):
    vary = {"mu2": [0.25, 2.5], "p_s": [0.1]}
    swept = sweep(load_scenario("nodal", TINY), vary, 2, policies=["day-ahead", "flat"], workers=1)
    return swinging(swept, tmp_path_factory.mktemp("sweep"))


def test_after_back_the_figures_are_those_of_the_boxes_and_the_slider(read, day):
    reader = read(day)
    reader.choose("day", "Node", "3")
    reader.slide("network", 2)
    reader.leave_and_return()
    assert reader.page.locator("#day select").input_value() == "3"
    assert "node 3" in reader.text("#day figcaption")
    assert reader.trace("purchase", 0, "Bought a day ahead")["y"] == close_to(rows_of(day.hours, node="3")["da_mw"])
    for section in ("day", "network"):
        hour = int(reader.page.locator(f"#{section} input").input_value()) + 1
        assert reader.text(f"#{section} .step") == f"Hour {hour}"


def test_after_back_a_sweep_shows_the_policy_in_its_box(read, swept):
    reader = read(swept)
    box = reader.page.locator("#heatmap select[name=Policy]")
    other = box.locator("option").last.text_content()
    reader.choose("heatmap", "Policy", other)
    reader.leave_and_return()
    assert box.input_value() == other
    assert reader.text("#heatmap figcaption").startswith(f"{other} against")


def test_a_large_grid_lists_its_nodes_numbers_its_buses_and_heads_the_map_by_market(read, grid_day):
    reader = read(grid_day, PHONE)
    box, most = reader.page.locator("#day select"), grid_day.days.set_index("node")["ev_mwh"].idxmax()
    assert box.locator("option").all_text_contents() == sorted(grid_day.days["node"], key=int)
    assert box.input_value() == most != box.locator("option").first.text_content()
    assert f"at node {most}" in reader.text("#day figcaption")
    reader.choose("day", "Node", least := nodes(grid_day)[-1])
    assert reader.trace("purchase", 0, "Fixed load")["y"] == close_to(rows_of(grid_day.hours, node=least)["fixed_mw"])

    assert reader.text("#network h2") == "No line reaches its limit in the real-time market"
    reader.choose("network", "Prices", "day-ahead")
    assert reader.text("#network h2") == "The network is congested in 3 hours of the day-ahead market"

    numbers = reader.boxes("#network .textpoint text")
    ends = grid_day.table("lines")[["from_bus", "to_bus"]].iloc[-1]
    assert len(numbers) >= 20
    assert {str(bus) for bus in ends} <= {number["text"] for number in numbers}
    for one, other in itertools.combinations(numbers, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        assert across <= 0 or min(one["bottom"], other["bottom"]) <= max(one["top"], other["top"])


def test_the_nodes_that_charge_most_are_kept_when_room_runs_out():
    def draw(node):
        return [{"data": [], "layout": {"title": {"text": node}}}]

    by_charging = ["all", "lot 10", "10", "Lot 9", "2", "1"]
    _, every = pack_charts(Charts(draw, {"Node": by_charging[:5]}))
    choices, _ = pack_charts(Charts(draw, {"Node": by_charging}, max_bytes=sum(map(len, every))))
    assert choices == {"Node": ["all", "2", "10", "Lot 9", "lot 10"]}


def test_on_a_phone_the_bills_keep_their_row_labels_and_have_a_key(read, billed):
    reader = read(billed, PHONE)
    for part in ("Energy charge", "Demand charge", "Fixed charge"):
        assert part in reader.text("#bills .legend span")
    table = reader.page.locator("#bills .scroll")
    assert table.evaluate("table => (table.scrollLeft = table.scrollWidth, table.scrollLeft)") > 100
    (label,), (*_, figure) = (reader.boxes(f"#bills tbody tr:first-child {cell}") for cell in ("th", "td"))
    assert 0 <= label["left"] < label["right"] <= figure["left"] < figure["right"] <= PHONE
    assert label["right"] < 0.6 * PHONE
    first = billed.bills().iloc[0]
    assert (label["before"], label["text"]) == (f'"{first["node"]} · {first["month"]}"', first["policy"])


def test_a_short_nodal_batch_shows_open_intervals_generation_cost_and_its_one_clearing(read, nodal_days, tmp_path):
    results = swinging(nodal_days, tmp_path)
    reader = read(results)
    saved = rows_of(results.savings(measure="system_cost"), node="all")
    open_ends = np.isinf(saved[["expected_percent_low", "expected_percent_high"]]).sum(axis=None)
    generation = rows_of(results.savings(measure="generation_cost"), node="all")
    open_ends += np.isinf(generation[["percent_low", "percent_high"]]).sum(axis=None)
    assert reader.arrowheads("savings", 0) == open_ends > 0
    for row in generation.itertuples():
        name = f"{row.policy}, generation cost"
        assert reader.trace("savings", 0, name)["x"] == close_to([row.percent])
        assert reader.trace("convergence", 0, name)["y"][-1:] == close_to([row.percent])
    assert "Generation cost" in reader.text("#savings .legend")

    traces = reader.traces("convergence", 0)
    for policy in saved["policy"]:
        low, high, *_, line = (trace for trace in traces if trace["legendgroup"] == policy)
        assert low["x"] == high["x"] == line["x"]
        assert (floats(low["y"]) < floats(line["y"])).all()
        assert (floats(line["y"]) < floats(high["y"])).all()
    assert reader.arrowheads("convergence", 0) > 0

    for section in ("savings", "convergence"):
        assert ONE_CLEARING in reader.text(f"#{section} .subtitle")
        assert "no bound on that side" in reader.text(f"#{section} .subtitle")
    assert "Saving in mean daily peak, %" in reader.text("#beside .xtitle")

    folded = reader.page.locator("header .further li").first
    assert 0 < reader.page.locator("header aside li").count() <= 2
    assert not folded.is_visible()
    reader.page.locator("header .further summary").click()
    assert folded.is_visible()


def test_a_nodal_sweep_shows_open_intervals_generation_cost_and_its_one_clearing(read, nodal_sweep):
    reader = read(nodal_sweep, PHONE)
    generation = rows_of(nodal_sweep.savings(measure="generation_cost"), node="all")["percent"]
    assert reader.trace("lines", 0, "day-ahead, generation cost")["y"] == close_to(generation)
    assert reader.arrowheads("lines", 0) > 0
    first = f"{generation.iloc[0]:z.2f}"
    assert first.replace("-", "−") in reader.text("#heatmap .heatmap-label tspan")
    assert f"In generation cost: {first} %" in reader.hover("heatmap", 0, 0, 0)
    for section in ("heatmap", "lines"):
        assert ONE_CLEARING in reader.text(f"#{section} .subtitle")
        assert "generation cost" in reader.text(f"#{section} .subtitle")


def test_intervals_over_many_clearings_carry_no_note(days, tmp_path):
    many = altered(days, tmp_path, days=days.days.assign(clearing=days.days["day"] % 10 + 1))
    for draw in (figures.savings_by_policy, figures.convergence):
        assert ONE_CLEARING in draw(days).layout.title.subtitle.text
        assert ONE_CLEARING not in draw(many).to_json()


def test_a_sites_figures_count_in_kilowatts_and_know_no_market(read, tmp_path):
    day = run(load_scenario("depot", {"calendar.step_minutes": 60}), out=tmp_path)
    reader = read(day)
    reader.slide("day", 23)
    assert reader.trace("day", 1, "Energy rate")["y"] == pytest.approx(day.hours["rt_price"] / 1000)
    assert reader.trace("day", 2)["y"] == close_to(1000 * day.hours["ev_mw"])
    assert reader.trace("purchase", 0, "At the meter")["y"] == close_to(1000 * day.hours["ev_mw"])
    assert reader.text(".ytitle").split() == ["$/kWh", "kW", "Cars", "kW", "Cars"]
    assert reader.text("#day .caption").endswith("The energy rate is 0.0800 $/kWh.")
    assert not MARKET_WORDS.findall(reader.text(".panels, .caption"))

    days = batch("depot", 2, workers=1, measure="peak_mw")
    drawn = [draw(day) for draw in (figures.day_animation, figures.day_ahead_quantity, figures.response_curve)]
    drawn += [draw(days) for draw in (figures.savings_by_policy, figures.sample_days, figures.monthly_bills)]
    drawn += [figures.fan_chart(days, quantity) for quantity in ("price", "rt_price", "ev_mw")]
    drawn.append(tail := figures.cost_tail(days))
    for figure in drawn:
        assert not MARKET_WORDS.findall(json.dumps(figure.to_plotly_json()))
    assert tail.layout.xaxis.title.text == "Daily peak, kW"
    assert tail.data[0].x[0] == pytest.approx(1000 * rows_of(days.days, policy="tariff")["peak_mw"].max(), rel=1e-5)
