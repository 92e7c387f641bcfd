"""Prices, reserve and starts under unit commitment. For a sweep, a slider chooses the point."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..comparison import cached_per_results, lead_policy
from ..formatting import currency
from ..statistics.intervals import Floats
from ..statistics.totals import with_scarcity
from ..storage.store import Results
from .common.selection import initial_visibility, require_commitment
from .common.style import INK, Spec, axis, chart, policy_colour
from .common.traces import line, reference_line, values
from .sweep import with_slider
from .system import hourly_lines, hourly_means, point_frames

_LINEAR_BELOW = 10.0
"""The scale of prices is linear within about this much of zero, and logarithmic beyond."""
_PRICE_TICKS = [0, 10, *(digit * 10**power for power in range(1, 7) for digit in (3, 10))]
_SHARE_TICKS = [0, 1, 5, 10, 25, 50, 75, 100]
_MOST_POINTS = 240


def price_duration(results: Results) -> Spec:
    """Each policy's price-duration curve: the share of hours with the system's real-time price above each level.

    Both scales are stretched, so that the rare spikes and the ordinary hours can be read together.
    """
    require_commitment(results)
    unit, lead = f"{currency(results)}/MWh", lead_policy(results)
    prices = results.table("system", [*results.manifest["varied"], "policy", "da_price", "rt_price"])

    def traces(rows: pd.DataFrame) -> list[Spec]:
        day_ahead = rows.loc[rows["policy"] == lead, "da_price"]
        drawn = [reference_line("Day-ahead price", [], [], shape="hv") | _duration_curve(day_ahead, unit)]
        for policy in results.manifest["policies"]:
            look = line(policy, [], [], policy_colour(results, policy), width=3 if policy == lead else 1.8, shape="hv")
            curve = _duration_curve(rows.loc[rows["policy"] == policy, "rt_price"], unit)
            drawn.append(look | curve | initial_visibility(results, policy))
        return drawn

    steps = point_frames(results, prices, traces)
    every = prices[["da_price", "rt_price"]].to_numpy(float)
    low, high = _price_scale([min(every.min(), 0), every.max()]).tolist()
    ticks = sorted({sign * tick for tick in _PRICE_TICKS for sign in (-1, 1)})
    y = axis(f"{unit}, compressed scale", range=[low - 0.15, high + 0.25], tickvals=values(_price_scale(ticks)))
    y["ticktext"] = [f"{tick:,}".replace("-", "−") for tick in ticks]
    x = axis("Share of the hours with a higher price, %", range=[0, 10.2], tickvals=values(np.sqrt(_SHARE_TICKS)))
    x["ticktext"] = list(map(str, _SHARE_TICKS))
    figure = chart("Price-duration curves", steps[0].changes, x, y, 300, hovermode="closest", showlegend=True)
    return with_slider(figure, steps)


def _duration_curve(prices: "pd.Series[float]", unit: str) -> Spec:
    """Stairs from the highest price down. Of many hours, the highest are all drawn and the others thinned out."""
    ordered = np.sort(prices.to_numpy(float))[::-1]
    ranks = np.arange(len(ordered) + 1)
    if len(ranks) > _MOST_POINTS:
        ranks = np.unique((np.linspace(0, 1, _MOST_POINTS) ** 2 * len(ordered)).round().astype(int))
    shown, percent = ordered[np.minimum(ranks, len(ordered) - 1)], 100 * ranks / len(ordered)
    return {
        "x": values(np.sqrt(percent)),
        "y": values(_price_scale(shown)),
        "customdata": np.column_stack([percent, shown]).round(2).tolist(),
        "hovertemplate": f"%{{customdata[0]}} % of hours are above %{{customdata[1]:,.2f}} {unit}",
    }


def _price_scale(prices: ArrayLike) -> Floats:
    return np.asarray(np.arcsinh(np.divide(prices, _LINEAR_BELOW)))


def spikes_by_hour(results: Results) -> Spec:
    """Under each policy, the share of the days on which the system's price spikes in each hour."""
    hours = _scarcity_hours(results)
    hours = hours.assign(percent=100 * hours["spiking"])
    return hourly_lines(results, hours, "When prices spike", "Share of the days, %", "percent", ",.1f")


def system_reserve(results: Results) -> Spec:
    """The upward reserve that running plants hold under each policy, against what is required."""

    def required(rows: pd.DataFrame) -> list[Spec]:
        return [line("Required", rows["hour"], rows["reserve_required_mw"], INK, ",.0f", width=1.5, dash="dot")]

    title = "Reserve held" + ", on a mean day" * (results.manifest["kind"] != "run")
    return hourly_lines(results, _scarcity_hours(results), title, "MW", "reserve_mw", ",.0f", required)


def starts_and_failures(results: Results) -> Spec:
    """The units that start in each hour under each policy, and those that fail, which no policy changes."""

    def failures(rows: pd.DataFrame) -> list[Spec]:
        return [line("Failures", rows["hour"], rows["failures"], INK, ",.2~f", width=1.5, dash="dot")]

    title = "Units starting and failing" + ", on a mean day" * (results.manifest["kind"] != "run")
    return hourly_lines(results, _scarcity_hours(results), title, "Units", "starts", ",.2~f", failures)


@cached_per_results
def _scarcity_hours(results: Results) -> pd.DataFrame:
    """A row for each sweep point, policy and hour, with means over the days."""
    require_commitment(results)
    keys = [*results.manifest["varied"], "policy", "hour"]
    columns = ["spiking", "reserve_mw", "reserve_required_mw", "starts", "failures"]
    return hourly_means(
        (with_scarcity(part)[[*keys, *columns]] for part in results.parts("system")), keys
    ).reset_index()
