import pytest
from report_kit import MU2, P_S, SMALL, Reader
from small_rts import small_rts_scenario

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
def billed(tmp_path_factory):
    """The last two days of a month and the first two of the next, at two nodes of which one has a tariff."""
    nodes = {"2": {"tariff": {"energy": 0.1, "demand": 12, "fixed": 9e4}}, "3": {}}
    scenario = SMALL | {"nodes": nodes, "calendar": {"start": "2024-01-30", "step_minutes": 30}}
    return batch(scenario, 4, workers=1, measure="bill", out=tmp_path_factory.mktemp("billed"))


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    return reproduce(3, workers=1, out=tmp_path_factory.mktemp("reproduction"))


@pytest.fixture(scope="module")
def reader(browser):
    """One tab for most tests, because a new one takes seconds to start Plotly."""
    return Reader(browser)


@pytest.fixture
def read(reader):
    """Open results' report. Any error in the console, and any use of the network, fails the test."""
    reader.faults.clear()
    yield reader.open
    assert reader.faults == []
