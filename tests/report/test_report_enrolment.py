"""Who pays when drivers may stay out, what an enrolled driver keeps, and policies under other names."""

import io
import re

import numpy as np
import pytest
from report_kit import MARKUP, PHONE, altered, floats, rows_of, text_of
from rich.console import Console

from gridlot.results import ResultsError, figures
from gridlot.results.comparison import baselines
from gridlot.results.sections.overview import overview_of
from gridlot.results.sections.registry import sections_of
from gridlot.results.statistics.intervals import ratio_interval
from gridlot.results.statistics.totals import ENROLMENT_SUMS
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.explore.background import Explorer
from gridlot.simulator.explore.layout import texts
from gridlot.simulator.explore.server import _scenario_download

pytestmark = pytest.mark.usefixtures("shared_clearings")

ENROLMENT, DAYS = "fleet.enrolment", 4
LOTS = {"fleet.arrivals_per_day": 20, "fleet.chargers": 8, "fleet.planning": "per-vehicle", "day_ahead.patterns": 1}
NAMED = {"steep": {"use": "tou", "peak_markup": 0.5}, "early": {"use": "on-arrival"}, "offers": {"use": "bids"}}


@pytest.fixture(scope="module")
def reluctant(tmp_path_factory):
    """The number who accept differs by policy."""
    keys = {ENROLMENT: 0.8, "fleet.reluctance": 0.5, "tariffs.incentive": 0.3, "policies": NAMED}
    options = {"policies": [*NAMED, "flat"], "workers": 1, "out": tmp_path_factory.mktemp("reluctant")}
    return batch(load_scenario("paper", LOTS | keys), DAYS, **options)


@pytest.fixture(scope="module")
def enrolling(tmp_path_factory):
    options = {"policies": ["dynamic", "flat"], "workers": 1, "out": tmp_path_factory.mktemp("enrolling")}
    return sweep(load_scenario("paper", LOTS | {"tariffs.incentive": 0.3}), {ENROLMENT: [0.5, 0, 1]}, DAYS, **options)


def table_of(results, title, *, brief=False):
    """The cells of the one table whose title starts so, by their headings."""
    tables = [table for section in sections_of(results, brief=brief) for table in section.tables()]
    (table,) = (table for table in tables if table.title.startswith(title))
    return {one.heading: one.cells for one in (*table.labels, *table.figures)}


def numbers(cells):
    return np.array([float(cell.replace(",", "") or "nan") for cell in cells])


