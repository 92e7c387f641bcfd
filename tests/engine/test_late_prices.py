"""With operator.sees = "previous", a step's price is known only once the step has passed."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from simulate import ANNOUNCING, SMALL, simulate, world

from gridlot.market.forecasts.forecasters import HistoryForecaster
from gridlot.market.forecasts.price_distribution import MEAN

NOW = 9
LATE = {"operator.sees": "previous"}


def prices(hours, seed=0):
    """Real-time prices whose excess over the day-ahead price lingers, with a lag-one correlation of 0.8."""
    rng = np.random.default_rng(seed)
    da_price = 60 + 8 * np.sin(np.arange(hours) * np.pi / 12) + rng.normal(0, 1, hours)
    excess = signal.lfilter([1], [1, -0.8], rng.normal(0, 0.1, hours))
    return da_price, da_price * (1 + excess), da_price * (1 + 0.8 * np.append(0, excess[:-1]))


def backtest(folder, keys, days=31, later_factor=1):
    folder.mkdir(exist_ok=True)
    da_price, rt_price, _ = prices(24 * days)
    rt_price[24 * 28 + NOW :] *= later_factor
    start = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    for name, values in (("da", da_price), ("rt", rt_price)):
        pd.DataFrame({"interval_start": start, "price": values}).to_csv(folder / f"{name}.csv", index=False)
    node = {"day_ahead_prices": folder / "da.csv", "real_time_prices": folder / "rt.csv"}
    return world({"fleet": {"planning": "pooled"}, "nodes": {"2": node}}, SMALL | keys)


@pytest.mark.parametrize("consecutive", [False, True])
def test_in_a_backtest_no_decision_rests_on_its_own_price_or_a_later_one(tmp_path, consecutive):
    keys = LATE | {"calendar.consecutive": consecutive}
    before, after = (simulate(backtest(tmp_path / str(by), keys, later_factor=by), ANNOUNCING)[0] for by in (1, 3))
    decided = ["seen_price", "price", "ev_mw"]
    pd.testing.assert_frame_equal(*(hours.loc[hours["hour"] <= NOW + 1, decided] for hours in (before, after)))
    changed, following = (before["hour"] == NOW + hour for hour in (1, 2))
    assert after.loc[changed, "rt_price"].to_numpy() == pytest.approx(3 * before.loc[changed, "rt_price"].to_numpy())
    assert (after.loc[following, "seen_price"] > 1.5 * before.loc[following, "seen_price"]).all()


def test_hours_settle_at_the_true_price_and_hindsight_still_sees_it(tmp_path):
    policies = ["dynamic", "day-ahead", "hindsight"]
    (current, _), (late, days) = (simulate(backtest(tmp_path, keys), policies) for keys in ({}, LATE))
    assert current["seen_price"].equals(current["rt_price"])
    assert late["rt_price"].equals(current["rt_price"])
    bought = late.eval("da_price * da_mw + rt_price * (fixed_mw + ev_mw - da_mw)")
    assert late["wholesale_cost"].to_numpy() == pytest.approx(bought.to_numpy())
    assert days["operator_revenue"].iloc[0] == pytest.approx(0, abs=1e-4)
    assert (late["seen_price"] == late["rt_price"]).tolist() == (late["policy"] == "hindsight").tolist()
    assert (late["ev_mw"] == current["ev_mw"])[late["policy"] != "dynamic"].all()


def test_a_backtest_says_what_its_policies_saw(tmp_path):
    for sees in ("current", "previous"):
        assert any(f'operator.sees = "{sees}"' in note for note in backtest(tmp_path, {"operator.sees": sees}).notes)


def test_the_estimate_comes_close_to_the_best_that_there_is():
    da_price, rt_price, best = prices(24 * 93)
    past = 24 * 90
    history = HistoryForecaster(da_price[:past], rt_price[:past])
    found = np.array(
        [history.expect(da_price[past:], None, list(rt_price[past:now]))[0] for now in range(past, len(best))]
    )
    assert np.abs(found - best[past:]).mean() < 0.1 * np.abs(da_price - best)[past:].mean()


def test_forecast_gains_from_an_excess_that_lingers(tmp_path):
    _, days = simulate(backtest(tmp_path, LATE, days=228), ["forecast", "day-ahead"], range(1, 201))
    gain = days.pivot_table("effective_cost", "day", "policy").eval("`day-ahead` - forecast")
    assert gain.mean() > 3 * gain.sem()


def test_a_drawn_price_is_estimated_by_its_mean():
    drawn = world("paper", SMALL | LATE | {"prices.cap": 500})
    hours, _ = simulate(drawn, ["real-time"])
    means = np.concatenate([node.market.price_distribution[:, MEAN] for node in drawn.day(1).nodes])
    assert hours["seen_price"].to_numpy() == pytest.approx(means, rel=0.005)
    assert hours["price"].equals(hours["seen_price"])


def test_on_drawn_prices_forecast_has_the_least_expected_cost_of_all():
    keys = SMALL | LATE | {"fleet.planning": "per-vehicle", "mu2": 2.5}
    _, days = simulate(world("paper", keys), [name for name in ANNOUNCING if name != "directed"])
    cost = days.eval("effective_cost - luck").groupby(days["policy"]).sum()
    assert cost["coordinated"] == cost["forecast"]
    assert cost.drop("coordinated").idxmin() == "forecast"
