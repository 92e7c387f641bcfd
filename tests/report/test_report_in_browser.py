"""Each kind of report in headless Chromium, with no network.

What is drawn is what the tables hold, and a reader can tell whose figures these are, in which unit, and how sure. The
tests stand in one module because each module starts its own browser.
"""

import itertools
import json
import re

import numpy as np
import pytest
from report_kit import MARKUP, MU2, P_S, PHONE, SMALL, Reader, altered, backtest, floats, rows_of

from gridlot.market.policies.retail import Flat
from gridlot.results import figures
from gridlot.results.figures.common.selection import nodes
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

NAME = "=1</script><b>$x$ %{y}&lt;"
IMAGE = "<img src=x onerror=alert(1)>"

ONE_CLEARING = "for one day-ahead clearing"
MARKET_WORDS = re.compile(r"MWh?\b|operator|aggregator|day.ahead|real.time|announced|robust|spike", re.IGNORECASE)
TINY = {"fleet.arrivals_per_day": 6, "fleet.chargers": 3}


class Marked(Flat):
    name = "<i>%{x}</i></script>"


def close_to(values):
    return pytest.approx(np.asarray(values, dtype=float), abs=0.0051, nan_ok=True)


def number(cell):
    return float(cell.replace(",", "").replace("−", "-"))


def test_a_days_panels_move_together_and_show_the_tables(read, day):
    reader = read(day)
    for node in ("2", "3"):
        reader.choose("day", "Node", node)
        hours, fixed = rows_of(day.hours, node=node), reader.ranges("day")
        for hour in (4, 15, 24):
            reader.slide("day", hour - 1)
            assert reader.text("#day .step") == f"Hour {hour}"
            for panel, name, column in (
                (1, "Real-time", "rt_price"),
                (1, "Announced", "price"),
                (2, None, "ev_mw"),
                (3, None, "cars_parked"),
            ):
                assert floats(reader.trace("day", panel, name)["y"]) == close_to(
                    hours[column].where(hours["hour"] <= hour)
                )
            now = hours.iloc[hour - 1]
            marks = reader.page.locator("#day figure:first-child .scatterlayer .trace:last-child .point").count()
            assert 500 * marks == now["cars_parked"]
            assert 500 * sum(reader.trace("day", 0, "Charging")["marker"]["opacity"]) == now["cars_charging"]
            assert f"{now['cars_charging']:,} of {now['cars_parked']:,}" in reader.text("#day .caption")
            assert reader.ranges("day") == fixed
        assert reader.trace("day", 1, "Day-ahead")["y"] == close_to(hours["da_price"])
        assert reader.trace("day", 1, "Robust band")["y"] == close_to(hours["rt_high"])
        assert reader.trace("purchase", 0, "Bought a day ahead")["y"] == close_to(hours["da_mw"])
        assert sum(reader.trace("purchase", 1, "Arrivals")["y"]) == rows_of(day.days, node=node)["cars"].item()

    reader.slide("response", 9)
    chosen, row = reader.trace("response", 0), rows_of(day.hours, node="3", hour=10)
    assert chosen["customdata"] + chosen["y"] == close_to(row[["price", "ev_mw"]].iloc[0])
    assert reader.trace("response", 0, "Cheapest load for the aggregator")["y"][:-1] == close_to(
        rows_of(day.table("curves"), node="3", hour=10)["ev_mw"]
    )
    reader.slide("network", 2)
    assert reader.trace("network", 0)["marker"]["color"] == close_to(rows_of(day.table("buses"), hour=3)["da_price"])
    paid = [*day.days["consumer_cost"], day.days["consumer_cost"].sum()]
    assert [number(row[1]) for row in reader.cells("settlement")] == pytest.approx(paid, abs=0.5)


def test_play_runs_from_the_first_hour_pauses_and_ends(browser, day):
    reader = Reader(browser).open(day, PHONE)  # the file as written, in a tab whose clock may stop
    page, button = reader.page, reader.page.locator("#day .player button")
    assert reader.overflow() == 0
    page.clock.install()
    page.clock.pause_at(2**32)
    button.click()
    reader.settle()
    assert (reader.text("#day .step"), button.text_content()) == ("Hour 1", "Pause")
    page.clock.run_for(600)
    reader.settle()
    assert reader.text("#day .step") == "Hour 2"
    assert np.isfinite(floats(reader.trace("day", 2)["y"])).sum() == 2
    button.click()
    page.clock.run_for(5000)
    reader.settle()
    assert (reader.text("#day .step"), button.text_content()) == ("Hour 2", "Play")

    reader.slide("day", 22)
    button.click()
    reader.settle()
    page.clock.run_for(600)
    reader.settle()
    assert (reader.text("#day .step"), button.text_content()) == ("Hour 24", "Play")
    assert reader.faults == []
    page.close()


