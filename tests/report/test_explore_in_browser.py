"""The controls of `gridlot explore` in a real browser. Its servers run in this process, to hold days back."""

import math
import re
import shlex
import sys
import threading
from contextlib import contextmanager
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
import tomli_w

from gridlot.results import open_results
from gridlot.results.report.packing import typeset
from gridlot.results.sections.overview import overview_of
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch
from gridlot.simulator.cli.explore import explore
from gridlot.simulator.explore import background, server
from gridlot.simulator.explore import batch as incremental
from gridlot.simulator.explore.background import Explorer

SMALL = {
    "nodes": {"2": {}},
    "fleet": {"arrivals_per_day": 12, "chargers": 4, "planning": "pooled"},
    "day_ahead": {"patterns": 1},
}
DAYS = 2
FLAG_OR_KEY = r"--[a-z]|fleet\.(planning|lots)|v2g_share|market\.design|operator\.robustness|day_ahead\.clearings"


@contextmanager
def serving(scenario, days=None, port=0):
    """Run the command, and give its server."""
    made, to_close, page_server = [], [], server.page_server

    def in_a_thread(*arguments):
        made.append(page_server(*arguments))
        return SimpleNamespace(serve_forever=threading.Thread(target=made[0].serve_forever, args=[0.02]).start)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(server, "page_server", in_a_thread)
        patch.setattr(Explorer, "warm_up", lambda self: None)
        patch.setattr(Explorer, "close", lambda self: to_close.append(self))  # here the command returns at once
        patch.setattr(sys, "setswitchinterval", lambda seconds: None)
        explore(str(scenario), port=port, **({"days": days} if days else {}))
    try:
        yield made[0]
    finally:
        made[0].shutdown()
        made[0].server_close()
        to_close[0].close(0)


class Gate:
    """Lets the servers simulate only so many days of a batch. By their clock, each day is due an answer."""

    def __init__(self, patch):
        self._days, self._moved, simulate_day = math.inf, threading.Condition(), incremental.simulate_day
        clock = SimpleNamespace(seconds=0.0, monotonic=lambda: clock.seconds)

        def held_back(world, day, *more, **keys):
            with self._moved:
                self._moved.wait_for(lambda: day <= self._days)
            clock.seconds += 10
            return simulate_day(world, day, *more, **keys)

        patch.setattr(incremental, "simulate_day", held_back)
        patch.setattr(background, "time", clock)

    def allow(self, days=math.inf):
        with self._moved:
            self._days = days
            self._moved.notify_all()


@pytest.fixture
def gate(monkeypatch):
    gate = Gate(monkeypatch)
    yield gate
    gate.allow()


@pytest.fixture(scope="module")
def tab(browser):
    """Its figures are unpacked and not drawn, since Plotly would take most of the time. test_explore.py draws them."""
    page = browser.new_page(viewport={"width": 1360, "height": 900})
    page.set_default_timeout(90_000)
    no_drawing = (
        "Plotly = { purge() {} }; addEventListener('DOMContentLoaded', () => Exhibit.prototype.draw = () => {})"
    )
    page.route("**/plotly.js", lambda route: route.fulfill(body=no_drawing, content_type="text/javascript"))
    return page


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    (path := tmp_path_factory.mktemp("page") / "small.toml").write_text(tomli_w.dumps(SMALL))
    with serving(path, DAYS) as running:
        yield f"http://127.0.0.1:{running.port}/"


@pytest.fixture
def page(tab, paper):
    """The page of `SMALL`, with its controls as they began and all its days in."""
    if tab.url == paper:
        tab.evaluate("byId('knobs').reset(), controls.tickBaseline(), choose()")
    else:
        tab.goto(paper)
    return settled(tab)


def settled(page, status=f"All {DAYS} days are in."):
    page.wait_for_function(
        "text => !document.body.matches('.working') && document.querySelector('#status').textContent === text",
        arg=status,
    )
    return page


def box(page, label):
    return page.get_by_role("spinbutton", name=label)


def type_in(page, label, number):
    box(page, label).fill(number)
    box(page, label).press("Enter")


