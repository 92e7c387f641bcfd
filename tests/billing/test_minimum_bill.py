"""The policy `tariff` and its method, against a program in every car and step."""

import numpy as np
import pandas as pd
import pytest
from bill_oracles import least_bill as by_program
from oracles import make_lot, pooled_lp, random_sessions
from simulate import SMALL

from gridlot.market.billing.account import DemandCharge
from gridlot.market.billing.minimum_bill import minimum_bill
from gridlot.market.flexibility.offer import Offer
from gridlot.market.flexibility.one_way.joint_flow import JointFlow
from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.basics.tariff import Tiers
from gridlot.simulator import MarketModel, batch, run, sweep

TABLE = {"energy": 0.1, "demand": 12, "fixed": 40, "rates": [{"from": 12, "to": 18, "energy": 0.25, "demand": 7}]}


@pytest.mark.parametrize("seed", range(60))
def test_the_minimum_bill_is_the_car_by_car_program(seed):
    rng = np.random.default_rng(seed)
    steps, scale = int(rng.choice([3, 12, 70])), rng.choice([1, 1000])
    stays = [random_sessions(rng, rng.integers(1, 9), steps) for _ in range(rng.integers(1, 4))]
    caps, copies = rng.choice([6.0, 15, 200], len(stays)), scale * rng.integers(1, 4, len(stays))
    price = rng.choice([-0.02, 0.08, 0.1, 0.3], steps)
    fixed_kw, charges = scale * rng.uniform(0, 30, steps) * rng.integers(2), []
    for share in (1, 0.5, 0.3)[: rng.integers(1, 4)]:
        held = (rng.random(steps) < share) | (np.arange(steps) == 1)
        tops = np.array([scale * rng.uniform(5, 50), np.inf])[rng.integers(2) :]
        charges.append((held, scale * rng.choice([0, 25]), tops, rng.choice([0.05, 0.6, 15], len(tops))))
    lots = [(count, cap, *one[:4]) for count, cap, one in zip(copies, caps, stays, strict=True)]
    served, least = by_program(lots, fixed_kw, price, charges, 1.0)

    limits = [make_lot("per-vehicle", one, cap, steps) for one, cap in zip(stays, caps, strict=True)]
    offer = Offer(limits, copies / 1000, price)
    peaks = [DemandCharge(held, paid / 1000, Tiers(tops / 1000, 1000 * rates)) for held, paid, tops, rates in charges]
    found = minimum_bill(
        JointFlow(limits, offer.to_mw, steps), 1000 * price, fixed_kw / 1000, offer.charge_room_mw(), peaks
    )
    load_kw = fixed_kw + copies @ found.plan.charge_kwh
    demand = sum(Tiers(tops, rates).cost(max(load_kw[held].max(), paid)) for held, paid, tops, rates in charges)
    assert (load_kw - fixed_kw).sum() == pytest.approx(served)
    assert price @ load_kw + demand == pytest.approx(least, rel=1e-5)
    assert (found.plan.charge_kwh <= caps[:, None] + 1e-9).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_pooled_lot_keeps_its_limits_in_the_shared_flow(seed):
    rng = np.random.default_rng(seed)
    stays, cap, price = random_sessions(rng, 9, 10), rng.choice([8.0, 100]), rng.normal(50, 40, 10)
    found = JointFlow([make_lot("pooled", stays, cap, 10)], np.ones(1), 10).cheapest(
        price[None], np.full((1, 10), np.inf)
    )
    assert (found.ev_mw.sum(), price @ found.ev_mw) == pytest.approx(pooled_lp(stays, cap, price))


def site(folder, cars, minutes, tariff=TABLE, **node):
    """A site from stays in hours since 1 July 2024, a Monday."""
    start = pd.Timestamp("2024-07-01")
    arrival, departure = (start + pd.to_timedelta(np.rint(60 * times), "min") for times in cars[:2])
    pd.DataFrame({"arrival": arrival, "departure": departure, "kwh": cars[2]}).to_csv(folder / "log.csv", index=False)
    keys = {"sessions": str(folder / "log.csv"), "tariff": tariff, **node}
    return {"calendar": {"step_minutes": minutes}, "fleet": {"chargers": 4}, "nodes": {"site": keys}}


