"""The known luck of drawn prices: its mean is zero, and it is most of the noise."""

import numpy as np
import pytest
from pricing_policy import Threshold
from scipy import stats
from simulate import PAPER, SMALL, WHOLESALE, simulate, world

from gridlot.market import PlanError
from gridlot.market.forecasts.price_distribution import MEAN, partial_moments, price_distribution
from gridlot.market.policies import Decision, Policy
from gridlot.market.pricing.control_variate import control_variate_of_curves
from gridlot.market.pricing.daily_curves import DailyCurves
from gridlot.scenarios import PriceProcess, load_scenario
from gridlot.scenarios.draws.spikes import real_time_prices
from gridlot.simulator import MarketModel

ONE_NODE = {"fleet": {"planning": "pooled", "arrivals_per_day": 60, "chargers": 20, "lots": 1500}, "nodes": {"3": {}}}
TAME = {"p_s": 0.3, "mu2": 1.0, "prices.spike_scale": 0.02, "prices.cap": 400, "prices.floor": 0}
"""Frequent spikes of nearly one size, among which a hundred days or so show a bias."""


class Oracle(Policy):
    knows = "future"

    def decide(self, hour):
        return Decision(ev_mw=hour.most_mw if hour.rt_price <= np.median(hour.rt_prices) else hour.least_mw)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"mu2": 2.5, "p_s": 0.5, "prices.noise_mean": -0.1, "prices.cap": 300, "prices.floor": 20},
        {"prices.spike_scale": 0, "prices.noise_sd": 0, "p_s": 0.4},
        {"prices.spike_scale": 3, "prices.spike_correlation": 0.7, "p_s": 1},
    ],
)
def test_the_law_is_that_of_the_drawn_prices(keys):
    prices, rng = load_scenario("paper", keys).prices, np.random.default_rng(1)
    da_price = np.tile([100.0, -40, 0, 15], 6)
    drawn = real_time_prices(prices).draw(np.broadcast_to(da_price[:, None], (30_000, 24, 1)), rng, rng)[..., 0]
    law = price_distribution(prices, da_price)
    assert (np.abs(law[:, MEAN] - drawn.mean(axis=0)) <= 4.5 * stats.sem(drawn) + 1e-9).all()
    for hour in range(12, 16):
        for price in (prices.floor, 30.0, 100.0, 125.0, 250.0):
            below = drawn[:, hour] <= price
            for exact, sample in zip(
                partial_moments(law[hour], 1.0 * price), (below, below * drawn[:, hour]), strict=True
            ):
                assert abs(exact - sample.mean()) <= 4.5 * stats.sem(sample) + 0.01 * (not sample.std())


@pytest.mark.parametrize("policy", ["dynamic", "dynamic-strict", "real-time"])
def test_for_fixed_curves_the_control_variate_integrates_to_zero(policy):
    day = world(ONE_NODE, {"mu2": 1.0, "prices.cap": 500}).day(2)
    model = MarketModel(day, policy=policy, solver="curve", vehicles=False)
    model.run_model()
    [node] = model.aggregators
    prices, levels = day.world.scenario.prices, (np.arange(3000) + 0.5) / 3000
    # The luck is a sum over hours, so each of these days may put every hour at the same quantile.
    spikes, noise = stats.cauchy.ppf(levels, 1.0, prices.spike_scale), stats.norm.ppf(levels, 0, prices.noise_sd)
    chance, market = np.array(prices.spike_probability), node.market

    def mean_luck(spiking):
        lucks = []
        for spike, calm in zip(spikes, noise, strict=True):
            market.rt_price[:] = np.clip(market.outlook.da_price * (1 + np.where(spiking, spike, calm)), -150, 500)
            lucks.append(
                control_variate_of_curves(
                    market.price_distribution, market, DailyCurves.of(node.curves), model.policy.sketch
                )
            )
        return np.mean(lucks), np.std(lucks)

    (calm, spread), (often, _), (seldom, _) = map(mean_luck, (chance > 1, chance == 0.25, chance == 0.1))
    assert calm + 0.25 * (often - calm) + 0.1 * (seldom - calm) == pytest.approx(0, abs=1e-3 * spread)
    assert abs(calm) > 0.1 * spread


