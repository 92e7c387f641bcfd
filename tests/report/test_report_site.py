"""Plugs, limits, stated values and shortfall cost in the terminal, the report, the figures and the explore page."""

import html
import io

import numpy as np
import pytest
from report_kit import MARKUP, altered, floats, text_of
from rich.console import Console

from gridlot.results.figures.batch.costs import monthly_bills
from gridlot.results.figures.batch.profiles import fan_chart
from gridlot.results.figures.day.node import arrivals_and_departures, day_ahead_quantity, response_curve
from gridlot.results.figures.day.parking_lot import lot_map
from gridlot.results.sections.overview import overview_of
from gridlot.results.sections.overview.base import all_cautions
from gridlot.results.sections.site import SiteSection
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.explore.knobs import Knobs
from gridlot.simulator.explore.layout import naming_controls

STAYS = """arrival,departure,energy_kwh
8,12,20
8,16,20
9,17,7
11,18,14
11.5,13,30
17,18,12
"""
"""With two plugs and 1.5 hours of patience, the third and fifth cars are turned away, and the fourth waits an hour.
The last asks for 5 kWh more than its stay allows."""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "cars.csv").write_text(STAYS)
    building = "".join(f"2025-06-02 {hour:02}:00,{34 if hour in (2, 3) else 20}\n" for hour in range(24))
    (folder / "building.csv").write_text(f"start,load_kw\n{building}")
    node = {"sessions": str(folder / "cars.csv"), "load": str(folder / "building.csv"), "limit_kw": 30}
    fleet = {"plugs": 2, "patience_hours": 1.5, "chargers": 2, "charger_kw": 7, "shortfall_cost": 0.5}
    return load_scenario({"fleet": fleet, "nodes": {"site": node | {"tariff": {"energy": 0.1, "demand": 10}}}})


@pytest.fixture(scope="module")
def site_day(site):
    return run(site, policy="on-arrival")


@pytest.fixture(scope="module")
def workdays(tmp_path_factory):
    scenario = load_scenario("workplace", {"fleet.plugs": 18, "nodes.site.limit_kw": 120, "calendar.step_minutes": 60})
    policies = ["flat", "on-arrival", "hindsight"]
    return batch(scenario, 3, policies=policies, workers=1, out=tmp_path_factory.mktemp("workdays"))


