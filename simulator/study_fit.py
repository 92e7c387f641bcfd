"""p_s and μ2 of the prices that a study simulated, for each policy and sweep point."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..market.forecasts.spike_estimators import LikelihoodEstimator, PricePairs, SpikeEstimate, ThresholdEstimator
from ..market.forecasts.spike_fit import FEWEST_DAYS
from ..results import Results, ResultsError
from ..results.formatting import count
from ..results.presentation import presentation_of
from ..results.statistics import ALL_NODES, daily_series
from ..results.statistics.measures import SPIKE_MARGIN
from ..scenarios.settings.schema import Prices, stands_alone

_ESTIMATES = [f"{name}{end}" for name in ("p_s", "mu2") for end in ("", "_low", "_high")]


class StudyFit(NamedTuple):
    """The estimates, and what they rest on."""

    table: pd.DataFrame
    """The varied keys, policy and days; `p_s` and `mu2`, each with `_low` and `_high`; and `spikes_are_noise`."""
    threshold: float | None
    """How far a spike is above the day-ahead price. None where the spikes are those of the most likely mixture."""
    nodes: list[str]
    """The nodes whose prices were pooled."""

    @property
    def estimator(self) -> str:
        return "likelihood" if self.threshold is None else "threshold"


def fit_study(results: Results, threshold: float | None = None) -> StudyFit:
    """Estimate p_s and μ2 from all hours of all nodes whose prices were simulated.

    Prices that the spike model drew are fitted by that model. Other prices follow no such mixture, so their spikes are
    counted by a threshold; and so are any prices if a `threshold` is given.
    """
    nodes, varied = _simulated_nodes(results), list(results.manifest["varied"])
    if threshold is None and not _drawn_by_spike_model(results):
        threshold = SPIKE_MARGIN
    estimator = LikelihoodEstimator() if threshold is None else ThresholdEstimator(threshold)
    sampling = {place[:-1]: daily for place, daily in daily_series(results) if place[-1] == ALL_NODES}
    known: dict[tuple[object, ...], SpikeEstimate] = {}
    rows = []
    for point, policy, prices in _price_pairs(results, nodes, as_drawn=threshold is None):
        if prices.days < FEWEST_DAYS:
            raise _too_few_days(results, prices.days)
        same = (point, hashlib.sha256(prices.rt_price.tobytes()).digest())  # a policy may move no price
        if same not in known:
            known[same] = estimator(prices, sampling[point].mean)
        found = known[same]
        rows.append([*point, policy, prices.days, *found.probability, *found.location, found.is_noise])
    table = pd.DataFrame(rows, columns=[*varied, "policy", "days", *_ESTIMATES, "spikes_are_noise"])
    return StudyFit(table, threshold, nodes)


def _simulated_nodes(results: Results) -> list[str]:
    """The nodes whose prices gridlot made. Results that have none, or too few days, are refused."""
    manifest, name = results.manifest, results.folder or "This"
    if manifest["kind"] not in ("batch", "sweep"):
        what = "a single day" if manifest["kind"] == "run" else "no days of prices"
        raise ResultsError(f"{name} holds {what}, and a fit needs {FEWEST_DAYS} days. Make them with gridlot batch.")
    if not presentation_of(results).buys_wholesale:
        raise ResultsError(f"{name} holds only sites under a tariff, which have no wholesale prices to fit.")
    if not results.has("days"):
        raise _too_few_days(results, 0)
    given = {
        node
        for node, keys in manifest["scenario"].get("nodes", {}).items()
        if keys.get("market") or keys.get("day_ahead_prices") or stands_alone(node, keys)
    }
    if not (nodes := [node for node in next(results.parts("days", ["node"]))["node"].unique() if node not in given]):
        raise ResultsError(
            f"{name} replays given prices, and simulates none. To fit published prices, name their files: "
            "gridlot fit DA_FILE RT_FILE"
        )
    return nodes


def _too_few_days(results: Results, days: int) -> ResultsError:
    return ResultsError(
        f"{results.folder or 'This study'} has {count(days, 'day')}, and a fit needs {FEWEST_DAYS}. Add days with "
        "--resume and a larger --days; a few hundred give narrow intervals."
    )


def _drawn_by_spike_model(results: Results) -> bool:
    manifest = results.manifest
    plugin = manifest["scenario"].get("prices", {}).get("process") or "prices.process" in manifest["varied"]
    return presentation_of(results).spike_margin is None and not plugin


def _price_pairs(
    results: Results, nodes: list[str], *, as_drawn: bool
) -> Iterator[tuple[tuple[Any, ...], str, PricePairs]]:
    """The hourly prices of each sweep point and policy; or `as_drawn`, one for each `prices.hold_minutes`."""
    varied = list(results.manifest["varied"])
    table, when = ("steps", ["minute"]) if as_drawn and results.has("steps") else ("hours", [])
    pieces: dict[Any, list[np.ndarray]] = {}
    for part in results.parts(table, [*varied, "policy", "node", "day", "da_price", "rt_price", *when]):
        for key, rows in part[part["node"].isin(nodes)].groupby([*varied, "policy"], sort=False):
            if when:
                hold = _price_setting(results, dict(zip(varied, key, strict=False)), "hold_minutes")
                rows = rows[rows["minute"] % hold == 0]
            pieces.setdefault(key, []).append(rows[["da_price", "rt_price", "day"]].to_numpy(float))
    for *point, policy in list(pieces):
        da_price, rt_price, day = np.concatenate(pieces.pop((*point, policy))).T
        floor, cap = (_price_setting(results, dict(zip(varied, point, strict=True)), key) for key in ("floor", "cap"))
        yield tuple(point), policy, PricePairs(da_price, rt_price, np.unique(day, return_inverse=True)[1], floor, cap)


def _price_setting(results: Results, point: Mapping[str, Any], key: str) -> float:
    shared = results.manifest["scenario"].get("prices", {}).get(key, Prices.model_fields[key].default)
    return float(point.get(f"prices.{key}", shared))