def printed(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    return " ".join(console.file.getvalue().split())


def daily(results, **labels):
    """The sums of all nodes on each day."""
    return rows_of(results.days, **labels).groupby("day").sum(numeric_only=True)


@pytest.mark.parametrize("brief", [False, True])
@pytest.mark.parametrize("study", ["bid_day", "reluctant", "enrolling"])
def test_the_four_parties_add_up_to_the_effective_cost(study, brief, request):
    results = request.getfixturevalue(study)
    table = table_of(results, "Who pays", brief=brief)
    keys = [*results.manifest["varied"], "policy"]
    means = results.days.groupby(keys, sort=False).sum(numeric_only=True) / results.manifest["days_done"]
    parties = {
        "Enrolled drivers": means["enrolled_cost"],
        "+ Other drivers": means["unenrolled_cost"],
        "+ Other consumers": means["others_cost"],
        "+ Operator’s loss": -means["operator_revenue"],
    }
    for heading, expected in (parties | {"Incentive, counted in these": means["incentive_cost"]}).items():
        assert numbers(table[heading]) == pytest.approx(expected, abs=0.5)
    assert sum(numbers(table[name]) for name in parties) == pytest.approx(numbers(table["= Effective cost"]), abs=2)


def test_an_enrolled_drivers_year_has_its_interval_energy_and_assumptions(reluctant):
    table, days = table_of(reluctant, "What an enrolled driver keeps"), daily(reluctant, policy="offers")
    row = {heading: cells[table["Policy"].index("offers")] for heading, cells in table.items()}
    kept = ratio_interval(250 * days["enrolled_saving"].to_numpy(), days["cars_enrolled"].to_numpy(float))
    shown = [row["Keeps a year of 250 stays"], *row["95 % interval, for one day-ahead clearing"].split(" to ")]
    assert numbers(shown) == pytest.approx(kept, abs=0.5)
    assert float(row["Drivers enrolled, %"]) == pytest.approx(
        100 * days["cars_enrolled"].sum() / days["cars"].sum(), abs=0.05
    )
    assert numbers(table["Keeps a stay"])[table["Policy"].index("flat")] == pytest.approx(0.3, abs=0.001)
    for text in (text_of(reluctant), printed(reluctant)):
        for words in ("extrapolated from only 4 days", "not estimates of real drivers", "Every policy pays it"):
            assert words in text


def test_the_summary_has_each_group_and_older_folders_do_without(reluctant, tmp_path):
    row, days = rows_of(reluctant.summary(), node="all", policy="steep").iloc[0], daily(reluctant, policy="steep")
    for name in ("enrolled_cost", "unenrolled_cost", "others_cost", "incentive_cost", "cars_enrolled"):
        assert row[name] == pytest.approx(days[name].mean())
    lacking = days["enrolled_lacking_kwh"].sum() / days["enrolled_asked_kwh"].sum()
    assert row["enrolled_delivered_share"] == pytest.approx(1 - lacking)
    older = altered(reluctant, tmp_path, days=reluctant.days.drop(columns=list(ENROLMENT_SUMS[1:])))
    assert list(older.summary()) == list(reluctant.summary()) and older.summary()["enrolled_share"].isna().all()
    assert "Drivers" in table_of(older, "Who pays") and "driver keeps" not in text_of(older)


def test_a_smaller_group_is_never_shown_as_a_saving(reluctant, enrolling, tmp_path):
    with pytest.raises(ResultsError, match="smaller group"):
        reluctant.savings(measure="enrolled_cost")
    overview = overview_of(altered(reluctant, tmp_path, {"measure": "unenrolled_cost"}))
    assert "other drivers" not in overview.headline and "drivers’ cost" in overview.headline
    assert "smaller group" in overview.cautions[0]
    saved = rows_of(enrolling.savings(measure="enrolled_cost"), node="all", **{ENROLMENT: 0.5})["saving"].item()
    flat, dynamic = (daily(enrolling, policy=name, **{ENROLMENT: 0.5}) for name in ("flat", "dynamic"))
    assert saved == pytest.approx((flat - dynamic)["enrolled_cost"].mean())


def test_a_sweep_shows_what_enrolment_costs_everybody_else(enrolling):
    nobody, half, all_in = (daily(enrolling, policy="dynamic", **{ENROLMENT: share}) for share in (0, 0.5, 1))
    rises = [(days - nobody)["others_cost"].mean() for days in (half, all_in)]
    table = table_of(enrolling, "Who saves against the same policy with nobody enrolled")
    assert -numbers(table["Other consumers"])[np.equal(table["Policy"], "dynamic")] == pytest.approx(rises, abs=0.5)
    (others,), (paid,) = (
        figures.sweep_payments(enrolling, quantity).select_traces({"name": "dynamic"})
        for quantity in ("others", "unenrolled")
    )
    assert others.x == (0, 0.5, 1) and others.y == pytest.approx([0, *rises], abs=0.01)
    assert min(others.error_y.array[1:]) > 0 < min(others.error_y.arrayminus[1:])
    stay = half["unenrolled_cost"].sum() / (half["cars"] - half["cars_enrolled"]).sum()
    assert paid.y[1:] == (pytest.approx(stay, abs=1e-4), None)


def test_with_everyone_enrolled_a_day_names_the_operator_and_nothing_of_enrolment(day):
    assert "+ Operator’s loss" in table_of(day, "Who pays", brief=True)
    assert not re.findall(r"(?i)enrol|incentive|parameter", printed(day) + text_of(day).split("How this was made")[0])


def test_a_site_has_no_operator_and_no_year_from_the_day_that_sets_its_peak():
    site = {"nodes": {"yard": {"tariff": {"energy": 0.1, "demand": 10}}}, "tariffs": {"incentive": 1}}
    day = run(site | {"fleet": {"lots": 1, "arrivals_per_day": 8, "enrolment": 0.5}}, policy="tariff", solver="curve")
    table = table_of(day, "Who pays")
    paid = sum(numbers(table[name]) for name in ("Enrolled drivers", "+ Other drivers", "+ Site’s owner"))
    assert paid == pytest.approx(day.days["bill"], abs=1.5)
    assert "share its demand and fixed charges" in printed(day) and not re.findall("operator|year", printed(day))


def test_the_headline_of_a_day_has_the_price_that_enrolled_cars_paid(bid_day):
    hours = bid_day.hours
    paid = np.average(hours["price"], weights=hours["ev_mw"] - hours["unenrolled_mw"])
    assert f"enrolled cars charged at {paid:,.2f} $/MWh" in overview_of(bid_day).lede


def test_the_animation_tells_the_two_kinds_of_car_apart(read, bid_day):
    reader = read(bid_day, PHONE)
    reader.slide("day", 11)
    cars, enrolled = reader.trace("day", 0, "Cars"), rows_of(bid_day.vehicles, node="2")["enrolled"]
    assert 0 < enrolled.mean() < 1 and reader.overflow() == 0
    assert cars["marker"]["symbol"] == ["circle" if one else "cross" for one in enrolled]
    assert ["Not enrolled" in text for text in cars["hovertext"]] == list(~enrolled)
    assert "EnrolledNot enrolled" in reader.text("#day .legend") and reader.boxes("#day .legend .hatched")
    drawn, hours = floats(reader.trace("day", 2, "Cars not enrolled")["y"]), rows_of(bid_day.hours, node="2")
    assert drawn == pytest.approx(hours["unenrolled_mw"].where(hours["hour"] <= 12), abs=0.01, nan_ok=True)
    reader.choose("bids", "Scale", "with spikes")
    assert reader.trace("bids", 0, "Cleared")["y"] == pytest.approx([hours["price"].max()], abs=0.01)


def test_the_drawn_bid_and_supply_cross_at_what_cleared(bid_day, day):
    figure, hours = figures.bid_and_supply(bid_day, "3", spikes=True), rows_of(bid_day.hours, node="3")
    for frame, mw, price in zip(figure.frames, hours["ev_mw"], hours["rt_price"], strict=True):
        supply, bid, point = frame.data
        assert (*point.x, *point.y) == pytest.approx((mw, price), abs=0.01)
        assert np.interp(mw, supply.x, supply.y) == pytest.approx(price, abs=0.1)
        most, least = (bid.x[np.searchsorted(bid.y, price + side) - 1] for side in (-0.02, 0.02))
        assert least - 0.01 <= mw <= most + 0.01
    assert "response" not in [section.key for section in sections_of(bid_day)]
    assert "bids did not see a step’s real-time price" in printed(bid_day) and "could see" not in printed(bid_day)
    with pytest.raises(ResultsError, match="under the policy bids"):
        figures.bid_and_supply(day)


def test_a_policy_under_another_name_keeps_its_notes_and_shows_its_parameters(reluctant, tmp_path):
    assert baselines(reluctant) == ["flat", "early"]
    for text in (text_of(reluctant), printed(reluctant)):
        assert "steep tou peak_markup 0.5" in text and "offers did not see" in text
        assert "steep enrols other drivers at another mark-up" in text
    settings = reluctant.manifest["policy_settings"] | {"steep": {"use": "mine:Rate", "parameters": {"note": MARKUP}}}
    marked = altered(reluctant, tmp_path, {"policy_settings": settings})
    assert f"steep mine:Rate note {MARKUP}" in text_of(marked)
    assert MARKUP not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_page_turns_enrolment_and_offers_bids_and_the_scenarios_own_policies():
    explorer, answer = Explorer(load_scenario("paper", LOTS | {"policies": NAMED}), 2), None
    choice = explorer.knobs.start | {"enrolment": 0.4, "incentive": 0.5, "policies": ["bids", "steep", "flat"]}
    while not (answer and answer.finished):
        answer = explorer.answer(choice, 1.0, answer.version if answer else 0, wait_s=120)
        assert answer and not answer.refusal
    explorer.close()
    days = answer.results.days
    assert 0 < days["cars_enrolled"].sum() < 0.6 * days["cars"].sum()
    assert days["incentive_cost"].to_numpy() == pytest.approx(0.5 * days["cars_enrolled"])
    shown = str(texts(answer, explorer.knobs)["last-tables"])
    assert all(words in shown for words in ("+ Other drivers", "Keeps a year", "peak_markup", "“Enrolment” set to 0"))
    assert "--policy flat,steep,bids" in _scenario_download(answer.results, explorer.knobs.policies)["command"]
