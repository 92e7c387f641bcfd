"""What the terminal and the report say beside a saving, so that true numbers lead to no false conclusion."""

import functools
import io
import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from report_kit import SMALL, rows_of, text_of
from rich.console import Console
from rich.table import Table
from simulate import NET_MW, write_cars

from gridlot.market.site.counts import most_parked
from gridlot.results import open_results
from gridlot.results.sections.overview import overview_of
from gridlot.results.sections.registry import sections_of
from gridlot.results.sections.tables import ResultTable, column
from gridlot.results.terminal.summary import print_summary
from gridlot.results.terminal.tables import text_table
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, run, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

EXACT = {"fleet.planning": "per-vehicle", "day_ahead.patterns": 1}
NODAL = EXACT | {"market.design": "nodal", "fleet.lots": 2500}
RATES = {"energy": 0.1, "demand": 10, "fixed": 50, "rates": [{"from": 16, "to": 21, "energy": 0.3}]}


@functools.cache
def overview(results):
    return overview_of(results)


@functools.cache
def printed(results):
    """The terminal's text, which has to fit 80 columns with no figure cut."""
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    assert "…" not in console.file.getvalue()
    return " ".join(console.file.getvalue().split())


@functools.cache
def tables(results):
    """The terminal's and the report's, each as its title and its columns by their lower-case headings."""
    shown, found = [], []
    print_summary(results, SimpleNamespace(print=lambda *parts, **_: shown.extend(parts)))
    for table in (part for part in shown if isinstance(part, Table)):
        columns = {" ".join(one.header.plain.split()): [cell.plain for cell in one.cells] for one in table.columns}
        found.append((table.title.plain.strip(), columns))
    for table in (table for section in sections_of(results) for table in section.tables()):
        headings = [one.heading.lower() for one in (*table.labels, *table.figures)]
        found.append((table.title, dict(zip(headings, map(list, zip(*table.rows, strict=True)), strict=True))))
    return found


def site(folder, stays, keys=(), **node):
    """A site whose log has these stays: the day from 1 June 2025, the hour of arrival, the hours parked, and kWh."""
    day, hour, hours, kwh = np.transpose(stays)
    arrival = pd.Timestamp("2025-06-01") + pd.to_timedelta(24 * day + hour, "h")
    log = write_cars(folder / "log.csv", list(zip(arrival, arrival + pd.to_timedelta(hours, "h"), kwh, strict=True)))
    scenario = {"fleet": {"chargers": 2, "charger_kw": 10}, "nodes": {"s": {"sessions": log, "tariff": RATES, **node}}}
    return load_scenario(scenario, dict(keys))


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """June and two days of July. Each day one car asks for twice what its stay allows, and one stays overnight."""
    folder = tmp_path_factory.mktemp("months")
    stays = [stay for day in range(33) for stay in ((day, 8, 2, 40), (day, 23, 8, 20))]
    return batch(site(folder, stays), 32, workers=1, out=folder / "out")


@pytest.fixture(scope="module")
def nodal(tmp_path_factory):
    scenario, policies = load_scenario(SMALL, NODAL), ["hindsight", "on-arrival", "dynamic", "flat"]
    return batch(scenario, 30, policies=policies, workers=1, out=tmp_path_factory.mktemp("nodal"))


@pytest.fixture(scope="module")
def two_way():
    vary = {"fleet.v2g_share": [0, 1], "mu2": [1, 2.5]}
    return sweep(load_scenario(SMALL, NODAL), vary, 2, policies=["dynamic", "flat"], workers=1)


def test_the_share_delivered_counts_what_no_stay_allows_and_what_is_still_owed(months):
    assert (months.days["asked_kwh"] == 60).all()
    owed_kwh = rows_of(months.days, day=32).set_index("policy")["carried_kwh"]
    assert owed_kwh["tariff"] > 1
    shares = (32 * 40 - owed_kwh) / (32 * 60)
    summary = rows_of(months.summary("bill"), node="all").set_index("policy")
    assert summary["delivered_share"].to_dict() == pytest.approx(shares.to_dict())
    assert months.savings(measure="bill")["delivered_share"].tolist() == pytest.approx([shares["tariff"]] * 2)
    june = rows_of(months.bills(), month="2025-06", policy="on-arrival")
    assert june["delivered_share"].item() == pytest.approx((30 * 40 - 10) / (30 * 60 - 10))  # July takes over 10 kWh
    lead = overview(months).cautions[0]
    assert lead.startswith("33.3 % of the energy that drivers ask for (20.0 kWh a day) cannot be delivered")
    assert lead in printed(months)