def terminal_text(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    return " ".join(console.file.getvalue().split())


def caution_with(results, words):
    (found,) = {caution for caution in all_cautions(results) if words in caution.text}
    return found


def trace(figure, name):
    return [one for one in figure["data"] if html.unescape(one.get("name", "")) == name][-1]


def test_the_tables_count_the_queue_and_the_hours_at_the_limit(site_day):
    queue, limit = SiteSection(site_day).tables()
    assert queue.rows == [("site", "6", "2", "33.3", "37.0", "1", "60", "60")]
    at_limit = np.isclose(site_day.hours["fixed_mw"] + site_day.hours["ev_mw"], 0.030).sum()
    assert at_limit and limit.rows[0][:5] == ("site", "on-arrival", str(at_limit), "2", "4.00")
    assert site_day.summary("bill")["cars_turned_away"].tolist() == [2, 2]


def test_a_building_that_breaks_the_limit_leads_the_cautions(site_day):
    caution = caution_with(site_day, "for 2 hours, by up to 4.00 kW")
    assert caution.serious and overview_of(site_day).cautions[0] == caution.text


def test_cars_turned_away_are_apart_from_those_that_do_not_stay_long_enough(site_day):
    assert "37.0 kWh, or 35.9 %" in caution_with(site_day, "2 of 6 cars found no plug").text
    text = caution_with(site_day, "do not stay long enough").text
    assert "(5.00 kWh a day)" in text and "1 car asked for more" in text


def test_without_plugs_the_caution_on_cables_points_to_them(site):
    day = run(load_scenario(site, {"fleet.plugs": None, "fleet.taper_from": 0.5}), policy="on-arrival")
    assert "set fleet.plugs" in caution_with(day, "cables are swapped").text
    text = caution_with(day, "left short").text
    assert "the connection’s limit" in text and "tapers" in text and "stated" not in text


def test_the_lot_shows_the_queue_and_parks_only_cars_with_a_plug(site_day):
    figure = lot_map(site_day, "site")
    assert len(trace(figure, "Spaces")["x"]) == 2 and len(trace(figure, "Cars")["x"]) == 4
    by_hour = {7: (0, 0, 0), 9: (2, 1, 0), 10: (2, 0, 1), 11: (2, 2, 1), 12: (2, 1, 1), 13: (2, 0, 2), 16: (1, 0, 2)}
    for hour, (in_use, waiting, turned_away) in by_hour.items():
        queue, counts, _, parked = figure["frames"][hour]["data"]
        assert counts["text"] == [
            f"Plugs in use: {in_use} of 2",
            f"Waiting: {waiting}. Turned away so far: {turned_away}",
        ]
        assert (len(queue["x"]), len(set(parked["x"]) - {None})) == (waiting, in_use)
    assert figure["layout"]["meta"]["start"] == 11
    bars = arrivals_and_departures(site_day)
    assert [sum(trace(bars, name)["y"]) for name in ("Arrivals", "Departures", "Turned away")] == [6, 4, 2]


def test_a_lot_without_a_plug_parks_no_car(site):
    day = run(load_scenario(site, {"fleet.plugs": 0}), policy="on-arrival")
    assert lot_map(day, "site")["data"][0]["text"] == ["No car parks here on this day."]
    assert "6 of 6 cars found no plug" in terminal_text(day)


def test_load_figures_draw_the_limits(site_day, workdays):
    assert set(trace(day_ahead_quantity(site_day), "Connection’s limit")["y"]) == {30}
    fan = fan_chart(workdays, "net_mw")
    assert set(trace(fan, "Connection’s limit")["y"]) == {120}
    assert 100 < floats(trace(fan, "90 % of days")["y"]).max() <= 120


def test_a_batch_says_what_it_counts_and_what_the_policies_knew(workdays):
    days = workdays.days.query("policy == 'flat'")
    for text in (terminal_text(workdays), text_of(workdays)):
        for words in (
            "Saving in the bill plus shortfall against flat",
            "undelivered energy, counted at 0.50 $/kWh",
            "the departure and energy that their drivers had entered",
            "known to hindsight. That includes each car’s true departure",
            f"{days['cars_turned_away'].sum()} of {days['cars'].sum()} cars found no plug",
            "than they stated",
        ):
            assert words in text
        assert "Energy that is not bought costs nothing" not in text
    assert "plus shortfall" in overview_of(workdays).headline
    bars = [one["y"][0] for one in monthly_bills(workdays)["data"] if one.get("offsetgroup") == "flat"]
    assert bars[-1] == pytest.approx(days["shortfall_cost"].sum(), abs=0.01)
    assert sum(bars[:-1]) == pytest.approx(days["bill"].sum(), abs=0.02)


def test_a_sweep_has_a_row_for_each_number_of_plugs(site):
    options = {"policies": ["on-arrival"], "measure": "cars_turned_away", "workers": 1}
    results = sweep(site, {"fleet.plugs": [2, 6]}, 1, **options)
    assert [row[:4] for row in SiteSection(results).tables()[0].rows] == [
        ("2", "site", "6", "2"),
        ("6", "site", "6", "0"),
    ]
    assert "0 cars to 2.00 cars a day in cars turned away" in overview_of(results).headline


def test_a_nodes_name_stays_text(site_day, tmp_path):
    tables = {name: site_day.table(name).assign(node=MARKUP) for name in site_day.names}
    assert f"At node {MARKUP}, the load other than cars" in text_of(altered(site_day, tmp_path, **tables))


@pytest.mark.parametrize("kept_hours", [0, 12])
def test_steps_without_a_response_curve_say_why(day, tmp_path, kept_hours):
    curves = day.table("curves")
    results = altered(day, tmp_path, curves=curves[curves["hour"] <= kept_hours])
    frames = response_curve(results)["frames"]
    missing = ["No curve was computed" in frame["layout"]["title"]["subtitle"]["text"] for frame in frames]
    assert missing == [not frame["data"][0]["x"] for frame in frames] == [hour >= kept_hours for hour in range(24)]
    assert f"{2 * (24 - kept_hours)} of 48 hours have no curve" in text_of(results)


def test_the_explore_page_has_knobs_for_the_numbers_that_a_site_sets(site):
    knobs = Knobs(prepare(site), {"on-arrival": "on-arrival"})
    names = {control.key: control.name for control in knobs.controls}
    moved = {"fleet.plugs": 4, "nodes.site.limit_kw": 42.5, "fleet.foresight": "stated"}
    scenario = knobs.read(knobs.start | {names[key]: value for key, value in moved.items()}).scenario
    assert (scenario.fleet.plugs, scenario.nodes["site"].limit_kw, scenario.fleet.foresight) == (4, 42.5, "stated")
    assert (
        naming_controls("Raise fleet.plugs or nodes.site.limit_kw.", knobs) == "Raise “Plugs” or “Connection’s limit”."
    )
    by_hour = load_scenario(site, {"nodes.site.limit_kw": [30] * 24, "fleet.plugs": None})
    assert not {*moved} & {slider.key for slider in Knobs(prepare(by_hour), {"on-arrival": "on-arrival"}).sliders}
