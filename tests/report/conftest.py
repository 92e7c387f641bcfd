import numpy as np
import pytest
from report_kit import MARKUP, MU2, P_S, SMALL, Reader, altered
from small_rts import small_rts_scenario

from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, reproduce, run, sweep


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    """A day with spikes that reach the price cap."""
    scenario = SMALL | {"prices": {"spike_location": 25}}
    return run(scenario, solver="curve", out=tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="session")
def days(tmp_path_factory):
    return batch(SMALL, 40, workers=1, out=tmp_path_factory.mktemp("batch"))


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    vary = {"fleet.chargers": [12, 20], MU2: [2.5, 0.25], P_S: [0.1, 0.3, 0.5]}
    return sweep(SMALL, vary, 3, workers=1, out=tmp_path_factory.mktemp("sweep"))


@pytest.fixture(scope="session")
def fuelled(tmp_path_factory):
    """A nodal scenario on a grid with fuels."""
    return small_rts_scenario(tmp_path_factory.mktemp("grid"))


@pytest.fixture(scope="session")
def nodal_day(fuelled, tmp_path_factory):
    return run(fuelled, policy="coordinated", solver="curve", out=tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="session")
def nodal_days(fuelled, tmp_path_factory):
    return batch(fuelled, policies=["dynamic", "flat", "on-arrival"], workers=1, out=tmp_path_factory.mktemp("nodal"))


@pytest.fixture(scope="session")
def bid_day(tmp_path_factory):
    """A nodal day of bids, on which half the drivers stay out."""
    lots = {"fleet.arrivals_per_day": 30, "fleet.chargers": 12, "fleet.lots": 2500, "fleet.enrolment": 0.5}
    scenario = load_scenario("nodal", lots | {"tariffs.incentive": 0.25, "mu2": 25, "p_s": 0.15})
    return run(scenario, policy="bids", solver="curve", out=tmp_path_factory.mktemp("bids"))


@pytest.fixture(scope="session")
def committed():
    """A scenario with unit commitment and a price on carbon, whose lots are small."""
    lots = {"fleet.arrivals_per_day": 6, "fleet.chargers": 2, "fleet.lots": 5000}
    return load_scenario("scarcity", lots | {"market.carbon_price": 20, "operator.solver": "curve"})


@pytest.fixture(scope="session")
def committed_day(committed):
    return run(load_scenario(committed, {"calendar.step_minutes": 30}), policy="real-time")


@pytest.fixture(scope="session")
def committed_days(committed, tmp_path_factory):
    return batch(committed, 7, policies=["hindsight", "flat"], workers=1, out=tmp_path_factory.mktemp("committed"))


@pytest.fixture(scope="session")
def outage(committed_day, tmp_path_factory):
    """A unit fails at 09:30. The price that is seen spikes, the cars stop, and the step settles low."""
    units, steps = committed_day.table("units"), committed_day.steps
    first, failing = units["unit"] == units["unit"].iloc[0], steps["step"] == 20
    units = units.assign(out=first & (units["step"] >= 20), max_mw=units["max_mw"].mask(first, 321.0))
    units = units.assign(unit=units["unit"].mask(first, MARKUP), fuel=units["fuel"].mask(first, "<b>"))
    prices = {"da_price": 30.0, "rt_price": 31.0, "seen_price": np.where(failing, 850.0, 31.0)}
    steps = steps.assign(**prices, ev_mw=np.where(failing, 0.0, 200.0))
    return altered(committed_day, tmp_path_factory.mktemp("outage"), units=units, steps=steps)


@pytest.fixture(scope="session")
def billed(tmp_path_factory):
    """The last two days of a month and the first two of the next, at two nodes of which one has a tariff."""
    nodes = {"2": {"tariff": {"energy": 0.1, "demand": 12, "fixed": 9e4}}, "3": {}}
    scenario = SMALL | {"nodes": nodes, "calendar": {"start": "2024-01-30", "step_minutes": 30}}
    return batch(scenario, 4, workers=1, measure="bill", out=tmp_path_factory.mktemp("billed"))


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    return reproduce(3, workers=1, out=tmp_path_factory.mktemp("reproduction"))


@pytest.fixture(scope="module")
def reader(browser, seeds, tmp_path_factory):
    """One tab for most tests, because a new one takes seconds to start Plotly. With --all-seeds it copies no report."""
    return Reader(browser, seeds(tmp_path_factory.mktemp("tab") / "report.html", of=None))


@pytest.fixture
def read(reader):
    """Open results' report. Any error in the console, and any use of the network, fails the test."""
    reader.faults.clear()
    yield reader.open
    assert reader.faults == []