def test_a_single_day_counts_what_was_owed_from_the_night_before(tmp_path):
    day = run(site(tmp_path, [(0, 23, 8, 50), (1, 9, 5, 10)]), policy="on-arrival", solver="curve", day=2)
    assert (day.days["asked_kwh"].item(), day.days["delivered_mwh"].item()) == pytest.approx((10, 0.05))
    assert day.summary("bill")["delivered_share"].tolist() == pytest.approx([1, 1])


def test_a_folder_of_the_first_release_has_its_share_too(request):
    results = open_results(request.config.rootpath / "tests/released/format-1/batch")
    sums = results.days.groupby("policy").sum(numeric_only=True)
    shares = 1000 * sums["delivered_mwh"] / (sums["need_kwh"] + sums["lowered_kwh"])
    found = rows_of(results.summary(), node="all").set_index("policy")["delivered_share"]
    assert found.to_dict() == pytest.approx(shares.to_dict())


@pytest.mark.parametrize("study", ["days", "swept", "months", "nodal", "two_way", "billed", "reproduced"])
def test_every_table_that_compares_policies_has_the_share_delivered(study, request):
    results = request.getfixturevalue(study)
    compared = {title: columns for title, columns in tables(results) if "policy" in columns}
    assert len(compared) >= 2
    for title, columns in compared.items():
        if not title.startswith("Energy not delivered"):
            shares = columns.get("delivered, %") or columns.get("energy delivered, %")
            assert "delivered, %" in columns.get("quantity", ()) or all(shares), title
    assert printed(results)


def test_each_row_has_its_own_policys_share(days):
    totals = days.days.groupby("policy")[["delivered_mwh", "asked_kwh"]].sum()
    percent = 1e5 * totals["delivered_mwh"] / totals["asked_kwh"]
    assert percent["dynamic"] < 99.9 < percent["flat"]
    checked = 0
    for _, columns in tables(days):
        shares = columns.get("delivered, %") or columns.get("energy delivered, %") or ()
        for node, policy, share in zip(columns.get("node", ["all"] * 9), columns["policy"], shares, strict=False):
            if node == "all":
                assert float(share.lstrip(">")) == pytest.approx(percent[policy], abs=0.1)
                checked += 1
    assert checked >= 12


def test_acns_log_of_2021_shows_that_half_its_energy_is_cut(data):
    log = data / "sessions/acndata_sessions_caltech_2021.json"
    cars = pd.DataFrame(json.loads(log.read_text())["_items"])
    hours = (pd.to_datetime(cars["disconnectTime"]) - pd.to_datetime(cars["connectionTime"])).dt.total_seconds() / 3600
    share = np.minimum(cars["kWhDelivered"], 6.6 * hours).sum() / cars["kWhDelivered"].sum()
    scenario = {"fleet": {"charger_kw": 6.6}, "nodes": {"s": {"sessions": log, "tariff": RATES}}}
    results = batch(load_scenario(scenario), policies=["on-arrival"], workers=1)
    assert results.summary("bill")["delivered_share"].iloc[-1] == pytest.approx(share, abs=0.003)
    assert f"{100 * (1 - share):.0f} %" in re.sub(
        r"\d+\.\d", lambda n: f"{float(n[0]):.0f}", overview(results).cautions[0]
    )


def test_the_most_cars_parked_equal_a_count_at_every_instant():
    rng = np.random.default_rng(0)
    for _ in range(200):
        arrival = rng.integers(-10, 40, rng.integers(12)).astype(float)
        departure = arrival + rng.integers(1, 12, len(arrival))
        counted = max(np.count_nonzero((arrival <= hour) & (hour < departure)) for hour in range(24))
        assert most_parked(arrival, departure, 24) == counted


def test_a_site_with_more_cars_than_chargers_says_that_cables_are_swapped(tmp_path):
    # On the first day each car comes as another leaves, within one step. On the second, five stand at two chargers.
    stays = [(0, 8, 1.5, 5), (0, 8, 1.5, 5), (0, 9.5, 2, 5), (0, 9.5, 2, 5), *[(1, 8, 8, 5)] * 5]
    scenario, words = site(tmp_path, stays), "assumes that cables are swapped"
    assert words not in printed(batch(scenario, 1, workers=1))
    results = batch(scenario, workers=1)
    assert results.days["cars_over_chargers"].tolist() == [0, 0, 3, 3]
    for crowded in (results, run(scenario, day=2, solver="curve")):
        (said,) = (caution for caution in overview(crowded).cautions if words in caution)
        assert "up to 3 more at once" in said
        assert said in printed(crowded)
    assert words not in printed(sweep(scenario, {"fleet.chargers": [5, 6]}, workers=1))


