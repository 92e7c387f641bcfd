"""The main conclusions of the findings, checked on small studies."""

import pytest
from biased_price import Higher, Lower

from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

FEWER_CARS = {"fleet.arrivals_per_day": 100, "fleet.chargers": 30, "fleet.lots": 1000}
"""The paper's energy and charging power, from a tenth of its distinct cars."""
LATE = {"operator.sees": ["current", "previous"]}


def test_one_cent_moves_the_peak_as_far_as_the_real_time_price_does():
    policies = [Higher, Lower, "day-ahead", "real-time", "flat"]
    results = batch(load_scenario("nodal", FEWER_CARS), 12, policies=policies, workers=1)
    added_mw = -results.savings("flat", "peak_mw").query("node == 'all'").set_index("policy")["saving"]
    assert added_mw["real-time"] > 150
    assert added_mw["higher"] == pytest.approx(added_mw["real-time"], rel=0.2)
    assert max(added_mw["lower"], added_mw["day-ahead"]) < 0.25 * added_mw["real-time"]


@pytest.fixture(scope="module")
def nodal_savings():
    """$ saved a day against `flat`, by measure, what the operator sees, and policy."""
    policies = ["dynamic", "coordinated", "hindsight", "flat"]
    results = sweep(load_scenario("nodal", FEWER_CARS), LATE, 12, policies=policies, workers=1)
    return {
        measure: results.savings("flat", measure)
        .query("node == 'all'")
        .set_index(["operator.sees", "policy"])["expected_saving"]
        for measure in ("system_cost", "generation_cost")
    }


def test_most_of_the_nodal_saving_is_in_no_generators_cost(nodal_savings):
    system, generation = (saved["current", "dynamic"] for saved in nodal_savings.values())
    assert 0 < generation < 0.5 * system


def test_coordinated_needs_the_running_price_to_come_near_hindsight(nodal_savings):
    saved = nodal_savings["system_cost"]
    share = saved[:, "coordinated"] / saved[:, "hindsight"]
    assert share["current"] > 0.85
    assert 0.3 < share["previous"] < 0.7


def test_a_two_way_car_earns_little_of_spikes_that_are_seen_late():
    scenario = load_scenario("v2g", FEWER_CARS | {"p_s": 0.1, "day_ahead.patterns": 1})
    results = sweep(scenario, LATE | {"fleet.v2g_share": [0, 0.5]}, 20, policies=["forecast"], workers=1)
    saved = results.earnings("effective_cost").set_index("operator.sees")["per_car"]
    kept = results.earnings("drivers_cost").set_index("operator.sees")["per_car"]
    assert saved["current"] > 300
    assert abs(saved["previous"]) < 0.15 * saved["current"]
    assert abs(kept["current"]) < 0.15 * saved["current"]
