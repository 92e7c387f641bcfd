"""What a report says, how large it is, and the commands that write it."""

import dataclasses
import json
import shutil
import sys
import webbrowser

import pandas as pd
import pytest
from report_kit import SMALL, altered, rows_of, text_of

from gridlot.results import Results, ResultsError, open_results
from gridlot.results.report import write_report
from gridlot.results.report.packing import pack_charts
from gridlot.results.sections.base import Charts
from gridlot.results.sections.day import AnimationSection
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.cli import main

pytestmark = pytest.mark.usefixtures("shared_clearings")


@pytest.fixture
def gridlot(monkeypatch, capsys):
    """Run a command, and return its status and what it printed."""

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["gridlot", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return command


def test_run_ends_with_the_report_or_the_folder(gridlot, tmp_path):
    words = ["run", "--solver", "curve", "--set", "fleet.arrivals_per_day=20", "--out"]
    status, printed = gridlot(*words, tmp_path / "with")
    assert (status, printed.splitlines()[-1]) == (0, f"Report: {tmp_path / 'with' / 'report.html'}")
    assert (tmp_path / "with" / "report.html").stat().st_size > 1e6
    status, printed = gridlot(*words, tmp_path / "without", "--no-report")
    assert (status, printed.splitlines()[-1]) == (0, f"Tables: {tmp_path / 'without'}")
    assert not (tmp_path / "without" / "report.html").exists()


def test_report_rebuilds_the_same_page_elsewhere_and_opens_it(gridlot, day, tmp_path, monkeypatch):
    first, opened = write_report(day).read_bytes(), []
    moved = shutil.copytree(day.folder, tmp_path / "a copy")
    (moved / "report.html").write_text("stale")
    monkeypatch.setattr(webbrowser, "open", opened.append)
    monkeypatch.chdir(tmp_path)
    status, printed = gridlot("report", "a copy", "--open")
    assert status == 0
    assert (moved / "report.html").read_bytes() == first
    assert opened == [(moved / "report.html").as_uri()]
    assert "no browser was found" in printed


def test_what_has_no_report_is_refused(gridlot, day, tmp_path):
    status, printed = gridlot("report", tmp_path)
    assert status == 2
    assert "holds no manifest.json" in printed
    with pytest.raises(ResultsError, match="no folder"):
        write_report(Results.in_memory({}, day.manifest))


@pytest.mark.parametrize(("done", "said"), [(40, "Over 40 days"), (0, "No day has been stored")])
def test_an_unfinished_batch_says_so(gridlot, days, tmp_path, done, said):
    folder = shutil.copytree(days.folder, tmp_path / "batch")
    manifest = days.manifest | {"finished": False, "days_asked": 1000, "days_done": done}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    status, printed = gridlot("report", folder)
    assert status == 0
    assert f"Unfinished: {done} of 1,000 days" in printed
    text = text_of(open_results(folder))
    assert f"unfinished: {done} of 1,000 days" in text
    assert said in text


def test_failed_and_dominant_days_are_owned_up_to(days, tmp_path):
    table = days.days.copy()
    table.loc[(table["day"] == 7) & (table["policy"] == "flat"), "effective_cost"] += 1e7
    failure = {"day": 41, "error": "<b>no plan</b>", "rerun": ""}
    text = text_of(altered(days, tmp_path, {"failures": [failure]}, days=table))
    assert "1 day failed" in text
    assert "day 41: <b>no plan</b>" in text
    assert "A few days dominate" in text
    assert not any(words in text_of(days) for words in ("failed", "dominate", "unfinished"))


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        ([0, 0], "costs the same as flat"),
        ([9e3, -8e3], "cannot be told apart from flat"),
        ([7e4, 7e4], "% more than flat"),
    ],
)
def test_the_headline_claims_no_more_than_the_interval_allows(days, tmp_path, extra, said):
    table = days.days.assign(luck=0.0)
    flat = rows_of(table, policy="flat")
    table.loc[table["policy"] == "dynamic", "effective_cost"] = flat["effective_cost"].to_numpy() + [
        extra[day % 2] for day in flat["day"]
    ]
    table.loc[table["policy"] == "on-arrival", "effective_cost"] += 1e6  # so that dynamic still leads the page
    assert said in text_of(altered(days, tmp_path, days=table)).split("Every policy met")[0]


def test_pooled_plannings_shortfall_is_stated_and_per_vehicle_has_none(day, days, tmp_path):
    lost = 1 - day.days["delivered_mwh"].sum() / day.days["ev_mwh"].sum()
    assert f"({100 * lost:.1f} %) never reached one. Pooled planning" in text_of(day)
    assert "none under flat." in text_of(days)
    assert "of what they ask for. Pooled planning" in text_of(days)
    exact = run({"fleet": {"arrivals_per_day": 20}}, solver="curve", out=tmp_path)
    assert "Pooled" not in text_of(exact)


def test_studies_of_one_policy_show_costs(tmp_path):
    options = {"policies": ["tou"], "workers": 1}
    assert "no saving to show" in text_of(batch(SMALL, 3, out=tmp_path / "batch", **options))
    assert "Over 1 day, tou costs $" in text_of(batch(SMALL, 1, out=tmp_path / "day", **options))
    vary = {"fleet.planning": ["pooled", "per-vehicle"], "fleet.whole_hours": [True, False]}
    assert "Across 4 settings, tou costs $" in text_of(sweep(SMALL, vary, 1, out=tmp_path / "sweep", **options))


def test_a_day_without_cars(tmp_path):
    scenario = {"fleet": {"lots": 0}}
    assert "No car charged" in text_of(run(scenario, solver="curve", out=tmp_path / "day"))
    assert "costs the same as flat" in text_of(batch(scenario, 2, workers=1, out=tmp_path / "batch"))


def test_ten_thousand_days_are_sampled_and_stay_small(days, tmp_path):
    tables = {
        name: pd.concat(table.assign(day=table["day"] + 40 * copy) for copy in range(250))
        for name, table in (("hours", days.hours), ("days", days.days))
    }
    results = Results(days.manifest | {"days_done": 10_000, "days_asked": 10_000}, tmp_path, tables)
    assert "2,000 evenly spaced days of the 10,000" in text_of(results)
    assert (tmp_path / "report.html").stat().st_size < 6e6


def test_nodes_beyond_the_pages_room_are_left_out_and_counted(day, tmp_path, monkeypatch):
    charts = AnimationSection.charts
    monkeypatch.setattr(AnimationSection, "charts", lambda self: dataclasses.replace(charts(self), max_bytes=1))
    assert "room for 1 of 2 choices of node" in text_of(altered(day, tmp_path))


def test_the_nodes_that_charge_most_are_kept_when_room_runs_out():
    def draw(node):
        return [{"data": [], "layout": {"title": {"text": node}}}]

    by_charging = ["all", "lot 10", "10", "Lot 9", "2", "1"]
    _, every = pack_charts(Charts(draw, {"Node": by_charging[:5]}))
    choices, _ = pack_charts(Charts(draw, {"Node": by_charging}, max_bytes=sum(map(len, every))))
    assert choices == {"Node": ["all", "2", "10", "Lot 9", "lot 10"]}
