"""Steps shorter than an hour: exact plans, limits that hold in each, and prices at their own intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bill_oracles import least_bill
from oracles import make_lot, per_car_lp, random_hour, random_sessions
from simulate import SMALL, WHOLESALE, simulate, world, write_cars

from gridlot.market.flexibility.interface import Plan
from gridlot.market.policies import Decision, Policy
from gridlot.market.pricing.directed import direct_by_flow, direct_charging
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import MarketModel, batch, run, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

MINUTES = [30, 15, 5]
ONE_NODE = {"fleet": {"arrivals_per_day": 14, "lots": 5000, "whole_hours": False}, "nodes": {"2": {}}}


@pytest.mark.parametrize("seed", range(12))
def test_greedy_plans_and_setpoints_are_exact_across_the_words_of_a_mask(seed):
    rng = np.random.default_rng(seed)
    steps, cap = int(rng.choice([63, 64, 65, 128, 200])), rng.choice([9.0, 25, 200])
    stays, price = random_sessions(rng, 8, steps), rng.normal(50, 30, steps)
    lot, later = make_lot("per-vehicle", stays, cap, steps), 1 + price[1:].argsort()
    for plan, now in zip(lot.extremes(np.append(0, later), np.append(later, 0)), (-500, 500), strict=True):
        price[0] = now
        assert (plan.sum(), price @ plan) == pytest.approx(per_car_lp(stays, cap, price))
        car_kwh = lot.setpoints(Plan.charging(plan), later)
        rest = stays._replace(owed_kwh=stays.owed_kwh - car_kwh, now=1)
        assert (car_kwh.sum(), *per_car_lp(rest, cap, price[1:])) == pytest.approx(
            (plan[0], plan[1:].sum(), price[1:] @ plan[1:]), abs=1e-6
        )


@pytest.mark.parametrize("chargers", [14, 5, 2], ids=["loose", "binding", "overloaded"])
@pytest.mark.parametrize("minutes", MINUTES)
def test_hindsight_is_the_car_by_car_program(minutes, chargers):
    keys = {"calendar.step_minutes": minutes, "prices.hold_minutes": minutes, "fleet.chargers": chargers}
    own, per_hour = world(ONE_NODE, keys | {"seed": minutes + chargers}), 60 // minutes
    model = MarketModel(own.day(1), policy="hindsight", vehicles=False)
    model.run_model()
    steps, cars = pd.DataFrame(model.aggregators[0].statements), model.lots[0].cars
    lot = 1, 11.5 * chargers, cars.arrival * per_hour, cars.departure * per_hour, cars.need_kwh, cars.rate_kw
    price, kwh = steps["rt_price"].to_numpy(), steps["ev_mw"] / 5 / per_hour
    assert (kwh.sum(), price @ kwh) == pytest.approx(least_bill([lot], 0 * price, price, [], 1 / per_hour))
    assert np.isclose(kwh.max() * per_hour, 11.5 * chargers) or chargers == 14
    assert (kwh.sum() < cars.need_kwh.sum() - 1) == (chargers == 2)


@pytest.mark.parametrize("planning", ["per-vehicle", "pooled"])
@pytest.mark.parametrize("minutes", MINUTES)
def test_with_whole_hour_cars_and_hourly_prices_costs_are_those_of_hours(minutes, planning):
    keys = {"fleet.whole_hours": True, "fleet.chargers": 5, "fleet.planning": planning}
    policies, sums = ["hindsight", "on-arrival", "day-ahead", "tou"], ["effective_cost", "ev_mwh"]
    hourly, short = (simulate(world(ONE_NODE, keys | {"calendar.step_minutes": m}), policies)[1] for m in (60, minutes))
    assert short[sums].to_numpy() == pytest.approx(hourly[sums].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("minutes", MINUTES)
@pytest.mark.parametrize("policy", [*WHOLESALE, "tariff"])
def test_every_limit_holds_in_every_step_and_no_car_is_short(policy, minutes):
    keys = {"calendar.step_minutes": minutes, "fleet.chargers": 3, "fleet.arrivals_per_day": 7, "seed": minutes}
    keys |= {"fleet.lots": 2, "fleet.identical_lots": False, "nodes.2.tariff": {"energy": 0.1, "demand": 9}}
    results = run(load_scenario(ONE_NODE, keys), policy=policy)
    cars, drawn = results.vehicles, results.table("charging").merge(results.vehicles, on=["lot", "vehicle"])
    start = drawn["minute"] / 60
    plugged = np.minimum(drawn["departure"], start + minutes / 60) - np.maximum(drawn["arrival"], start)
    assert (drawn["kwh"] <= drawn["rate_kw"] * plugged + 1e-9).all()
    assert drawn.groupby(["lot", "step"])["kwh"].sum().max() <= 3 * 11.5 * minutes / 60 + 1e-9
    assert drawn.groupby(["lot", "vehicle"])["kwh"].sum().to_numpy() == pytest.approx(cars["need_kwh"], abs=1e-4)
    by_step = drawn.groupby("step")["kwh"].sum().reindex(results.steps["step"], fill_value=0)
    assert by_step.to_numpy() == pytest.approx(1000 * results.steps["ev_mw"] * minutes / 60, abs=1e-4)


@pytest.mark.parametrize("seed", range(80))
def test_directed_needs_no_solver_to_reach_the_solvers_optimum(seed):
    problem, offer = random_hour(seed)

    def cost(schedule):
        plan = offer.load_mw(schedule.plan)
        risks = np.append(np.sort((problem.risk_price * np.abs(plan + problem.exposure_mw))[1:])[::-1], 0)
        worst = risks @ np.clip(problem.budget - np.arange(len(risks)), 0, 1)
        return plan.sum(), problem.rt_price * plan[0] + problem.expected_price[1:] @ plan[1:] + worst

    assert cost(direct_by_flow(problem, offer)) == pytest.approx(
        cost(direct_charging(problem, offer, "highs")), abs=0.02
    )


@pytest.mark.parametrize(("planning", "solver"), [("pooled", "gurobi"), ("per-vehicle", "highs")])
def test_the_milp_agrees_with_the_curve_in_quarter_hours(planning, solver):
    scenario = load_scenario(ONE_NODE, {"calendar.step_minutes": 15, "fleet.planning": planning, "fleet.chargers": 5})
    days = batch(scenario, 1, policies=["dynamic"], solver=solver, workers=1).days
    assert days["effective_cost"].item() == pytest.approx(run(scenario).days["effective_cost"].item(), abs=0.5)


def test_a_drawn_price_holds_for_an_hour_unless_a_key_shortens_that():
    def prices(step, hold):
        return (
            world(ONE_NODE, {"calendar.step_minutes": step, "prices.hold_minutes": hold})
            .day(1)
            .nodes[0]
            .market.rt_price
        )

    assert prices(15, 60).tolist() == prices(60, 60).repeat(4).tolist()
    assert prices(5, 15).tolist() == prices(15, 15).repeat(3).tolist()
    assert len(set(prices(15, 15))) == 96
    with pytest.raises(InputError, match=r"hold_minutes \(15\) is less than calendar.step_minutes \(30\)"):
        prices(30, 15)
    with pytest.raises(InputError, match="60, 30, 15 or 5"):
        prices(10, 60)
    with pytest.raises(InputError, match="too large to plan"):
        world(ONE_NODE, {"calendar.step_minutes": 5, "fleet.arrivals_per_day": 60_000})


class Lagging(Policy):
    knows = "past"

    def decide(self, hour):
        return Decision(hour.past_rt_prices[-1] if hour.past_rt_prices else 0.0)


@pytest.mark.parametrize(("policy", "sees"), [(Lagging, "current"), (Lagging, "previous"), ("forecast", "previous")])
def test_a_price_that_still_holds_is_not_given_away_by_its_first_step(policy, sees):
    loads = []
    for spike in (0, 900):
        day = world(ONE_NODE, {"calendar.step_minutes": 15, "operator.sees": sees}).day(1)
        market = day.nodes[0].market
        day.nodes[0] = replace(
            day.nodes[0], market=replace(market, rt_price=market.rt_price + spike * (np.arange(96) >= 28))
        )
        model = MarketModel(day, policy=policy, vehicles=False)
        model.run_model()
        loads.append([(step.ev_mw, step.price) for step in model.aggregators[0].statements])
    assert loads[0][:32] == loads[1][:32]
    assert loads[0][32:] != loads[1][32:] or policy == "forecast"


@pytest.mark.parametrize("hold", [60, 30])
def test_the_control_variate_has_mean_zero_and_takes_noise_out_in_half_hours(hold):
    keys = {"calendar.step_minutes": 30, "prices.hold_minutes": hold, "fleet.planning": "pooled", "prices.cap": 400}
    _, days = simulate(world(ONE_NODE, keys | {"mu2": 1}), ["dynamic", "hindsight", Lagging], range(1, 121))
    for _, own in days.groupby("policy"):
        assert abs(own["luck"].mean()) < 3 * own["luck"].sem()
        assert (own["effective_cost"] - own["luck"]).std() < 0.6 * own["effective_cost"].std()


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("planning", ["per-vehicle", "pooled"])
def test_under_parked_a_rule_serves_a_car_from_its_arrival(planning, minutes, tmp_path):
    log = write_cars(tmp_path / "cars.csv", [(9.05, 9.2, 1.0), (10.3, 12.1, 20.0)])
    keys = {"nodes.2.sessions": log, "fleet.foresight": "parked", "fleet.lots": 1, "fleet.planning": planning}
    _, days = simulate(
        world(ONE_NODE, keys | {"calendar.step_minutes": minutes}), ["on-arrival", "adhoc", "flat", "tou"]
    )
    assert days["cars_short"].tolist() == [0, 0, 0, 2]


def test_a_sweep_over_the_step_keeps_its_hours_and_finds_peaks_in_its_steps(tmp_path):
    scenario = load_scenario("paper", SMALL | {"fleet.whole_hours": False, "fleet.chargers": 60})
    results = sweep(
        scenario, {"calendar.step_minutes": [60, 15]}, 2, policies=["real-time", "flat"], workers=1, out=tmp_path
    )
    assert results.hours.groupby("calendar.step_minutes").size().tolist() == [192, 192]
    assert results.steps.groupby("calendar.step_minutes").size().to_dict() == {60: 192, 15: 768}
    assert results.steps.columns[1:6].tolist() == ["day", "step", "minute", "node", "policy"]
    steps = results.steps[(results.steps["calendar.step_minutes"] == 15) & (results.steps["policy"] == "real-time")]
    peak_mw = (steps["fixed_mw"] + steps["ev_mw"]).groupby([steps["day"], steps["step"]]).sum().max()
    summary = results.summary().set_index(["calendar.step_minutes", "node", "policy"])
    assert summary["peak_mw"][15, "all", "real-time"] == pytest.approx(peak_mw)
