"""`gridlot explore`: its background, its guards, and the page in a real browser."""

import http.client
import re
import shlex
import socket
import subprocess
import sys
import threading
import time
from importlib.util import find_spec
from urllib.parse import urlsplit

import psutil
import pytest
from report_kit import PHONE, backtest

from gridlot.results import open_results
from gridlot.results.report.packing import typeset
from gridlot.results.sections.overview import overview_of
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch
from gridlot.simulator.cli.explore import _sets_clearings
from gridlot.simulator.explore import batch as incremental
from gridlot.simulator.explore.background import Explorer
from gridlot.simulator.explore.layout import naming_controls

FEW = {"fleet.arrivals_per_day": 30, "fleet.chargers": 9, "p_s": 0.1, "day_ahead.patterns": 2}
DAYS = 12


@pytest.fixture(scope="module")
def explorer():
    return Explorer(load_scenario("paper", FEW), DAYS)


def final(explorer, **changes):
    choice, stamp, found = explorer.knobs.start | changes, time.time(), None
    while not (found and found.finished):
        found = explorer.answer(choice, stamp, found.version if found else 0, wait_s=120)
        assert found
    return found


def test_a_newer_choice_cancels_older_work_and_an_older_one_waits(explorer, monkeypatch):
    days, simulate_day, older = [], incremental.simulate_day, explorer.knobs.start | {"mu2": 1}

    def interrupted(world, day, *more, **keys):
        days.append((world.scenario.prices.spike_location, day))
        if days[-1] == (1, 3):
            assert explorer.answer(older | {"mu2": 2}, time.time(), 0, wait_s=0) is None
            assert explorer.answer(older | {"mu2": 3}, 0.0, 0, wait_s=0) is None
        return simulate_day(world, day, *more, **keys)

    monkeypatch.setattr(incremental, "simulate_day", interrupted)
    explorer.answer(older, time.time(), 0, wait_s=0)
    while (1, 3) not in days:
        time.sleep(0.01)
    assert final(explorer, mu2=2).results.manifest["days_done"] == DAYS
    assert days == [(1, 1), (1, 2), (1, 3), *((2, day) for day in range(1, DAYS + 1))]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"v2g_share": 0.5}, 'Set fleet.planning = "per-vehicle"'),
        ({"policies": ["pricing_policy:Threshold"]}, "Tick at least one of the policies"),
        ({"policies": []}, "Tick at least one of the policies"),
        ({"baseline": "pricing_policy:Threshold"}, "must be one of the ticked policies"),
        ({"fleet": {"file": "cars.csv"}}, "must be a whole number from 0 to 300"),
        ({"fleet": 1.5}, "must be a whole number from 0 to 300"),
        ({"p_s": None}, "must be a number from 0 to 1"),
        ({"design": ["nodal"]}, "must be one of: paper, nodal"),
    ],
)
def test_a_choice_that_is_refused_gives_its_message(explorer, changes, message):
    assert message in final(explorer, **changes).refusal


def test_other_keys_are_ignored_and_one_policy_needs_no_saving(explorer):
    found = final(explorer, policies=["flat"], **{"nodes.2.load": "load.csv"})
    assert (
        found.overview.headline.startswith(f"Over {DAYS} days, flat costs")
        and found.day_views
        and not found.savings_view
    )
    assert found.results.manifest["scenario"] == explorer.knobs.scenario.to_dict()


@pytest.mark.parametrize(
    ("message", "on_the_page"),
    [
        ('Set fleet.planning = "per-vehicle".', "Set “Planning” to “Car by car”."),
        ("Try --set fleet.planning=per-vehicle.", "Try “Planning” set to “Car by car”."),
        ("Set day_ahead.clearings = 30 to see.", "Set “Day-ahead clearings” to “30, taken in turn” to see."),
        ("Remove the cars with fleet.lots = 0.", "Remove the cars with “Fleet size” set to 0."),
        ("At node 2, v2g_share is 0.5.", "At node 2, “Share of two-way cars” is 0.5."),
        ("operator.robustness has no effect.", "“Robustness” has no effect."),
        ("Try --solver curve.", 'Try operator.solver = "curve".'),
        ("nodes.2.fleet.lots and prices.cap are in the design of lots.", None),
    ],
)
def test_a_message_names_a_control_in_place_of_its_key(explorer, message, on_the_page):
    assert naming_controls(message, explorer.knobs) == (on_the_page or message)


def test_replayed_prices_leave_no_spikes_design_or_clearings_to_choose(tmp_path):
    scenario = load_scenario(backtest(tmp_path, "2024-01-01"))
    knobs = Explorer(scenario).knobs
    assert list(knobs.start) == [
        "fleet", "robustness", "v2g_share", "enrolment", "reluctance", "incentive", "peak_markup", "planning",
        "policies", "baseline",
    ]  # fmt: skip
    assert knobs.scenario == scenario