@pytest.mark.parametrize("minutes", [60, 30, 15])
def test_with_all_its_cars_in_sight_a_site_pays_the_minimum_bill(minutes, tmp_path):
    rng = np.random.default_rng(minutes)
    arrival = np.rint(60 * np.r_[rng.uniform(4, 20, 8), rng.uniform(26, 38, 8)]) / 60
    departure, need_kwh = arrival + np.rint(60 * rng.uniform(3, 9, 16)) / 60, rng.uniform(5, 30, 16).round(1)
    results = batch(site(tmp_path, (arrival, departure, need_kwh), minutes), workers=1)
    per_hour = 60 // minutes
    afternoon = np.isin(np.arange(48 * per_hour) // per_hour % 24, range(12, 18))
    charges = [(held, 0, [np.inf], [rate]) for held, rate in ((afternoon | True, 12), (afternoon, 7))]
    lot = 1, 46, arrival * per_hour, departure * per_hour, need_kwh, np.full(16, 11.5)
    _, least = by_program([lot], 0.0 * afternoon, np.where(afternoon, 0.25, 0.1), charges, 1 / per_hour)
    bills = results.bills().set_index("policy")
    assert bills["bill"]["tariff"] == pytest.approx(least + 40, abs=0.005)
    assert bills["bill"]["on-arrival"] > least + 100
    assert bills["short_kwh"].sum() == 0
    paid = results.days.groupby("policy")[["consumer_cost", "drivers_cost"]].sum()
    assert paid["consumer_cost"].to_dict() == pytest.approx(bills["bill"].to_dict())
    assert paid["drivers_cost"].to_dict() == pytest.approx(bills["bill"].to_dict())
    assert results.savings(measure="bill")["percent_low"].isna().all()


def test_a_peak_that_is_paid_for_is_used_again_and_a_new_month_forgets_it(tmp_path):
    # Two cars must draw 23 kW on 1 July. A lone car later could spread 23 kWh over 10 hours, or finish in the cheap 2.
    arrival = np.array([2, 2, 24 * 10 + 10, 24 * 33 + 10])
    cars = arrival, arrival + np.array([1, 1, 10, 10]), [11.5, 11.5, 23, 23]
    tariff = {"energy": 0.11, "demand": 20, "rates": [{"from": 10, "to": 12, "energy": 0.1}]}
    days = batch(site(tmp_path, cars, 60, tariff), policies=["tariff"], workers=1).days.set_index("day")
    assert (1000 * days["peak_mw"][[1, 11, 34]]).tolist() == pytest.approx([23, 11.5, 2.3])
    assert days["demand_charge"][[1, 11, 34]].tolist() == pytest.approx([460, 0, 46])


@pytest.mark.parametrize("keys", [{}, {"fleet.foresight": "parked"}, {"fleet.planning": "pooled"}])
def test_the_end_of_the_horizon_raises_no_peak(keys, tmp_path):
    arrival = np.arange(5) * 24 + 18.0
    tariff = {"energy": 0.11, "demand": 20, "rates": [{"from": 23, "to": 6, "energy": 0.1}]}
    scenario = load_scenario(site(tmp_path, (arrival, arrival + 12, [48] * 5), 60, tariff), keys)
    assert batch(scenario, policies=["tariff"], workers=1).bills()["demand_kw"].item() == pytest.approx(4)


def test_no_later_load_bears_on_a_sites_charging(tmp_path):
    starts = pd.date_range("2024-07-01", periods=4 * 96, freq="15min")
    load_kw, found = np.random.default_rng(0).uniform(10, 30, len(starts)), []
    arrival = np.arange(4) * 24 + 8.0
    for later in (1, 3):
        load = pd.DataFrame({"start": starts, "kW": np.where(starts >= "2024-07-03 12:00", later, 1) * load_kw})
        load.to_csv(tmp_path / "load.csv", index=False)
        scenario = site(tmp_path, (arrival, arrival + 10, [60] * 4), 15, load=str(tmp_path / "load.csv"))
        found.append(batch(scenario, policies=["tariff"], workers=1).steps)
    assert 1000 * found[0]["fixed_mw"].to_numpy() == pytest.approx(load_kw)
    assert found[0]["ev_mw"][: 2 * 96 + 48].equals(found[1]["ev_mw"][: 2 * 96 + 48])
    assert not found[0]["ev_mw"].equals(found[1]["ev_mw"])


def test_meters_go_on_through_a_resumed_batch_a_run_and_the_mesa_model(tmp_path):
    keys = SMALL | {"nodes.2.tariff": TABLE, "calendar.start": "2024-01-29", "fleet.planning": "per-vehicle"}
    scenario = load_scenario("paper", keys)
    whole = batch(scenario, 5, workers=1)
    batch(scenario, 2, workers=1, out=tmp_path)
    pd.testing.assert_frame_equal(batch(scenario, 5, workers=1, out=tmp_path, resume=True).days, whole.days)
    bills = whole.bills()
    assert bills[["node", "month", "days"]].drop_duplicates().to_numpy().tolist() == [
        ["2", "2024-01", 3],
        ["2", "2024-02", 2],
    ]
    assert bills.loc[bills.groupby("month")["bill"].idxmin(), "policy"].tolist() == ["tariff"] * 2
    assert whole.savings(measure="bill")["node"].unique().tolist() == ["2", "all"]
    assert any("no tariff (3)" in note for note in whole.manifest["notes"])

    second = whole.days.query("day == 2 and node == '2' and policy == 'tariff'")["bill"].item()
    assert run(scenario, policy="tariff", solver="curve", day=2).days["bill"][0] == second
    model = MarketModel(scenario, policy="tariff", solver="curve").next_day()
    model.run_model()
    assert model.aggregators[0].billed.bill == second


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: run(policy="tariff"), "no node has a tariff"),
        (lambda: batch("paper", 1, policies=["tariff"]), "no node has a tariff"),
        (lambda: batch("paper", 1, measure="bill"), "no bill"),
        (lambda: run(load_scenario("depot", {"market.design": "nodal"})), "at no bus"),
        (lambda: sweep("paper", {"nodes.2": [{}, {"tariff": TABLE}]}, 1), "at some points"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_step(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_a_log_and_a_tariff_are_a_whole_scenario(tmp_path):
    keys = site(tmp_path, (np.array([20.0]), np.array([30.0]), [40]), 60)["nodes"]
    scenario = load_scenario({"nodes": keys})
    assert (scenario.fleet.lots, scenario.calendar.consecutive, scenario.operator.policy) == (1, True, "tariff")
    assert run(scenario).days["need_kwh"].item() == 40
    assert run(load_scenario(scenario, {"fleet.lots": 3})).days["need_kwh"].item() == 120
    beside = load_scenario("paper", SMALL | {"fleet.lots": 100})
    assert load_scenario(beside, {"nodes.site": keys["site"]}).nodes["site"].fleet == {"lots": 1}
    assert load_scenario(scenario.to_dict()) == scenario


def test_caltechs_month_gives_acn_sims_published_figures(data):
    node = {"sessions": str(data / "checks/acn_caltech_2019-03.csv"), "tariff": TABLE}
    scenario = {"calendar": {"step_minutes": 5}, "fleet": {"charger_kw": 6.6}, "nodes": {"caltech": node}}
    results = batch(scenario, policies=["on-arrival"], workers=1)
    days = results.days
    met_kwh = 1000 * days["delivered_mwh"].sum() + days["carried_kwh"].iloc[-1]  # one car stays into April
    assert 100 * met_kwh / (days["need_kwh"] + days["lowered_kwh"]).sum() == pytest.approx(99.883681, abs=1e-6)
    assert 1000 * days["peak_mw"].max() == pytest.approx(99.0)
    assert results.steps.groupby("day").size()[10] == 23 * 12
