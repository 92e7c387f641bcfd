"""The intervals, against distributions whose means are known."""

import numpy as np
import pytest
from scipy import signal, stats

from gridlot.results.statistics.intervals import mean_interval, ratio_interval, tail_mean, top_share

TRIALS = 2000


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for _, low, high in intervals])


def spiky_days(rng, days):
    """A day's sum over 20 hours of the paper's price mixture, clipped as prices are, and its exact mean."""
    chance, location, scale, low, high = 0.15, 0.25, 0.05, -2.5, 19.0
    shape = (days, 20)
    spikes = np.clip(location + scale * rng.standard_cauchy(shape), low, high)
    cauchy = stats.cauchy(location, scale)
    inside = location * (cauchy.cdf(high) - cauchy.cdf(low)) + scale / (2 * np.pi) * np.log(
        (scale**2 + (high - location) ** 2) / (scale**2 + (low - location) ** 2)
    )
    mean = 20 * chance * (inside + low * cauchy.cdf(low) + high * cauchy.sf(high))
    return np.where(rng.random(shape) < chance, spikes, rng.normal(0, 0.1, shape)).sum(axis=1), mean


@pytest.mark.parametrize("days", [10, 200])
def test_normal_days_are_covered_95_times_in_100(days):
    samples = np.random.default_rng(1).normal(3, 2, (TRIALS, days))
    assert 0.935 <= coverage(map(mean_interval, samples), 3) <= 0.975


def test_days_with_cauchy_spikes_are_covered_about_95_times_in_100():
    values, mean = spiky_days(np.random.default_rng(2), 1000 * 500)
    assert 0.93 <= coverage(map(mean_interval, values.reshape(1000, 500)), mean) <= 0.975


def test_skewed_days_are_covered_better_than_by_students_interval():
    samples = np.random.default_rng(3).lognormal(0, 1.5, (TRIALS, 100))
    mean = np.exp(1.5**2 / 2)
    student = np.mean(np.abs(samples.mean(axis=1) - mean) <= stats.t.ppf(0.975, 99) * stats.sem(samples, axis=1))
    assert student < 0.90
    assert 0.93 <= coverage(map(mean_interval, samples), mean) <= 0.975


def test_dependent_days_need_and_get_a_wider_interval():
    noise = np.random.default_rng(4).normal(size=(TRIALS, 465))
    years = signal.lfilter([1], [1, -0.6], noise)[:, 100:]
    assert coverage(map(mean_interval, years), 0) < 0.75
    assert 0.93 <= coverage((mean_interval(year, dependent=True) for year in years), 0) <= 0.975


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ratio_is_covered_and_keeps_the_sign_of_the_saving(sign):
    rng = np.random.default_rng(5)
    shock = rng.exponential(size=(TRIALS, 200))
    saved, cost = 2 * shock + rng.normal(size=shock.shape), sign * (10 + 10 * shock)
    assert 0.935 <= coverage(map(ratio_interval, saved, cost), 2 / 20) <= 0.975


def test_one_day_has_no_interval_and_equal_days_have_an_exact_one():
    assert np.isnan(mean_interval(np.array([4.0]))[1:]).all()
    assert mean_interval(np.full(5, 4.0)) == (4, 4, 4)
    assert np.isnan(ratio_interval(np.ones(3), np.zeros(3))).all()


def test_cvar_is_the_mean_of_the_dearest_twentieth():
    assert tail_mean(np.arange(1.0, 101)) == pytest.approx(98)
    assert tail_mean(np.arange(1.0, 31)) == pytest.approx((30 + 0.5 * 29) / 1.5)
    assert tail_mean(np.array([7.0])) == 7


def test_top_share_counts_gains_and_losses_alike():
    assert top_share(np.array([1.0] * 198 + [-99, 99])) == pytest.approx(0.5)
    assert top_share(np.zeros(10)) == 0


def test_a_constant_saving_stays_a_saving_in_percent_through_a_cold_spell():
    cost = np.random.default_rng(6).normal(400, 30, 336)
    cost[190:204] += 3000
    saved = np.full(336, 80.0)
    percent = ratio_interval(100 * saved, cost, dependent=True)
    _, cheap, dear = mean_interval(cost, dependent=True)
    assert (percent.low, percent.high) == pytest.approx((8000 / dear, 8000 / cheap))
    assert percent.low > 0