def test_a_mean_monthly_bill_is_of_whole_months(months, tmp_path):
    bills = rows_of(months.bills(), policy="tariff").set_index("month")["bill"]
    assert bills["2025-07"] < 0.7 * bills["2025-06"]
    assert overview(months).facts[0] == (f"${bills['2025-06']:,.0f}", "bill of 2025-06 under tariff")
    few = batch(site(tmp_path, [(0, 8, 4, 20), (2, 8, 4, 20)]), workers=1)
    assert overview(few).facts[0][1] == "billed for the 3 days under tariff"


def test_many_bills_in_the_terminal_are_averaged_over_whole_months(months, monkeypatch):
    monkeypatch.setattr("gridlot.results.sections.bills._MOST_BILLS_IN_BRIEF", 1)
    june = rows_of(months.bills(), month="2025-06")["bill"]
    assert dict(tables.__wrapped__(months))["Mean bill of 1 whole month, $"]["bill"] == [
        f"{bill:,.0f}" for bill in june
    ]


def test_an_hours_price_lies_among_its_steps_where_they_import_and_export(tmp_path):
    stamps = pd.date_range("2025-06-01", periods=2 * 96, freq="15min")
    load_kw = np.random.default_rng(0).uniform(-20, 20, len(stamps))
    pd.DataFrame({"start": stamps, "load_kw": load_kw}).to_csv(tmp_path / "load.csv", index=False)
    keys = {"calendar.step_minutes": 15, "nodes.s.tariff.sell": 0.02}
    scenario = site(tmp_path, [(0, 8, 4, 5), (1, 8, 4, 5)], keys, load=tmp_path / "load.csv")
    results = batch(scenario, policies=["tariff"], workers=1)
    steps, hours = results.steps.eval(f"mw = {NET_MW}"), results.hours.set_index(["day", "hour"])
    prices = steps.groupby(["day", "hour"])["price"]
    assert (prices.nunique() > 1).sum() > 20
    assert hours["price"].between(prices.min() - 1e-9, prices.max() + 1e-9).all()
    paid = steps.eval("price * mw / 4 - credit").groupby([steps["day"], steps["hour"]]).sum()
    assert hours.eval(f"price * ({NET_MW}) - credit").tolist() == pytest.approx(paid.tolist(), abs=1e-9)


def test_a_nodal_saving_stands_beside_the_saving_in_generation_cost(nodal, two_way):
    system, generation = (
        rows_of(nodal.savings(measure=name), policy="dynamic").iloc[0] for name in ("system_cost", "generation_cost")
    )
    top = overview(nodal)
    assert top.headline.endswith(f" % against flat; generation cost falls by {generation.percent:.2f} %")
    part = 100 * (1 - generation.saving / system.expected_saving)
    assert top.cautions[0].startswith(f"{part:.0f} % of what dynamic saves comes from price shocks")
    assert "In generation cost, dynamic saves" in overview(two_way).lede
    for results in (nodal, two_way):
        expected = [f"{percent:z.2f}" for percent in results.savings(measure="generation_cost")["percent"]]
        beside = [columns for title, columns in tables(results) if title.startswith("Saving in system cost")]
        assert [columns["in generation cost, %"] for columns in beside] == [expected, expected]
    earned = [columns for title, columns in tables(two_way) if title.startswith("What it saves in generation cost")]
    assert [one["saved"] for one in earned] == [[f"{x:z,.0f}" for x in two_way.earnings("generation_cost").per_car]] * 2


def test_without_shocks_nothing_is_blamed_on_them():
    scenario = load_scenario(SMALL, NODAL | {"p_s": 0, "prices.noise_sd": 0})
    assert "price shocks" not in printed(batch(scenario, 2, policies=["dynamic", "flat"], workers=1))


@pytest.mark.parametrize("study", ["days", "swept", "nodal", "two_way"])
def test_an_interval_for_one_clearing_says_so_where_it_stands(study, request):
    results = request.getfixturevalue(study)
    headed = [(title, name) for title, columns in tables(results) for name in columns if name.startswith("95 % int")]
    assert len(headed) >= 2
    assert all(re.search("for one (day-ahead )?clearing", f"{title} {name}") for title, name in headed), headed
    if results.manifest["kind"] == "batch":
        assert re.search(r"interval of the saving is [^%]* %, for the one day-ahead clearing", overview(results).lede)


def test_an_interval_over_many_clearings_has_no_such_remark(tmp_path):
    results = batch(load_scenario(SMALL, EXACT | {"day_ahead.clearings": 2}), 4, workers=1, out=tmp_path)
    assert not re.search("one (day-ahead )?clearing", printed(results) + text_of(results))


def test_no_caution_is_lost_where_many_could_change_the_conclusion(tmp_path):
    scenario = site(tmp_path, [*[(0, 8, 2, 40)] * 5, (1, 8, 2, 5)])
    top = overview(batch(scenario, workers=1))
    assert len(top.cautions) == 2
    said = " ".join([*top.cautions, *top.further_cautions])
    for words in ("cannot be delivered", "leave short", "cables are swapped", "part of a month"):
        assert said.count(words) == 1


