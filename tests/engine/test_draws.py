"""Random prices and cars, against their stated distributions."""

import numpy as np
import pytest
from scipy import stats

from gridlot.scenarios.draws.drivers import draw_cars
from gridlot.scenarios.draws.spikes import real_time_prices
from gridlot.scenarios.draws.streams import stream
from gridlot.scenarios.settings.fleet import Lot
from gridlot.scenarios.settings.schema import Prices


def draw(da_price=100.0, buses=1, days=4000, **settings):
    prices = real_time_prices(Prices(**settings))
    return prices.draw(np.full((days, 24, buses), da_price), stream(1, 1, "own"), stream(1, 1, "shared"))


def mixture(epsilon, chance, location=0.25):
    return (1 - chance) * stats.norm.cdf(epsilon, 0, 0.1) + chance * stats.cauchy.cdf(epsilon, location, 0.05)


@pytest.mark.parametrize(("hour", "chance"), [(4, 0), (5, 0.1), (13, 0.25), (18, 0.25), (21, 0.1), (22, 0)])
def test_prices_follow_the_mixture_with_each_hours_spike_probability(hour, chance):
    epsilon = draw(days=20_000)[:, hour - 1, 0] / 100 - 1
    assert stats.kstest(epsilon, mixture, args=(chance,)).pvalue > 0.001
    assert stats.kstest(epsilon, mixture, args=(chance + 0.05,)).pvalue < 0.001


def test_the_band_is_exact_also_for_negative_prices_and_at_the_cap():
    prices = real_time_prices(Prices(spike_probability=0.3, spike_location=2.5, cap=1000))
    low, high = prices.quantiles(np.array([100.0, -20, 500] * 8), (0.1, 0.9))[:3].T
    assert mixture(np.array([low[0], high[0]]) / 100 - 1, 0.3, 2.5) == pytest.approx([0.1, 0.9], abs=1e-12)
    assert mixture(np.array([low[1], high[1]]) / -20 - 1, 0.3, 2.5) == pytest.approx([0.9, 0.1], abs=1e-12)
    assert high[2] == 1000


def test_without_noise_prices_and_band_are_the_day_ahead_price_with_its_offset():
    calm = {"spike_probability": 0.05, "noise_mean": -0.1, "noise_sd": 0, "spike_scale": 0}
    assert real_time_prices(Prices(**calm)).quantiles(np.full(24, 80.0), (0.1, 0.9)) == pytest.approx(72)
    assert np.unique(draw(80.0, **calm)) == pytest.approx([72, 100])


def test_prices_stay_between_floor_and_cap():
    drawn = draw(spike_probability=1, spike_scale=5)
    assert (drawn.min(), drawn.max()) == (-150, 2000)


@pytest.mark.parametrize(("correlation", "both"), [(0, 0.04), (0.5, 0.087), (1, 0.2)])
def test_correlated_nodes_spike_together_but_no_more_often(correlation, both):
    spiking = draw(buses=2, spike_probability=0.2, spike_location=9, spike_scale=0, spike_correlation=correlation) > 500
    assert spiking.mean() == pytest.approx(0.2, abs=0.005)
    assert spiking.all(axis=2).mean() == pytest.approx(both, abs=0.005)


def test_a_higher_spike_probability_keeps_the_spikes_of_a_lower():
    rare, common = (draw(spike_probability=chance, spike_location=9, spike_scale=0) for chance in (0.1, 0.4))
    assert (common[rare > 500] > 500).all()
    assert (common[common < 500] == rare[common < 500]).all()


def test_drawn_cars_are_the_papers():
    cars = draw_cars(Lot(arrivals_per_day=100_000), stream(1, 1, "cars"))
    for make, share, battery_kwh in (
        ("Tesla Model S", 0.6, 70),
        ("Nissan Leaf", 0.3, 40),
        ("Chevrolet Volt", 0.1, 18.4),
    ):
        asked_kwh = cars.asked_kwh[cars.model == make]
        assert len(asked_kwh) / len(cars) == pytest.approx(share, abs=0.005)
        assert [asked_kwh.min(), asked_kwh.max()] == pytest.approx(np.array([0.6, 0.8]) * battery_kwh / 0.95, rel=1e-3)
    assert (cars.departure - cars.arrival).min() == 5
    assert (cars.arrival.min(), cars.departure.max()) == (0, 23)
    # Table 1's first hours are 8, 26, 62, 147 and 267 cars of 1,000 at full power.
    assert [(cars.arrival <= hour).mean() * 1000 for hour in range(5)] == pytest.approx([8, 26, 62, 147, 267], abs=7)


def test_streams_differ_by_every_part_of_their_key():
    keys = [
        (1, 1, "a", "b"),
        (2, 1, "a", "b"),
        (1, 2, "a", "b"),
        (1, -1, "a", "b"),
        (1, 1, "ab"),
        (1 + 2**32, 1, "a", "b"),
    ]
    assert len({stream(*key).random() for key in keys}) == len(keys)