def test_a_batch_shows_its_statistics_its_worst_day_and_the_caution_that_matters(read, days):
    reader = read(days, PHONE)
    assert reader.overflow() == 0
    for panel, baseline in enumerate(("flat", "on-arrival")):
        saved = rows_of(days.savings(baseline), node="all", policy="dynamic").iloc[0]
        dot = reader.trace("savings", panel, "dynamic")
        ends = [dot["x"][0] - dot["error_x"]["arrayminus"][0], dot["x"][0] + dot["error_x"]["array"][0]]
        assert dot["x"] + ends == close_to(saved[["expected_percent", "expected_percent_low", "expected_percent_high"]])
        sure = (
            f"costs {saved['expected_percent']:.2f} % less than"
            if saved["expected_percent_low"] > 0
            else "cannot be told apart from"
        )
        assert f"dynamic {sure} {baseline}" in reader.text("header")

    reader.choose("savings", "Node", "3")
    own = rows_of(days.days, node="3", policy="dynamic")
    assert reader.trace("costs", 1, "dynamic")["x"][0] == pytest.approx(own["effective_cost"].max() / 1e6, rel=1e-5)
    final = rows_of(days.savings(), node="3", policy="dynamic")["expected_percent"]
    assert reader.trace("convergence", 0, "dynamic")["y"][-1:] == close_to(final)
    reader.choose("fans", "Policy", "on-arrival")
    by_hour = rows_of(days.hours, node="3", policy="on-arrival").groupby("hour")["ev_mw"]
    assert reader.trace("fans", 3, "Median")["y"] == close_to(by_hour.median())
    assert reader.trace("fans", 3, "90 % of days")["y"] == close_to(by_hour.quantile(0.95))

    def assert_shows(day):
        assert reader.text("#samples .step") == f"Day {day}"
        for policy in days.manifest["policies"]:
            hours = rows_of(days.hours, node="3", policy=policy, day=day)
            assert reader.trace("samples", 0, policy)["y"] == close_to(hours["price"])
            assert reader.trace("samples", 1, policy)["y"] == close_to(hours["ev_mw"])

    by_cost = own.sort_values("effective_cost")["day"]
    assert_shows(by_cost.iloc[-1])
    reader.slide("samples", 0)
    assert_shows(by_cost.iloc[0])
    reader.page.locator("#samples .player button").click()
    reader.page.locator("#samples .caption", has_not_text="cheapest").wait_for()

    reader.page.locator("#costs .legend button", has_text="flat").first.click()
    reader.settle()
    assert [reader.trace("costs", 0, policy)["visible"] for policy in ("flat", "dynamic")] == [False, True]

    (lead,) = reader.page.locator("header aside li").all_text_contents()
    assert re.match(r"dynamic delivers .* less than flat; its saving is gone if .* Its cars get 9\d\.\d", lead)
    folded = reader.page.locator("header details li")
    assert folded.count() >= 3
    assert not folded.first.is_visible()
    reader.page.locator("header summary").click()
    assert folded.first.is_visible()
    assert not re.search(r"\bCut\b|Beyond flat", reader.text("main th"))


def test_a_sweep_maps_savings_and_slides_over_its_third_key(read, swept):
    reader = read(swept, PHONE)
    assert reader.overflow() == 0
    for step, chargers in enumerate((12, 20)):
        reader.slide("heatmap", step)
        table = rows_of(swept.savings(), node="all", policy="dynamic", **{"fleet.chargers": chargers})
        assert floats(reader.trace("heatmap", 0)["z"]) == close_to(
            table.pivot(index=MU2, columns=P_S, values="expected_percent")
        )
        assert reader.text("#heatmap .step") == f"At fleet.chargers = {chargers}"
    cell = rows_of(table, **{MU2: 2.5, P_S: 0.1}).iloc[0]
    assert f"{cell['expected_percent_low']:.2f} to {cell['expected_percent_high']:.2f}" in reader.hover(
        "heatmap", 0, 0, 1
    )

    reader.choose("lines", "Along", "Spike size μ2")
    assert reader.text("#lines .step") == "At p_s = 0.5, fleet.chargers = 20"
    line = reader.trace("lines", 0, "dynamic")
    assert line["x"] == [0.25, 2.5]
    assert line["y"] == close_to(rows_of(table, **{P_S: 0.5}).sort_values(MU2)["expected_percent"])
    reader.page.locator("#lines .player button").click()
    reader.page.locator("#lines .step", has_not_text="p_s = 0.5").wait_for()


