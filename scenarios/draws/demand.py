"""Synthetic demand histories, for nodes that name no file. They are the same whatever a scenario's seed."""

import numpy as np

from ..basics.arrays import Floats

_DAYS, _HOURS = 100, 24
_SEED = 2019
_PAPER_STREAM, _SHARED_STREAM, _BUS_STREAM = range(3)
_LEVEL_SD = 0.04
_NOISE_SD = 0.02
_AUTOCORRELATION = 0.93

# fmt: off
_MEAN_DAY_MW = {
    # The residential load in Table 1 of Subramanian and Das (2019), which is 90 % of the node's demand.
    "2": np.array([
        1489.01, 1436.26, 1401.58, 1394.50, 1418.18, 1510.67, 1654.39, 1750.75, 1773.81, 1809.85, 1829.77, 1842.58,
        1847.86, 1855.25, 1845.20, 1830.31, 1842.70, 1887.11, 1910.76, 1916.82, 1874.66, 1819.88, 1721.16, 1621.47,
    ]) / 0.90,
    # An autumn day of PJM's zone AE, scaled to the energy that the paper's Table 3 implies.
    "3": np.array([
        917.0, 885, 863, 853, 860, 895, 964, 996, 986, 957, 932, 926,
        946, 980, 1028, 1092, 1170, 1240, 1256, 1242, 1203, 1142, 1064, 982,
    ]),
}
# fmt: on


def paper_history(node: str) -> Floats:
    """The demand of the paper's node "2" or "3", MW, day × hour."""
    rng = np.random.default_rng([_SEED, _PAPER_STREAM, int(node)])
    demand_mw: Floats = _MEAN_DAY_MW[node] * np.exp(_day_levels(rng) + _hourly_noise(rng))
    return demand_mw


def shaped_history(bus: int) -> Floats:
    """The demand of a case's bus as a share of its load in the case, day × hour.

    The load shape is that of the paper's node 2, scaled to a peak of 1. It is multiplied by a daily level that all
    buses share, and by each bus's own noise. Values are capped at 1, since many cases can serve little more.
    """
    shape = _MEAN_DAY_MW["2"] / _MEAN_DAY_MW["2"].max()
    levels = _day_levels(np.random.default_rng([_SEED, _SHARED_STREAM]))
    noise = _hourly_noise(np.random.default_rng([_SEED, _BUS_STREAM, bus]))
    shares: Floats = np.minimum(shape * np.exp(levels + noise), 1.0)
    return shares


def _day_levels(rng: np.random.Generator) -> Floats:
    return rng.normal(0, _LEVEL_SD, (_DAYS, 1))


def _hourly_noise(rng: np.random.Generator) -> Floats:
    """Stationary AR(1) noise over the hours of each day."""
    noise = rng.normal(0, _NOISE_SD, (_DAYS, _HOURS))
    for hour in range(1, _HOURS):
        noise[:, hour] = _AUTOCORRELATION * noise[:, hour - 1] + np.sqrt(1 - _AUTOCORRELATION**2) * noise[:, hour]
    return noise