def save(page, folder):
    """Press Save, and give the file."""
    with page.expect_download() as download:
        page.click("#save")
    return kept(download, folder)


def kept(download, folder):
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def expected(changes=None, **options):
    return batch(load_scenario(SMALL, {"day_ahead.clearings": 30} | (changes or {})), DAYS, workers=1, **options)


def assert_shows(page, results):
    answer = overview_of(results)
    assert page.text_content("h1") == typeset(answer.headline)
    assert page.text_content(".lede") == typeset(answer.lede)
    assert page.locator(".facts b").all_text_contents() == [typeset(figure) for figure, _ in answer.facts]


def run_command(page, gridlot, out):
    """The results of the command on the page."""
    assert not gridlot(*shlex.split(page.inner_text("#command"))[1:], "--out", out, "--no-report", "--workers", "1")[0]
    return open_results(out)


def test_the_first_answer_takes_in_many_clearings_and_says_so(page):
    assert_shows(page, results := expected())
    assert set(results.savings()["clearings"]) == {DAYS}
    assert "The days take 30 day-ahead clearings in turn" in page.inner_text("#answer")
    page.get_by_label("One for all days").check()
    assert_shows(settled(page), expected(changes={"day_ahead.clearings": 1}))
    assert "clearings in turn" not in page.inner_text("#answer")
    assert "“Day-ahead clearings” to “30, taken in turn”" in page.text_content("main")


def test_cautions_follow_the_answer_and_the_lesser_ones_are_folded(page):
    answer = overview_of(expected())
    leading, further = page.locator("aside li"), page.locator("#further li")
    assert leading.count() == len(answer.cautions) > 0 and further.count() == len(answer.further_cautions) > 0
    assert leading.first.bounding_box()["y"] < page.locator("#savings").bounding_box()["y"]
    assert not further.first.is_visible() and not page.is_visible("#notes-title")
    page.click("#further-title")
    page.get_by_label("dynamic", exact=True).uncheck()
    type_in(page, "Robustness", "0.5")
    assert settled(page).is_visible("#further li") and page.is_visible("#notes-title")
    assert not page.is_visible("#notes li")


def test_every_slider_and_number_box_has_a_name(page):
    for name in ("Chance of a spike", "Size of a spike", "Fleet size", "Robustness", "Share of two-way cars"):
        assert page.get_by_role("slider", name=name).count() == box(page, name).count() == 1


def test_a_number_that_is_typed_counts_exactly_and_one_out_of_range_is_refused(page):
    type_in(page, "Size of a spike", "2.52")
    assert_shows(settled(page), expected(changes={"mu2": 2.52}))
    assert page.get_by_role("slider", name="Size of a spike").input_value() == "2.5"
    for wrong in ("7", ""):
        type_in(page, "Size of a spike", wrong)
        assert settled(page, "").inner_text("#answer") == "“Size of a spike” must be a number from 0 to 5."


def test_the_scenarios_own_spike_hours_can_be_had_back(page, tmp_path):
    own, first = page.get_by_label("Use the scenario’s own spike hours"), page.inner_text("#answer")
    box(page, "Chance of a spike").press("Tab")
    assert own.is_checked()
    page.get_by_role("slider", name="Chance of a spike").press("End")
    assert not own.is_checked() and load_scenario(save(page, tmp_path)).prices.spike_probability == 1
    assert settled(page).inner_text("#answer") != first
    own.check()
    assert settled(page).inner_text("#answer") == first and box(page, "Chance of a spike").input_value() == "0.108"


def test_another_baseline_needs_no_new_days_and_is_in_the_command(page, gate, gridlot, tmp_path):
    gate.allow(0)
    page.get_by_label("Baseline").select_option("on-arrival")
    assert_shows(settled(page), expected(baseline="on-arrival"))
    gate.allow()
    page.get_by_label("Baseline").select_option("tou")
    assert page.get_by_role("checkbox", name="tou").is_checked()
    save(settled(page), tmp_path)
    assert_shows(page, results := run_command(page, gridlot, "again"))
    assert results.manifest["baseline"] == "tou"