def test_a_report_leads_with_the_best_policy_that_does_not_know_the_future(nodal):
    percent = nodal.savings(measure="system_cost").set_index("policy")["expected_percent"]
    assert percent["hindsight"] > percent["dynamic"] > percent["on-arrival"]
    assert overview(nodal).headline.startswith(
        f"Over 30 days, dynamic lowers system cost by {percent['dynamic']:.2f} %"
    )
    assert "Of the policies that do not know the future, dynamic does best." in overview(nodal).lede


def test_a_policy_that_saves_by_not_charging_does_not_lead(days):
    table = days.days.copy()
    lazy = table["policy"] == "on-arrival"
    table.loc[lazy, ["effective_cost", "delivered_mwh"]] *= 0.5
    top = overview(type(days).in_memory({"days": table, "hours": days.hours}, days.manifest))
    assert top.headline.startswith("Over 40 days, dynamic costs")
    assert "Of the policies that deliver about as much as flat, dynamic does best." in top.lede


def test_a_sites_pages_use_kw_name_its_charges_and_speak_of_no_market(tmp_path):
    stays, keys = [(0, 8, 9, 30), (1, 8, 9, 30)], {"fleet.v2g_share": 1, "calendar.step_minutes": 30}
    scenario = site(tmp_path, stays, keys, storage={"mw": 0.005, "mwh": 0.01})
    for results in (
        run(scenario, solver="curve", out=tmp_path / "day"),
        batch(scenario, workers=1, out=tmp_path / "batch"),
        batch(scenario, workers=1, measure="peak_mw", out=tmp_path / "peak"),
        sweep(scenario, {"fleet.chargers": [1, 2]}, workers=1, out=tmp_path / "sweep"),
    ):
        report, terminal = text_of(results).split("How this was made")[0], printed(results).split(", seed ")[1]
        assert "Demand charge" in report
        for text in (report, terminal):
            assert "kW" in text
            assert not re.findall(r".{0,40}(?:[Oo]perator|MW|real-time|day-ahead|wholesale|lump sum).{0,20}", text)
        if results.manifest.get("measure") == "peak_mw":
            peak_kw = 1000 * rows_of(results.days, policy="tariff")["peak_mw"].mean()
            assert float(dict(tables(results))["Peak load a day"]["mean, kw"][0]) == pytest.approx(peak_kw, abs=0.01)


def test_the_mean_daily_peak_and_the_highest_peak_have_different_names(nodal):
    summary, found = rows_of(nodal.summary("system_cost"), node="all"), dict(tables(nodal))
    assert (summary["peak_mw"] > summary["mean_peak_mw"] + 1).any()
    assert found["The system on a mean day"]["mean daily peak, mw"] == [f"{mw:,.0f}" for mw in summary["mean_peak_mw"]]
    assert found["System cost a day"]["highest peak, mw"] == [f"{mw:,.0f}" for mw in summary["peak_mw"]]


@pytest.mark.parametrize("width", range(46, 110, 7))
def test_a_narrow_terminal_breaks_no_policy_name_and_cuts_no_figure(width):
    figures = [f"{1_000_003 * count:,}" for count in range(1, 9)]
    labels = [column("In", ["generation cost, $", "payments, $"]), column("Policy", ["dynamic-strict"] * 2)]
    columns = [column(f"Column {count}", [figure] * 2) for count, figure in enumerate(figures)]
    console = Console(file=io.StringIO(), width=width)
    console.print(text_table(ResultTable("Wide", labels, columns)))
    words = console.file.getvalue().split()
    assert [words.count(figure) for figure in figures] == [2] * 8
    assert words.count("dynamic-strict") == 2 * words.count("generation") == 2 * (1 + words.count("continued"))


@pytest.mark.parametrize(
    ("study", "titles"),
    [
        ("days", ["Effective cost", "Who pays", "Saving against", "Energy not delivered"]),
        ("nodal", ["The system", "Who pays", "Saving in system cost", "Other savings"]),
        ("two_way", ["The system", "Saving in system cost", "Two-way cars", "What a two-way car", "What it saves"]),
    ],
)
def test_the_terminal_keeps_the_order_of_its_tables_and_the_share_delivered_last(study, titles, request):
    shown = []
    print_summary(request.getfixturevalue(study), SimpleNamespace(print=lambda *parts, **_: shown.extend(parts)))
    for table, title in zip((part for part in shown if isinstance(part, Table)), titles, strict=True):
        assert table.title.plain.strip().startswith(title)
        assert table.columns[-1].header.plain == "delivered,\n%" or title == "Energy not delivered"
