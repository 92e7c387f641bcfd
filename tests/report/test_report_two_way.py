"""What the terminal and the report say of discharge."""

import numpy as np
import pytest
from rich.console import Console

from gridlot.results import figures
from gridlot.results.figures.day.parking_lot import lot_map
from gridlot.results.formatting import amount
from gridlot.results.report import write_report
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run

FEW = {"fleet.arrivals_per_day": 30, "fleet.chargers": 10, "p_s": 0.3, "nodes.2.storage": {"mw": 20, "mwh": 40}}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return run(load_scenario("v2g", FEW), policy="forecast", out=tmp_path_factory.mktemp("day"))


def test_the_lot_lights_the_cars_that_discharge_and_shows_their_charge(day):
    figure, cars = lot_map(day, "2"), day.vehicles.query("node == '2'")
    assert "Discharging" in [trace["name"] for trace in figure["data"]]
    charging = day.table("charging").query("node == '2'")
    assert (charging["kwh"] < 0).any()
    for hour, frame in enumerate(figure["frames"], 1):
        lights, marks = frame["data"]
        giving = cars["vehicle"][np.array(lights["marker"]["color"]) == 1]
        assert giving.tolist() == charging.query(f"hour == {hour} and kwh < 0")["vehicle"].tolist()
        assert min(marks["marker"]["color"]) >= 20
    assert (
        np.abs(figure["frames"][0]["data"][1]["marker"]["color"] - 100 * cars["arrival_charge"])[
            cars["arrival"] > 0
        ].max()
        <= 0.5
    )
    assert figures.day_animation(day).frames


def test_the_report_gives_energy_losses_wear_and_cycles(day):
    text, days = write_report(day).read_text(encoding="utf-8"), day.days
    assert "never reached one" not in text
    for figure in (days["discharge_mwh"].sum(), days["loss_mwh"].sum(), days["cycles"].mean()):
        assert f">{amount(figure)}<" in text
    assert f">{30 * days['discharge_mwh'].sum():,.0f}<" in text and "Batteries at all nodes" in text
    assert day.summary()["peak_mw"][0] == pytest.approx(days["peak_mw"][0])


def test_a_bills_saving_comes_with_the_wear_that_it_leaves_out():
    node = {"tariff": {"energy": 0.1, "demand": 20}, "storage": {"mw": 0.02, "mwh": 0.1}}
    results = batch(load_scenario({"nodes": {"a": node}}, {"fleet.arrivals_per_day": 5}), 2, workers=1)
    console = Console(record=True, width=200)
    print_summary(results, console)
    wear = results.days.query("policy == 'tariff'")["wear_cost"].mean()
    assert (
        f"leaves out the wear of batteries. On an average day that costs ${wear:.2f} under tariff"
        in console.export_text()
    )
