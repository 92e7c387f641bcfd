"""Tapering and the chargers' minimum current, which plans ignore and delivery applies."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from simulate import SMALL, world
from site_kit import commuters, site, tables, write_log

from gridlot.market.site.chargers import Taper
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel, run


@pytest.mark.parametrize("seed", range(20))
def test_a_tapering_car_follows_its_differential_equation(seed):
    offered_kw, plugged, owed, beyond, decay = np.random.default_rng(seed).uniform(
        [0, 0.1, 0, -5, 0.2], [11, 1, 12, 5, 3]
    )
    beyond = max(beyond, 0)
    lacks = solve_ivp(
        lambda _, kwh: -np.minimum(offered_kw, decay * kwh), (0, plugged), [owed + beyond], rtol=1e-10, atol=1e-12
    )
    drawn = Taper(*np.array([[decay], [beyond]])).drawn(*np.array([[offered_kw * plugged], [plugged], [owed]]))
    assert drawn.item() == pytest.approx(owed + beyond - lacks.y[0, -1], abs=1e-6)


@pytest.mark.parametrize(
    ("limit_kw", "acn_sim_kw"),
    [(7, [7.0, 7.0, 4.853981, 0.946871, 0.164541, 0.028593]), (4, [4.0, 4.0, 4.0, 4.0, 3.159133, 0.694746])],
)
def test_a_car_draws_what_acn_sims_two_stage_battery_does(limit_kw, acn_sim_kw, tmp_path):
    """The values are those of `Linear2StageBattery(20, 0, 7)` in acnportal 0.3, hour by hour."""
    log = write_log(tmp_path / "log.csv", [(8, 14, 20)])
    for minutes in (60, 5) if limit_kw == 7 else (5,):
        steps, _ = tables(
            world(site(log, {"taper_from": 0.8, "charger_kw": 7, "limit_kw": limit_kw}, minutes)), ["on-arrival"]
        )
        assert steps.groupby("hour")["ev_kw"].mean()[8:14].to_numpy() == pytest.approx(acn_sim_kw, abs=1e-5)


@pytest.mark.usefixtures("shared_clearings")
def test_a_drawn_car_tapers_by_its_own_battery():
    keys = SMALL | {"fleet.planning": "per-vehicle", "fleet.chargers": 60, "fleet.taper_from": 0.8}
    short_kwh = [
        tables(world("paper", keys | {"fleet.target_charge": share}), ["adhoc"], 1)[1]["short_kwh"].sum()
        for share in (0.8, 1)
    ]
    assert short_kwh[0] == 0 < short_kwh[1]


@pytest.mark.usefixtures("shared_clearings")
def test_nodal_hindsight_plans_again_for_what_tapering_left():
    keys = SMALL | {"fleet.taper_from": 0.5, "fleet.arrivals_per_day": 12, "fleet.chargers": 12}
    days = tables(world("nodal", keys), ["hindsight", "coordinated"], 1)[1].groupby("policy")["short_kwh"].sum()
    assert 0 < days["hindsight"] < 2 * days["coordinated"]


@pytest.mark.parametrize("policy", ["adhoc", "on-arrival", "tariff"])
@pytest.mark.parametrize("foresight", ["full", "stated"])
def test_no_charger_runs_below_its_minimum_unless_its_car_fills_up(policy, foresight, tmp_path):
    log = write_log(tmp_path / "log.csv", commuters(np.random.default_rng(0), 1, 12))
    fleet, below = {"foresight": foresight, "shortfall_cost": 50}, {}
    for least_kw in 0, 4:
        model = MarketModel(site(log, fleet | {"least_kw": least_kw}, 15, limit_kw=17), policy=policy)
        delivery, below[least_kw] = model.lots[0].delivery, 0
        while model.running:
            model.step()
            low = (delivery.latest_kwh > 0) & (delivery.latest_kwh < delivery.plugged(model.now - 1) - 1e-6)
            below[least_kw] += np.count_nonzero(low & (delivery.owed_kwh > 1e-6))
            assert delivery.latest_kwh.sum() <= 17 / 4 + 1e-9
        assert delivery.delivered_kwh.sum() > 0.6 * model.lots[0].need_kwh.sum()
    assert below[4] == 0 < below[0]


def test_setpoints_below_the_minimum_are_pooled_so_that_cars_take_turns(tmp_path):
    log = write_log(tmp_path / "log.csv", [(8, 16, 8)] * 4)
    results = run(load_scenario(site(log, {"least_kw": 4})), policy="adhoc")
    assert results.table("charging")["kwh"].min() == pytest.approx(4)
    assert results.days["short_kwh"].item() == 0