def test_a_reproduction_sets_ours_beside_the_published(read, reproduced):
    reader = read(reproduced, PHONE)
    assert reader.overflow() == 0
    reader.choose("table1", "Policy", "directed")
    table = rows_of(reproduced.table("table1"), policy="directed")
    assert reader.trace("table1", 0, "directed")["y"] == close_to(table["ev_mw"])
    assert reader.trace("table1", 0, "The paper")["y"] == close_to(table["published_ev_mw"])
    assert reader.trace("table1", 1, "The paper")["y"] == close_to(table["published_price"])
    assert [number(row[7]) for row in reader.cells("table1", 1)] == close_to(table["ev_mw"])
    for name, rows in (
        ("table2", reproduced.table("table2")),
        ("table3", rows_of(reproduced.table("table3"), markup=0)),
    ):
        printed = [[number(cell) for cell in row[-5:-3]] for row in reader.cells(name)]
        assert floats(printed) == pytest.approx(rows[["published", "ours"]].to_numpy(), abs=0.51)
    assert reader.trace("figure3", 1)["y"] == close_to(reproduced.table("figure3")["mw"].tail(24))
    assert reader.trace("figure4", 0, "Arrivals")["y"] == reproduced.table("figure4")["arrivals"].tolist()
    assert reader.trace("figure5", 0, "Ours")["y"] == close_to(rows_of(reproduced.table("figure5"), node="2")["da_mw"])
    assert reader.trace("figure6", 1)["y"] == close_to(
        rows_of(reproduced.table("figure6"), spike_location=2.5)["ratio"]
    )


def test_a_backtests_long_day_with_logged_cars_and_negative_prices(read, tmp_path):
    results = run(backtest(tmp_path, "2024-10-04"), solver="curve", day=3, out=tmp_path / "out")
    reader = read(results)
    reader.slide("day", 24)
    assert reader.text("#day .step") == "Hour 25"
    assert reader.trace("day", 1, "Real-time")["y"] == close_to(results.hours["rt_price"])
    assert reader.ranges("day")[1][1][0] < results.hours["rt_price"].min() < 0
    assert "2024-11-03" in reader.text(".subject")
    assert "Share of need met" in reader.text("#day svg")
    assert reader.page.locator("#network").count() == 0


def test_a_days_names_stay_text(read, tmp_path):
    fleet = SMALL["fleet"] | {"models": {NAME: {"share": 1, "battery_kwh": 40}}, "kinds": {IMAGE: {}}}
    nodes = {"2": {"fleet": {"lots": 0}}, NAME: {"bus": 3}}
    results = run({"fleet": fleet, "nodes": nodes}, policy=Marked, solver="curve", out=tmp_path, csv=True)
    reader = read(results, PHONE)
    assert Marked.name in reader.text("h1")
    assert NAME in reader.text("#day figcaption")
    assert IMAGE in reader.text("#day figcaption")
    assert NAME in reader.text("#day .legend")
    assert NAME in reader.hover_point("day", 0)
    assert NAME in reader.hover("network", 0, *(reader.trace("network", 0)[axis][2] for axis in "xy"))
    assert NAME in [row[0] for row in reader.cells("settlement")]
    assert reader.page.locator("img").count() == reader.overflow() == 0
    assert f"'{NAME}" in (tmp_path / "days.csv").read_text()

    reader.choose("day", "Node", "2")
    assert "No car parks here" in reader.text("#day svg")