def scores(days):
    """For each policy, the mean luck in standard errors."""
    luck = days.groupby("policy")["luck"]
    assert (luck.std() > 1000).all()
    return luck.mean() / luck.sem()


def test_the_control_variate_has_mean_zero_under_every_policy(seeds):
    quick = [name for name in WHOLESALE if name != "directed"]
    for policies, days in ([*quick, Threshold, Oracle], seeds(120, of=300)), (["directed"], seeds(20, of=40)):
        assert scores(simulate(world(ONE_NODE, TAME), policies, range(1, days + 1))[1]).abs().max() < 3.2


def test_that_check_would_catch_hindsight_using_its_own_state(seeds):
    lucks = []
    for day in range(1, seeds(120, of=300) + 1):
        model = MarketModel(world(ONE_NODE, TAME).day(day), policy="hindsight", solver="curve", vehicles=False)
        model.responds = True
        model.run_model()
        [node] = model.aggregators
        lucks.append(
            control_variate_of_curves(
                node.market.price_distribution, node.market, DailyCurves.of(node.curves), model.policy.sketch
            )
        )
    assert abs(np.mean(lucks) / stats.sem(lucks)) > 3.2


@pytest.mark.parametrize(
    "keys",
    [
        {"operator.sees": "previous", "day_ahead.clearings": 2, "demand.fixed_load": "drawn"},
        {"fleet.foresight": "parked", "fleet.departure_error_hours": 2, "fleet.planning": "per-vehicle"},
        {"calendar.consecutive": True, "fleet.departure_mean": 28, "fleet.latest_departure": 34},
    ],
    ids=["previous", "parked", "consecutive"],
)
def test_the_control_variate_has_mean_zero_with_the_other_features(keys, seeds):
    _, days = simulate(world(ONE_NODE, TAME | keys), ["dynamic", "hindsight"], range(1, seeds(75, of=150) + 1))
    assert scores(days).abs().max() < 3.2


@pytest.mark.parametrize("mu2", [0.25, 2.5])
def test_the_control_variate_is_most_of_the_noise_in_a_saving(mu2, seeds):
    policies = ["flat", "dynamic", "forecast", "hindsight"]
    _, days = simulate(world("paper", {"mu2": mu2}), policies, range(1, seeds(75, of=150) + 1))
    cost, luck = (days.pivot_table(name, "day", "policy", "sum") for name in ("effective_cost", "luck"))
    plain, sharp = (table.rsub(table["flat"], axis=0).drop(columns="flat") for table in (cost, cost - luck))
    assert (plain.var() / sharp.var()).min() > 15
    assert ((plain.mean() - sharp.mean()).abs() < 3 * plain.sem()).all()


def test_the_control_variate_is_the_same_whatever_the_solver():
    by_curve, by_milp = (simulate(world(ONE_NODE), ["dynamic"], solver=name)[1] for name in ("curve", "highs"))
    assert by_milp["luck"].to_numpy() == pytest.approx(by_curve["luck"].to_numpy(), abs=0.1)


def test_prices_whose_law_is_unknown_have_no_known_luck():
    class Noisy(PriceProcess):
        def real_time(self, da_price, rng):
            return da_price * rng.lognormal(0, 0.3, 24)

    replay = {"nodes.2.market": str(PAPER / "table1.csv")}
    assert not simulate(world(ONE_NODE, {"prices.process": Noisy}), ["dynamic", "flat"])[1]["luck"].any()
    _, days = simulate(world("paper", SMALL | replay), ["dynamic", "flat"])
    assert (days["luck"] != 0).tolist() == (days["clearing"] == 1).tolist() == [False, True] * 2


@pytest.mark.parametrize(
    "peek", [lambda hour: Decision(hour.rt_price), lambda hour: Decision(hour.average_cost(0)), lambda _: Decision()]
)
def test_a_policy_that_claims_to_ignore_the_price_is_held_to_that(peek):
    class Blind(Policy):
        knows = "past"

        def decide(self, hour):
            return peek(hour)

    class Heir(Blind):
        pass

    with pytest.raises(PlanError, match='declares knows = "past"'):
        simulate(world(ONE_NODE), [Blind])
    assert len(simulate(world(ONE_NODE), [Heir])[1]) == 1