def test_the_command_follows_the_figures_and_save_works_while_the_page_is_dimmed(page, gate, gridlot, tmp_path):
    earlier = save(page, tmp_path)
    gate.allow(0)
    type_in(page, "Fleet size", "40")
    assert not page.is_visible("#command")
    with page.expect_download() as download:
        page.click("#save")
        assert page.is_visible("body.working") and "will be saved" in page.inner_text("#save-note")
        gate.allow(1)
    assert kept(download, tmp_path) != earlier
    assert_shows(settled(page, f"1 of {DAYS} days is in; more are coming."), run_command(page, gridlot, "early"))
    gate.allow()
    assert_shows(settled(page), results := run_command(page, gridlot, "late"))
    assert results.days.equals(expected(changes={"fleet.lots": 40}).days)


def test_the_animation_and_its_title_follow_the_policy_that_leads(page, gate, monkeypatch):
    monkeypatch.setattr(
        background, "lead_policy", lambda results: ("dynamic", "flat")[results.manifest["days_done"] > 1]
    )
    gate.allow(0)
    type_in(page, "Fleet size", "50")
    for days, policy in ((1, "dynamic"), (DAYS, "flat")):
        gate.allow(days)
        page.wait_for_selector(f"body:not(.working) #day-title:text-is('The first of those days under {policy}')")
        page.wait_for_selector("#day-view:not(.stale)[aria-busy=false]")
        page.wait_for_function(
            """flat => {
                const captions = drawn['day-view'].view.steps.map(([, caption]) => caption);
                return (new Set(captions.map(text => text.match(/announced price is (\\S+)/)[1])).size === 1) === flat;
            }""",
            arg=policy == "flat",
        )


def test_messages_name_the_controls(page):
    assert "“Planning”" in page.text_content("main") and not re.search(FLAG_OR_KEY, page.text_content("main"))
    type_in(page, "Share of two-way cars", "0.5")
    refusal = settled(page, "").inner_text("#answer")
    assert "“Share of two-way cars” is 0.5" in refusal and "Set “Planning” to “Car by car”" in refusal
    page.click("#save")
    assert "Nothing was saved" in page.inner_text("#save-note")
    for policy in ("dynamic", "on-arrival"):
        page.get_by_label(policy, exact=True).uncheck()
    type_in(page, "Robustness", "1")
    type_in(page, "Share of two-way cars", "0")
    text = settled(page).text_content("main")
    assert "tick them under “Policies”" in text and "“Robustness” has no effect" in text
    assert not re.search(FLAG_OR_KEY, text)


def test_a_site_takes_its_whole_log_hides_idle_controls_and_notices_a_stopped_server(tab, gate, tmp_path):
    days = [date(2024, 1, 1) + timedelta(number) for number in range(407)]
    rows = "".join(f"{day} 09:00,{day} 17:00,20\n" for day in days)
    (tmp_path / "log.csv").write_text(f"arrival,departure,energy_kwh\n{rows}")
    (site := tmp_path / "site.toml").write_text('[nodes.yard]\nsessions = "log.csv"\ntariff = { energy = 0.1 }')
    gate.allow(2)
    with serving(site) as running:
        tab.goto(f"http://127.0.0.1:{running.port}/")
        settled(tab, "2 of 407 days are in; more are coming.")
        labels = tab.locator("#knobs :is(legend, label[for])").all_inner_texts()
        assert labels[:2] == ["Fleet size, lots at a site", "Share of two-way cars"]
        others = ["Enrolment", "Reluctance", "Incentive", "Planning", "Foresight", "Policies", "Baseline"]
        assert [label.split(",")[0] for label in labels[2:]] == others
        assert "clearings" not in tab.inner_text("#answer") and not tab.is_visible("#stopped")
        type_in(tab, "Fleet size", "")  # which drops the other 405 days
        gate.allow()
        settled(tab, "")
    tab.get_by_role("alert").get_by_text("gridlot has stopped").wait_for()
    assert box(tab, "Fleet size").is_disabled()

    with serving(site, days=2, port=running.port):
        settled(tab, "2 of the 407 days in the data are in; the page was started with a limit of 2.")
        assert not tab.is_visible("#stopped")
