"""`tariff` with a price on undelivered energy: what it learns, and the peak that it aims for."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm
from simulate import world
from site_kit import commuters, site, tables, write_log, write_series

from gridlot.market.forecasts.drivers import DriverModel, Stays, _fit_tobit
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch

LEARNING = {"foresight": "stated", "shortfall_cost": 0.5}


def total(days):
    return (days["bill"] + days["shortfall_cost"]).sum()


def test_the_censored_regression_has_the_greatest_posterior():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(3000), rng.normal(size=3000)])
    true, bound = features @ [-0.8, 0.4] + 0.5 * rng.normal(size=3000), rng.normal(-0.5, 1, 3000)
    seen, censored = np.minimum(true, bound), bound < true

    def loss(x):
        fitted = features @ x[:2]
        return -np.where(censored, norm.logsf(seen, fitted, x[2]), norm.logpdf(seen, fitted, x[2])).sum()

    weights, sd = _fit_tobit(features, seen, censored)
    assert [*weights, sd] == pytest.approx(minimize(loss, [0, 0, 1], method="Nelder-Mead").x, abs=0.01)
    assert [*weights, sd] == pytest.approx([-0.8, 0.4, 0.5], abs=0.04)


@pytest.mark.parametrize("factor", [1, 3])
def test_the_model_learns_how_much_drivers_overstate(factor):
    rng = np.random.default_rng(0)
    arrival, stay, kwh, ones = (
        rng.uniform(-600, -50, 600),
        rng.uniform(2, 15, 600),
        rng.uniform(5, 60, 600),
        np.ones(600),
    )
    drawn_kwh = np.minimum(kwh, 7 * stay)
    seen = Stays(
        arrival, arrival + stay, drawn_kwh, (drawn_kwh == kwh) * 1.0, arrival + factor * stay, factor * kwh, 7 * ones
    )
    model, fresh = DriverModel(seen, 0.0), seen._replace(kwh=0 * ones, complete=0 * ones)
    assert np.median(np.abs(model.energy_kwh(fresh) / kwh - 1)) < 0.06
    assert np.median(np.abs((model.departure(fresh, arrival, 0.5) - arrival) / stay - 1)) < 0.06
    assert (model.departure(fresh, arrival + 2 * stay, 0.1) > arrival + 2 * stay).all()


def test_the_peak_is_that_at_which_a_kw_costs_as_much_as_the_energy_that_it_brings(tmp_path):
    """Ten cars want 7 kW for 2 hours, and five for 2 more. Over 20 weekdays a kW brings $16, or $32 up to 35 kW."""
    days, stays = [24 * day for day in range(28) if day % 7 < 5], [(10, 14)] * 5 + [(12, 28)] * 5
    cars = [(midnight + 8, midnight + left, kwh) for midnight in days for left, kwh in stays]
    log = write_log(tmp_path / "log.csv", cars)
    for demand, peak_kw in (8, 70), (18, 35), (40, 0):
        scenario = site(log, {"shortfall_cost": 0.5}, tariff={"energy": 0.1, "demand": demand})
        days = tables(world(scenario), ["tariff"])[1]
        assert days["demand_kw"].max() == pytest.approx(peak_kw, abs=0.5)
        assert days["shortfall_cost"].to_numpy() == pytest.approx(0.5 * days["short_kwh"].to_numpy())


def test_energy_that_costs_more_than_it_is_worth_is_not_delivered(tmp_path):
    log = write_log(tmp_path / "log.csv", [(14, 17, 21)])
    for price, kwh in (0.05, 0), (0.15, 7), (0.25, 21):
        scenario = site(
            log, {"shortfall_cost": price}, tariff={"energy": 0.1, "rates": [{"from": 15, "to": 20, "energy": 0.2}]}
        )
        assert 1000 * tables(world(scenario), ["tariff"])[1]["ev_mwh"].item() == pytest.approx(kwh)


def test_wild_statements_on_the_first_day_do_not_set_the_months_peak(tmp_path):
    cars = commuters(np.random.default_rng(0), 28, 20)
    cars[:20, 4] *= 20
    log = write_log(tmp_path / "log.csv", cars)
    trusting = tables(world(site(log, {"foresight": "stated"})), ["tariff"], 1)[1]
    learning = tables(world(site(log, LEARNING)), ["tariff"])[1]
    fixed = [total(tables(world(site(log, LEARNING | {"limit_kw": kw})), ["on-arrival"])[1]) for kw in (30, 35, 40, 45)]
    assert learning["demand_kw"][0] < trusting["demand_kw"].item()
    assert total(learning) < 1.05 * min(fixed)


def test_a_log_that_begins_on_a_quiet_sunday_does_not_cost_a_battery_its_saving(tmp_path):
    cars = commuters(np.random.default_rng(1), 6, 12)[10:, :3] + np.array([-24, -24, 0])
    log, savings = write_log(tmp_path / "log.csv", cars), {}
    for foresight in "full", "parked":
        scenario = site(log, {"foresight": foresight, "shortfall_cost": 5}, tariff={"energy": 0.1, "demand": 15})
        worlds = (world(scenario, {"nodes.site.storage": {"kw": kw, "kwh": 40}}) for kw in (0, 10))
        without, battery = (tables(one, ["tariff"])[1] for one in worlds)
        savings[foresight] = total(without) - total(battery) - battery["wear_cost"].sum()
    assert savings["parked"] > 0.8 * savings["full"] > 40


def test_a_month_that_begins_on_a_weekend_charges_from_its_first_day(tmp_path):
    cars = [(24 * day + 8 + car, 24 * day + 11 + car, 12) for day in range(-2, 28) for car in range(4)]
    scenario = site(
        write_log(tmp_path / "log.csv", cars), {"shortfall_cost": 0.5}, tariff={"energy": 0.1, "demand": 15}
    )
    assert not tables(world(scenario), ["tariff"], 2)[1]["short_kwh"].any()


def test_cars_wait_for_a_cheap_rate_only_as_far_as_the_saving_pays_for_the_risk(tmp_path):
    log, tariff = (
        write_log(tmp_path / "log.csv", commuters(np.random.default_rng(0), 10)),
        {"energy": 0.3, "rates": [{"from": 12, "to": 24, "energy": 0.1}]},
    )
    cheap, dear = (
        tables(world(site(log, LEARNING | {"shortfall_cost": price}, tariff=tariff)), ["tariff"])[1]
        for price in (0.5, 10)
    )
    assert dear["short_kwh"].sum() < cheap["short_kwh"].sum() / 2
    assert (cheap["bill"] + 0.5 * cheap["short_kwh"]).sum() < (dear["bill"] + 0.5 * dear["short_kwh"]).sum()


def test_a_battery_is_kept_for_hours_in_which_the_building_has_broken_the_limit_before(tmp_path):
    building_kw = np.full((4, 24), 10.0)
    building_kw[[0, 3], 14] = 24
    node = {"load": write_series(tmp_path / "load.csv", "load_kw", building_kw.ravel()), "limit_kw": 20}
    node |= {"storage": {"kw": 10, "kwh": 10}, "tariff": {"energy": 0.1}}
    log = write_log(tmp_path / "log.csv", [(24 * day + 11, 24 * day + 14, 21) for day in range(4) for _ in range(3)])
    for price, hours in (None, 1), (0.5, 0):
        assert (
            tables(world(site(log, {"shortfall_cost": price}, **node)), ["tariff"])[1]["over_limit_hours"].sum()
            == hours
        )


def test_on_caltechs_month_it_comes_within_five_per_cent_of_the_best_fixed_limit(data):
    node = {"tariff": str(data / "tariffs/urdb_sce_gs2_tou_b.json")}
    fleet = LEARNING | {"charger_kw": 6.6, "statement_error": 1}
    scenario = site(str(data / "checks/acn_caltech_2019-03.csv"), fleet, 15, **node)
    fixed = [total(tables(world(scenario, {"fleet.limit_kw": kw}), ["on-arrival"])[1]) for kw in (28, 32, 36, 40)]
    assert min(fixed) < min(fixed[0], fixed[-1])
    assert total(tables(world(scenario), ["tariff"])[1]) < 1.05 * min(fixed)


def test_a_batch_that_is_resumed_remembers_what_the_site_had_learnt(tmp_path):
    log = write_log(tmp_path / "log.csv", commuters(np.random.default_rng(2), 6, nights=True))
    scenario = load_scenario(site(log, LEARNING | {"plugs": 6, "patience_hours": 3}, consecutive=True))
    whole = batch(scenario, 6, policies=["tariff"]).days
    batch(scenario, 3, policies=["tariff"], out=tmp_path / "out")
    assert batch(scenario, 6, policies=["tariff"], out=tmp_path / "out", resume=True).days.equals(whole)


def test_kinds_of_lot_share_one_shortfall_cost():
    with pytest.raises(InputError, match="differ in shortfall_cost"):
        world("paper", {"fleet.kinds": {"a": {"shortfall_cost": 1}, "b": {}}})