def test_the_intervals_of_a_saving_and_of_its_percentage_agree_in_sign():
    seen = set()
    for seed in range(600):
        rng = np.random.default_rng(seed)
        days = rng.choice([2, 3, 10, 60, 400])
        cost = rng.choice([1, -1]) * rng.lognormal(3, rng.choice([0.1, 1, 2]), days)
        saved = rng.normal(0, 3 / days**0.5) + rng.standard_t(2, days) + rng.choice([0, 0.05]) * cost
        how = {"dependent": rng.random() < 0.5, "clearing": np.arange(days) % rng.choice([1, 5, 30]) + 1}
        signs = np.sign(mean_interval(saved, **how))
        ratio = ratio_interval(saved, cost, **how)
        assert np.sign(ratio).tolist() == signs.tolist(), seed
        assert ratio.low <= ratio.value <= ratio.high
        seen.add((*signs[1:], np.isfinite(ratio).all()))
    assert len(seen) == 6


def test_a_ratio_of_skewed_and_dependent_days_is_covered():
    rng = np.random.default_rng(7)
    cost = 300 * np.exp(0.7 * signal.lfilter([0.8], [1, -0.6], rng.normal(size=(800, 436)))[:, 100:])
    saved, mean = 40 + 0.08 * cost * rng.exponential(size=cost.shape), 300 * np.exp(0.7**2 / 2)
    found = (ratio_interval(*pair, dependent=True) for pair in zip(saved, cost, strict=True))
    assert 0.925 <= coverage(found, 40 / mean + 0.08) <= 0.98


@pytest.mark.parametrize(("days", "dependent"), [(30, False), (100, False), (1000, False), (400, True)])
def test_clearings_are_the_units_where_days_share_them(days, dependent):
    rng, clearing = np.random.default_rng(8), np.arange(days) % 30 + 1
    noise = signal.lfilter([1], [1, -0.8 * dependent], rng.normal(size=(1000, days)))
    samples = rng.normal(size=(1000, 31))[:, clearing] + noise
    found = (mean_interval(sample, dependent=dependent, clearing=clearing) for sample in samples)
    assert 0.93 <= coverage(found, 0) <= (0.995 if dependent else 0.975)
    assert days == 30 or coverage((mean_interval(sample, dependent=dependent) for sample in samples), 0) < 0.92


def test_a_short_study_leaves_an_end_open_that_comes_of_dividing_by_almost_nothing():
    """Four January days of RTS-GMLC: CO2 under flat, and what dynamic saves. Fieller's lower end is −31 %."""
    emitted, saved = np.array([44940.0, 54244, 55129, 57401]), np.array([-1049.0, -46, -93, -67])
    percent = ratio_interval(100 * saved, emitted, dependent=True)
    assert percent == pytest.approx((-0.59, -np.inf, 2.79), abs=0.005)
    assert ratio_interval(-100 * saved, emitted, dependent=True) == pytest.approx((0.59, -2.79, np.inf), abs=0.005)


def test_two_runs_that_agree_by_chance_give_no_narrower_interval_than_their_days():
    saved, cost = np.array([12533.0, 1559, 5279, 8779]), np.array([1038e3, 928e3, 891e3, 1030e3])
    assert mean_interval(saved, dependent=True) == mean_interval(saved)
    assert ratio_interval(saved, cost, dependent=True) == pytest.approx(ratio_interval(saved, cost))


def test_four_dependent_days_are_covered_about_95_times_in_100():
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(9).normal(size=(TRIALS, 54)))[:, 50:]
    assert 0.935 <= coverage((mean_interval(days, dependent=True) for days in noise), 0) <= 0.975


def test_a_study_of_25_days_keeps_the_intervals_of_release_0_1():
    rng = np.random.default_rng(28)
    cost = rng.lognormal(3, 1, 25)
    saved = 2 + rng.normal(size=25)
    assert mean_interval(saved, dependent=True) == pytest.approx((1.9719482, 1.5430347, 2.4626322))
    assert ratio_interval(saved, cost, dependent=True) == pytest.approx((0.058786752, 0.031592239, 0.16172138))
