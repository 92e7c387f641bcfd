"""Each kind of report in headless Chromium, with no network: what is drawn is what the tables hold."""

import numpy as np
import pytest
from report_kit import MU2, P_S, PHONE, SMALL, Reader, backtest, floats, rows_of

from gridlot.market.policies.retail import Flat
from gridlot.simulator import batch, run, sweep

NAME = "=1</script><b>$x$ %{y}&lt;"
IMAGE = "<img src=x onerror=alert(1)>"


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
    reader = Reader(browser).open(day, PHONE)  # a tab of its own, since its clock is stopped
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


def test_a_batch_shows_its_statistics_and_its_worst_day(read, days):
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