@pytest.mark.parametrize(
    ("text", "sets", "own"),
    [
        ("", ["seed=2", "day_ahead.patterns=2"], False),
        ("[day_ahead]\nclearings = 1", ["seed=2"], True),
        ("", ["day_ahead.clearings=1"], True),
        ("", ["day_ahead={clearings=2}"], True),
    ],
)
def test_clearings_count_as_the_users_own_even_at_their_default(tmp_path, text, sets, own):
    (tmp_path / "my.toml").write_text(text)
    assert _sets_clearings(str(tmp_path / "my.toml"), sets) == own


def test_without_dash_or_a_free_port_the_command_says_what_to_do(gridlot, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, errors = gridlot("explore", "--port", str(taken.getsockname()[1]))
    assert status == 2 and "Choose another with --port" in errors
    monkeypatch.setattr(
        "gridlot.simulator.cli.explore.find_spec", lambda name: (name != "dash" and find_spec(name)) or None
    )
    status, _, errors = gridlot("explore")
    assert status == 2 and 'pip install ".[explore]"' in errors


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The address of a running page, and its process."""
    sets = [word for key, value in FEW.items() for word in ("--set", f"{key}={value}")]
    command = [sys.executable, "-c", "from gridlot.simulator.cli import main; main()", "explore", "--port", "0"]
    with subprocess.Popen(
        [*command, "--days", str(DAYS), *sets], stdout=subprocess.PIPE, text=True, cwd=tmp_path_factory.mktemp("page")
    ) as process:
        yield re.search(r"http\S+", process.stdout.readline())[0], process
        process.terminate()


def test_the_server_answers_only_this_machine_by_its_own_name(served):
    address, process = urlsplit(served[0]), psutil.Process(served[1].pid)
    sockets = process.net_connections() if hasattr(process, "net_connections") else process.connections()
    assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=30)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    assert status("/") == status("/", Host=f"localhost:{address.port}") == 200
    for path in ("/", "/_dash-layout", "/files/page.css"):
        assert status(path, Host=f"elsewhere.example:{address.port}") == 403
    assert status("/_dash-layout", Origin="http://elsewhere.example") == 403
    assert status("/files/explore.html") == 404


def test_a_slider_moves_the_page_to_the_figures_of_the_same_batch(served, browser, gridlot, tmp_path):
    page, faults = browser.new_page(viewport={"width": 1360, "height": 900}), []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda asked: asked.url.startswith((served[0], "data:", "blob:")) or faults.append(asked.url))
    page.goto(served[0])
    page.wait_for_selector(f"text=All {DAYS} days are in")
    sliders = page.locator("#knobs").get_by_role("slider")
    sliders.first.press("PageUp")

    expected = batch(load_scenario("paper", FEW | {"p_s": 0.2, "day_ahead.clearings": 30}), DAYS, workers=1)
    headline = typeset(overview_of(expected).headline)
    page.wait_for_function("text => document.querySelector('h1').textContent === text", arg=headline)
    page.wait_for_selector("#day-view:not(.stale)[aria-busy=false] .plot-container")
    page.wait_for_selector("#savings-view[aria-busy=false] .plot-container")
    assert (page.locator("h1").count(), sliders.count()) == (1, 9)
    saved = expected.savings().query("node == 'all'").set_index("policy")["expected_percent"]
    page.wait_for_function(
        """saved => {
            const traces = document.querySelector('#savings-view .js-plotly-plot')?.data ?? [];
            const dots = traces.filter(trace => trace.error_x);
            return dots.length === 2 && dots.every(dot => Math.abs(dot.x[0] / saved[dot.name] - 1) < 1e-4);
        }""",
        arg=saved.to_dict(),
    )

    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / download.value.suggested_filename)
    words = shlex.split(page.inner_text("#command:not([hidden])"))
    assert not gridlot(*words[1:], "--out", "again", "--no-report", "--workers", "1")[0]
    assert open_results("again").days.equals(expected.days)

    page.set_viewport_size({"width": PHONE, "height": 700})
    page.wait_for_function(f"() => document.documentElement.scrollWidth <= {PHONE}")
    page.press("#v2g_share-range", "PageUp")
    assert "Car by car" in page.inner_text("main [role=alert]") and not page.is_visible("#savings")
    page.close()
    assert faults == []


def test_closing_ends_the_thread_amid_its_work():
    before = set(threading.enumerate())
    explorer = Explorer(load_scenario("paper", FEW), 10_000)
    (thread,) = set(threading.enumerate()) - before
    assert not explorer.answer(explorer.knobs.start, 0.0, 0, 60).finished
    explorer.close(60)
    assert not thread.is_alive()
