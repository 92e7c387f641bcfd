"""The policy `bids`: what clears, what a bid may rest on, and what it achieves."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from nodal_oracles import car_by_car, random_market
from simulate import NIGHTS, SMALL, simulate, world, write_market
from small_rts import small_rts_scenario
from two_way_oracles import Fleet

from gridlot.market.errors import PlanError
from gridlot.market.flexibility.response_curve import TIE_GAP
from gridlot.market.policies import Bids
from gridlot.market.wholesale import bid_clearing
from gridlot.market.wholesale.demand_bids import BidTable
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel, batch, run
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.designs import nodal

pytestmark = pytest.mark.usefixtures("shared_clearings")

CALM = {"p_s": 0, "prices.noise_sd": 0}


class Untied(Bids):
    """Keeps the later prices that it bid by, and sets them apart, since gridlot breaks ties its own way."""

    def later_prices(self, hours):
        later = [np.array(prices) for prices in super().later_prices(hours)]
        for prices in later:
            prices[prices.argsort(kind="stable")] += 0.01 * np.arange(len(prices))
        self.latest = later
        return later


def lots_now(model):
    """The one-way and the two-way lots as the oracle takes them. It counts a step as an hour."""
    per_hour, now, steps = model.day.steps.per_hour, model.now, model.day.steps.horizon - model.now
    one_way, two_way = [], []
    for node, aggregator in zip(model.day.nodes, model.aggregators, strict=True):
        for lot in (lot for lot in aggregator.lots if (lot.delivery.departure > now).any()):
            true = lot.delivery
            cars = SimpleNamespace(arrival=true.arrival - now, departure=true.departure - now, rate_kw=lot.cars.rate_kw)
            cars.need_kwh = true.owed_kwh * per_hour
            if not lot.settings.v2g_share:
                one_way.append((node.inputs.bus, lot.copies, lot.cap_kw, cars))
                continue
            sessions = SimpleNamespace(**vars(cars), owed_kwh=cars.need_kwh, rate_kwh=cars.rate_kw, now=0)
            terms = lot.cap_kw, steps, lot.settings.efficiency, lot.settings.wear_cost
            two_way.append((node.inputs.bus, lot.copies, Fleet(sessions, true.spare_kwh() * per_hour, *terms)))
    return one_way, two_way


@pytest.mark.default_seeds(seed=range(6))
@pytest.mark.parametrize("seed", range(36))
def test_the_cleared_bids_are_the_car_by_car_program_of_the_step(seed, tmp_path):
    """Seeds take turns in linear, mixed and smooth costs, load shedding, V2G and half-hour steps."""
    keys = {"fleet.v2g_share": 0.7, "fleet.wear_cost": 2.0} if seed % 2 else {}
    tables, scenario = random_market(seed, tmp_path, **keys, **{"calendar.step_minutes": 30 if seed % 5 == 2 else 60})
    model = MarketModel(prepare(scenario).day(1), policy=Untied, solver="curve", vehicles=False)
    system, buses, free = model.day.system, [node.inputs.bus for node in model.day.nodes], 0
    compared = 0
    for hour in (8, 11, 14):
        while model.now < hour * model.day.steps.per_hour + seed % 5 // 2 % 2:
            model.step()
        now, (one_way, two_way) = model.now, lots_now(model)
        model.step()
        later = next(iter(model.operator.policies.values())).latest
        price = {bus: np.append(system.shock[now, place], later[place][1:]) for place, bus in enumerate(buses)}
        loads = [system.actual.load_mw[now], *[None] * (len(later[0]) - 1)]
        cleared = {bus: node.statements[now].ev_mw for bus, node in zip(buses, model.aggregators, strict=True)}
        at_cap = False
        for node, shock in zip(model.aggregators, system.shock[now], strict=True):
            step, highest = node.statements[now], scenario.prices.cap + shock - TIE_GAP
            low, high = np.minimum(node.bid.prices_for(step.ev_mw, 1e-4), highest)
            assert step.price == pytest.approx(step.rt_price, abs=1e-4)
            if step.price > highest + TIE_GAP / 2:  # load is shed, and no block outbids the value of lost load
                assert step.ev_mw == pytest.approx(node.bid.loads_mw[-1], abs=1e-3)
            else:
                assert low - 1e-3 <= step.price <= high + 1e-3
            at_cap |= step.price > highest - TIE_GAP
            free += node.bid.loads_mw[0] > node.bid.loads_mw[-1]
        if not at_cap:
            least, ours = (
                car_by_car(tables, loads, scenario.prices, one_way, price, two_way, first) for first in (None, cleared)
            )
            assert ours == pytest.approx(least, rel=1e-7, abs=0.02)
            compared += 1
    assert compared or seed % 4 == 0, "only the overloaded grids may shed in every step"
    assert free, "no car had a choice"


def test_newtons_method_and_the_solver_clear_random_bids_alike(seeds):
    day = world("grid30", {"market.design": "nodal"}).day(1).system
    by_newton = 0
    for seed in range(seeds(40, of=600)):
        rng, shape = np.random.default_rng(seed), (len(day.buses), 4)
        least = day.actual.at(slice(seed % 24, seed % 24 + 1))
        usual = day.grid.solve(least).price[0, day.buses, None]
        prices = -np.sort(-np.round(usual * rng.uniform(0.95, 1.3, shape), seed % 2 * 3), axis=1)
        bids = BidTable(prices, rng.uniform(0.01, 3, shape) * (np.arange(4) < rng.integers(5, size=(shape[0], 1))))
        solved = bid_clearing._by_solver(day.grid, least, day.buses, bids)
        if found := bid_clearing._by_newton(day.grid, least, day.buses, bids):
            by_newton += 1
            assert found.price == pytest.approx(solved.price, abs=1e-3)
            assert found.served_mw.sum() == pytest.approx(solved.served_mw.sum(), abs=1e-2)
            above, not_below = (
                (bids.blocks_mw * (prices > found.price[:, None] + margin)).sum(axis=1) for margin in (1e-6, -1e-6)
            )
            assert (above - 1e-7 <= found.served_mw).all()
            assert (found.served_mw <= not_below + 1e-7).all()
    assert by_newton > seed / 2


def test_at_given_prices_bids_by_day_ahead_prices_draw_what_the_real_time_price_would():
    prepared = world("paper", SMALL | {"operator.sees": "previous", "mu2": 2.5})
    bids = batch(prepared.scenario, 2, policies=[Bids(valuation="day-ahead")]).hours
    passed_on, _ = simulate(world("paper", SMALL | {"mu2": 2.5}), ["real-time"], days=(1, 2))
    assert bids["price"].equals(bids["rt_price"])
    assert bids["ev_mw"].to_numpy() == pytest.approx(passed_on["ev_mw"].to_numpy())
    assert (bids["seen_price"] != bids["rt_price"]).all()


def curves(model, steps):
    found = []
    for _ in range(steps):
        model.step()
        found.append([np.append(node.bid.prices, node.bid.loads_mw).tolist() for node in model.aggregators])
    return found


@pytest.mark.parametrize("keys", [{}, {"calendar.step_minutes": 30, "calendar.consecutive": True}], ids=str)
def test_a_bid_rests_on_neither_its_steps_price_nor_a_later_one(keys, tmp_path, monkeypatch):
    def day(shock):
        def drawn_prices(scenario, prices, node, day, da_price, unchanged=nodal.drawn_prices):
            return unchanged(scenario, prices, node, day, da_price) + shock * (np.arange(24) + 24 * (day - 1) >= 9)

        with monkeypatch.context() as patch:
            patch.setattr(nodal, "drawn_prices", drawn_prices)
            return prepare(small_rts_scenario(tmp_path / str(shock), days=2, **keys)).day(1)

    models = [MarketModel(day(shock), policy="bids", solver="curve", vehicles=False) for shock in (-300, 300)]
    before, after = (curves(model, 9 * model.day.steps.per_hour + 1) for model in models)
    assert before == after
    cheap, dear = (sum(node.ev_mw for node in model.aggregators) for model in models)
    assert cheap > dear + 1


def test_nor_does_it_where_prices_are_given(tmp_path):
    found = []
    for factor in (0.2, 5):
        changed = {"rt_price": lambda day, factor=factor: day["rt_price"] * np.where(day["hour"] > 9, factor, 1)}
        node = {"market": write_market(tmp_path / f"{factor}.csv", **changed)}
        found.append(curves(MarketModel(world({"nodes": {"2": node}}, SMALL).day(1), policy="bids"), 11))
    assert found[0][:10] == found[1][:10]
    assert found[0][10] != found[1][10]


@pytest.mark.parametrize("keys", [{}, {"calendar.step_minutes": 15}], ids=str)
def test_what_the_operator_sees_makes_no_difference(keys):
    current, late = (
        simulate(world("nodal", SMALL | keys | {"operator.sees": sees}), ["bids"])[0]
        for sees in ("current", "previous")
    )
    pd.testing.assert_frame_equal(current, late)


def shares_of_hindsight(results):
    cost = results.system.groupby("policy")["system_cost"].sum() - results.days.groupby("policy")["luck"].sum()
    return (cost["flat"] - cost) / (cost["flat"] - cost["hindsight"])


def test_with_no_shocks_bids_take_all_of_hindsights_saving_and_a_bias_hardly_moves_the_peak():
    biased = [Bids(bias=bias, name=str(bias)) for bias in (-0.001, 0.001, 5.0)]
    results = batch(load_scenario("nodal", CALM), 3, policies=["flat", "hindsight", "bids", *biased])
    assert shares_of_hindsight(results)["bids"] > 0.9999
    load_mw = results.system.pivot_table("load_mw", ["day", "hour"], "policy")
    moved_mw = load_mw.sub(load_mw["bids"], axis=0).abs().max()
    assert moved_mw[["-0.001", "0.001"]].max() < 1 < 50 < moved_mw["5.0"]


def test_with_prices_seen_late_bids_take_most_of_hindsights_saving(seeds):
    policies = ["flat", "hindsight", "bids", Bids(valuation="day-ahead", name="plain"), "real-time"]
    share = shares_of_hindsight(
        batch(load_scenario("nodal", {"operator.sees": "previous"}), seeds(20, of=200), policies=policies)
    )
    assert share["real-time"] < 0.1
    assert share["plain"] < 0.85 < share["bids"] < 1


def test_the_control_variate_of_bids_has_mean_zero(seeds):
    tame = {"p_s": 0.3, "mu2": 1.0, "prices.spike_scale": 0.02, "prices.cap": 400, "prices.floor": 0}
    scenario = load_scenario("paper", SMALL | tame | {"operator.sees": "previous", "fleet.enrolment": 0.6})
    days = batch(scenario, seeds(60, of=2000), policies=["bids", "on-arrival"]).days
    luck, cost = (
        days.pivot_table(name, "day", "policy", "sum").diff(axis=1).iloc[:, 1] for name in ("luck", "effective_cost")
    )
    assert abs(luck.mean()) < 3.2 * luck.sem()
    assert cost.var() > 2 * (cost - luck).var()


def test_a_single_run_keeps_the_supply_curves_that_the_bids_crossed():
    results = run(load_scenario("nodal", SMALL | {"fleet.enrolment": 0.5}), policy="bids")
    hours, bids = results.hours.set_index(["hour", "node"]), results.table("curves").groupby(["hour", "node"])
    for key, supply in results.table("supply").groupby(["hour", "node"]):
        step, bid = hours.loc[key], bids.get_group(key)
        assert (supply["price"].diff().dropna() >= 0).all()
        assert np.interp(step["ev_mw"], supply["ev_mw"], supply["price"]) == pytest.approx(step["price"])
        least, most = (bid["ev_mw"][bid["price_from"] <= step["price"] + margin].iloc[-1] for margin in (1e-5, -1e-5))
        assert least - 1e-6 <= step["ev_mw"] <= most + 1e-6
    assert results.table("supply").groupby(["hour", "node"])["price"].agg(np.ptp).max() > 1


def test_a_pickled_model_goes_on_as_the_original_does(tmp_path):
    scenario = small_rts_scenario(tmp_path, days=2, **NIGHTS, **{"calendar.consecutive": True, "fleet.enrolment": 0.5})
    model = MarketModel(scenario, policy="bids", solver="curve", vehicles=False)
    for _ in range(19):
        model.step()
    copy = pickle.loads(pickle.dumps(model))
    for one in (model, copy):
        one.run_model()
    assert [node.statements for node in copy.aggregators] == [node.statements for node in model.aggregators]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda hours: [50.0], "prices for 1 nodes, and there are 2"),
        (lambda hours: [[50.0] * 3] * 2, "later_prices has 3 values"),
        (lambda hours: [np.nan, 1], "must be finite"),
        (lambda hours: 1 / 0, r"later_prices\(\) raised ZeroDivisionError"),
    ],
)
def test_a_subclass_with_bad_later_prices_is_told_so(answer, message):
    class Mine(Bids):
        def later_prices(self, hours):
            return answer(hours)

    with pytest.raises(PlanError, match=f"Policy 'Mine', day 1, hour 1.*{message}"):
        simulate(world("paper", SMALL), [Mine])
