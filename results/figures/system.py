"""What each policy's cars do to the whole system over the day. Of many days, the figures draw the mean."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..compared import contenders
from ..phrases import currency
from ..store import Results
from .lookup import prominence
from .mean_day import at_each_point, system_hours
from .style import AMOUNT, INK, MUTED, PRICE, Spec, axis, chart, hour_axis, policy_colour
from .sweep import with_slider
from .traces import line


def system_load(results: Results) -> Spec:
    """The load of the whole grid under each policy, above what it would be without cars."""

    def traces(rows: pd.DataFrame) -> list[Spec]:
        one = _any_policy(rows)
        idle_mw = one["load_mw"] - one["ev_mw"] - one.get("storage_mw", 0.0)
        fixed = line("Without cars", one["hour"], idle_mw, MUTED, ",.0f", width=1.5, dash="dot")
        return [fixed, *_by_policy(results, rows, "load_mw", ",.0f")]

    return _chart(results, "The grid’s load", "MW", traces)


def system_charging(results: Results) -> Spec:
    """The charging load of all nodes under each policy."""
    return _chart(results, "The cars’ load", "MW", lambda rows: _by_policy(results, rows, "ev_mw"), from_zero=True)


def system_price(results: Results) -> Spec:
    """The real-time price under each policy before its shock, as a mean over the nodes, and the day-ahead price."""

    def traces(rows: pd.DataFrame) -> list[Spec]:
        one = _any_policy(rows)
        before = [line("Day-ahead", one["hour"], one["da_price"], MUTED, PRICE, width=1.5, dash="dot")]
        if results.manifest["kind"] == "run" and one["price_shock"].any():
            before.append(line("With shocks", one["hour"], one["rt_price"], INK, PRICE, width=1))
        return [*before, *_by_policy(results, rows, "dispatch_price", PRICE)]

    return _chart(results, "The real-time price, before shocks", f"{currency(results)}/MWh", traces)


def system_congestion(results: Results) -> Spec:
    """The number of lines at their limit under each policy."""

    def traces(rows: pd.DataFrame) -> list[Spec]:
        return _by_policy(results, rows, "congested_lines", ",.2~f")

    return _chart(results, "Lines at their limit", "Lines", traces, from_zero=True)


def _any_policy(rows: pd.DataFrame) -> pd.DataFrame:
    """For what all policies share."""
    return rows.drop_duplicates("hour")


def _by_policy(results: Results, rows: pd.DataFrame, column: str, form: str = AMOUNT) -> list[Spec]:
    widths = dict.fromkeys(results.manifest["policies"], 1.8) | {contenders(results)[0]: 3}
    own: dict[Any, pd.DataFrame] = dict(iter(rows.groupby("policy")))
    return [
        line(policy, own[policy]["hour"], own[policy][column], policy_colour(results, policy), form, width=width)
        | prominence(results, policy)
        for policy, width in widths.items()
    ]


def _chart(
    results: Results, title: str, unit: str, traces: Callable[[pd.DataFrame], list[Spec]], *, from_zero: bool = False
) -> Spec:
    steps = at_each_point(results, system_hours(results), traces)
    drawn = np.array([trace["y"] for step in steps for trace in step.changes], float)
    low, high = 0 if from_zero else drawn.min(), drawn.max()
    pad = 0.05 * (high - low) or 1
    y = axis(unit, range=[low - pad * (0.3 if from_zero else 1), high + pad])
    figure = chart(title, steps[0].changes, hour_axis(drawn.shape[1]), y, 300, hovermode="x unified", showlegend=True)
    return with_slider(figure, steps)