def test_a_studys_names_stay_text(read, tmp_path):
    scenario, options = SMALL | {"nodes": {NAME: {"bus": 3}}}, {"policies": ["dynamic", Marked], "workers": 1}
    reader = read(batch(scenario, 3, baseline="dynamic", out=tmp_path / "batch", **options))
    assert reader.text("#savings .ytick") == Marked.name
    assert Marked.name in reader.hover_point("savings", 0)
    assert Marked.name in reader.hover_point("samples", 1)
    assert Marked.name in reader.text("#samples .caption")

    for name in ("<b>%{z}.csv", "=b.csv"):
        (tmp_path / name).write_text("arrival,departure,energy_kwh\n9,17,30\n")
    vary = {"nodes.2.sessions": [str(tmp_path / "<b>%{z}.csv"), str(tmp_path / "=b.csv")], "mu2": [1, 2]}
    reader = read(sweep(SMALL, vary, 2, out=tmp_path / "sweep", **options))
    assert "<b>%{z}.csv" in reader.text("#heatmap .ytick")
    assert "<b>%{z}.csv" in reader.hover("heatmap", 0, 0, 0)
    assert Marked.name in reader.text("#heatmap figcaption")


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


def test_a_batch_shows_every_policys_bills_and_who_pays_and_a_phone_keeps_their_labels(read, billed):
    reader, bills = read(billed, PHONE), billed.bills()
    assert reader.overflow() == 0
    assert [number(row[6]) for row in reader.cells("bills")] == pytest.approx(bills["bill"], abs=0.006)
    fixed = reader.trace("bills", 0, "tariff")
    assert (fixed["x"], fixed["y"]) == (["2024-01", "2024-02"], [9e4, 9e4])
    paid = billed.days.groupby("policy", sort=False)["drivers_cost"].sum() / 4
    assert [number(row[1]) for row in reader.cells("who")] == pytest.approx(paid, abs=0.5)
    saved = rows_of(billed.savings(measure="drivers_cost"), node="all", policy="dynamic")["saving"].item()
    assert number(reader.cells("who", 1)[0][1]) == pytest.approx(saved, abs=0.5)
    assert "A part of a month pays its demand and monthly charges in full: 2024-01 (2 days)" in reader.text("#bills")

    for part in ("Energy charge", "Demand charge", "Fixed charge"):
        assert part in reader.text("#bills .legend span")
    table = reader.page.locator("#bills .scroll")
    assert table.evaluate("table => (table.scrollLeft = table.scrollWidth, table.scrollLeft)") > 100
    (label,), (*_, figure) = (reader.boxes(f"#bills tbody tr:first-child {cell}") for cell in ("th", "td"))
    assert 0 <= label["left"] < label["right"] <= figure["left"] < figure["right"] <= PHONE
    assert label["right"] < 0.6 * PHONE
    first = billed.bills().iloc[0]
    assert (label["before"], label["text"]) == (f'"{first["node"]} · {first["month"]}"', first["policy"])


def test_each_kind_of_nodal_page_draws(read, fuelled, nodal_day, nodal_days, tmp_path):
    reader = read(nodal_days, PHONE)
    assert reader.overflow() == 0
    for policy in ("on-arrival", "flat"):
        reader.choose("generation", "Policy", policy)
        coal = rows_of(nodal_days.table("generation"), policy=policy, fuel="Coal").groupby("hour")["mw"].mean()
        assert reader.trace("generation", 0, "Coal")["y"] == pytest.approx(coal.to_numpy(), abs=0.011)

    load = rows_of(nodal_day.system, policy="coordinated")["load_mw"]
    assert read(nodal_day).trace("system", 0, "coordinated")["y"] == pytest.approx(load.to_numpy(), abs=0.011)

    swept = sweep(
        fuelled, {"network.ev_share": [0.05, 0.2]}, 1, policies=["day-ahead", "flat"], workers=1, out=tmp_path
    )
    reader = read(swept)
    for step, share in enumerate((0.05, 0.2)):
        reader.slide("system", step)
        load = rows_of(swept.system, policy="flat", **{"network.ev_share": share})["load_mw"]
        assert reader.trace("system", 0, "flat")["y"] == pytest.approx(load.to_numpy(), abs=0.011)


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


def test_the_names_of_units_and_fuels_stay_text(outage, read):
    reader = read(outage, PHONE)
    assert MARKUP in reader.text("#day .caption") and "<b>" in reader.text("#units .ytick")
    assert reader.page.locator("main img").count() == reader.overflow() == 0
