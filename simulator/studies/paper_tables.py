"""The tables and headlines of Subramanian and Das (2019), each published number beside ours."""

from typing import Any

import numpy as np
import pandas as pd

from ...results.statistics.intervals import Estimate, Floats, mean_interval, ratio_interval
from ...scenarios.settings.loading import BUNDLED

MU2, ROBUSTNESS, MARKUP = "prices.spike_location", "operator.robustness", "tariffs.flat_markup"
LOW_SPIKES, HIGH_SPIKES = 0.25, 2.5

_MARKET = ["hour", "da_mw", "da_price", "rt_price", "rt_low", "rt_high", "fixed_mw"]
_HEADLINES = (  # node, μ2, baseline, unit, the published saving of `dynamic`
    ("3", LOW_SPIKES, "flat", "%", 1.42),
    ("3", HIGH_SPIKES, "flat", "%", 6.5),
    ("2", LOW_SPIKES, "adhoc", "$ a day", 70_000),
    ("3", LOW_SPIKES, "adhoc", "$ a day", 45_000),
    ("2", LOW_SPIKES, "adhoc", "$/MWh", 1.4),
    ("3", LOW_SPIKES, "adhoc", "$/MWh", 1.8),
)


def published(table: int) -> pd.DataFrame:
    """One of the paper's tables."""
    return pd.read_csv(BUNDLED / f"table{table}.csv")


def table1(hours: pd.DataFrame) -> pd.DataFrame:
    """The published day hour by hour, beside replays of its market with drawn fleets."""
    by_hour = hours.groupby(["policy", "hour"], sort=False)
    ours = {}
    for column, stem in (("ev_mw", "ev"), ("price", "price")):
        ours[column] = by_hour[column].mean()
        ours[f"{stem}_low"], ours[f"{stem}_high"] = by_hour[column].quantile(0.025), by_hour[column].quantile(0.975)
    theirs = _published_day()
    return pd.DataFrame(ours).reset_index().merge(theirs, on="hour")[["policy", *theirs.columns, *ours]]


def table1_fit(hours: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """How far each policy's replays lie from the published day."""
    theirs = _published_day()
    both = hours.merge(theirs[["hour", "published_ev_mw", "published_price"]], on="hour")
    squares = both.assign(**{name: (both[name] - both[f"published_{name}"]) ** 2 for name in ("ev_mw", "price")})
    rms = squares.groupby(["policy", "day"], sort=False)[["ev_mw", "price"]].mean() ** 0.5
    fit = rms.groupby("policy", sort=False).agg(
        fleets=("ev_mw", "size"),
        ev_rms_mw=("ev_mw", "mean"),
        ev_rms_min=("ev_mw", "min"),
        ev_rms_max=("ev_mw", "max"),
        price_rms=("price", "mean"),
    )
    return fit.assign(
        consumer_cost=days.groupby("policy")["consumer_cost"].mean(),
        published_cost=theirs["published_price"] @ (theirs["fixed_mw"] + theirs["published_ev_mw"]),
        delivered_share=pd.Series({policy: _delivered_share(own) for policy, own in days.groupby("policy")}),
    ).reset_index()


def table2(days: pd.DataFrame) -> pd.DataFrame:
    """Node 2 under `dynamic` at each robustness, and under `adhoc`, from days that vary the robustness."""
    rows = []
    for _, replicates in published(2).groupby(["policy", "robustness"], dropna=False, sort=False):
        policy, robustness = replicates.iloc[0][["policy", "robustness"]]
        ours = _where(days, {"node": "2", "policy": policy, ROBUSTNESS: 0.3 if policy == "adhoc" else robustness})
        for quantity in ("consumer_cost", "average_price"):
            theirs = replicates[quantity]
            rows.append(
                {"policy": policy, "robustness": robustness, "quantity": quantity}
                | _beside(theirs.mean(), ours[quantity].to_numpy(), _mean(ours, _expected(ours)[quantity].to_numpy()))
                | {
                    "published_min": theirs.min(),
                    "published_max": theirs.max(),
                    "delivered_share": _delivered_share(ours),
                }
            )
    return pd.DataFrame(rows)


def table3(days: pd.DataFrame, peak_markups: dict[str, float]) -> pd.DataFrame:
    """Node 3 under `dynamic` and three tariffs, from days that vary the flat price's mark-up."""
    rows = []
    for theirs in published(3).to_dict("records"):
        policy, markup = theirs["policy"], theirs["markup"]
        ours = _where(days, {"node": "3", "policy": policy, MARKUP: markup})
        base = _where(days, {"node": "3", "policy": "flat", MARKUP: markup}) if policy in peak_markups else ours
        shown = {"price": (base, "average_price", 1.0)}
        if policy in peak_markups:
            shown["peak_price"] = base, "average_price", 1 + peak_markups[policy]
        shown |= {name: (ours, name, 1.0) for name in ("consumer_cost", "operator_revenue", "effective_cost")}
        for name, (own, column, factor) in shown.items():
            daily, expected = (factor * table[column].to_numpy() for table in (own, _expected(own)))
            figures = _beside(theirs[name], daily, _mean(own, expected))
            figures["delivered_share"] = _delivered_share(ours)
            rows.append({"policy": policy, "markup": markup, "quantity": name} | figures)
    return pd.DataFrame(rows)


def headlines(days: pd.DataFrame) -> pd.DataFrame:
    """The savings that the paper's text states beside our expected ones, from days that vary μ2."""
    rows = []
    for node, mu2, baseline, unit, theirs in _HEADLINES:
        column = "average_price" if unit == "$/MWh" else "effective_cost"
        pair = [_where(days, {"node": node, "policy": policy, MU2: mu2}) for policy in (baseline, "dynamic")]
        before, after = (own[column].to_numpy() for own in pair)
        usual, lower = (_expected(own)[column].to_numpy() for own in pair)
        if unit == "%":
            percent = ratio_interval(100 * (usual - lower), usual, clearing=pair[0]["clearing"].to_numpy())
            figures = _beside(theirs, 100 * (before - after) / before, percent)
        else:
            figures = _beside(theirs, before - after, _mean(pair[0], usual - lower))
        figures["delivered_share"] = _delivered_share(pair[1])
        facts = {"node": node, "spike_location": mu2, "policy": "dynamic", "baseline": baseline, "unit": unit}
        rows.append({"claim": f"node {node}, μ2 {mu2:g}, over {baseline}"} | facts | figures)
    return pd.DataFrame(rows)


def _published_day() -> pd.DataFrame:
    day = published(1)
    return day[_MARKET].assign(published_ev_mw=day["ev_mw"], published_price=day["dynamic_price"])


def _where(days: pd.DataFrame, values: dict[str, Any]) -> pd.DataFrame:
    chosen: pd.DataFrame = days[np.logical_and.reduce([days[key] == value for key, value in values.items()])]
    return chosen


def _expected(days: pd.DataFrame) -> pd.DataFrame:
    """The same days without their luck, which falls to the operator under a tariff, and otherwise to consumers."""
    kept = days["luck"] * days["policy"].isin(["flat", "tou", "cpp"])
    passed_on = days["luck"] - kept
    return days.assign(
        effective_cost=days["effective_cost"] - days["luck"],
        operator_revenue=days["operator_revenue"] + kept,
        consumer_cost=days["consumer_cost"] - passed_on,
        average_price=days["average_price"] - passed_on / days["total_mwh"],
    )


def _delivered_share(days: pd.DataFrame) -> float:
    return float(1000 * days["delivered_mwh"].sum() / days["asked_kwh"].sum())


def _mean(days: pd.DataFrame, daily: Floats) -> Estimate:
    return mean_interval(daily, clearing=days["clearing"].to_numpy())


def _beside(theirs: float, daily: Floats, estimate: Estimate) -> dict[str, float]:
    ours, low, high = estimate
    day_low, day_high = np.quantile(daily, [0.025, 0.975])
    return {"published": theirs, "ours": ours, "low": low, "high": high, "day_low": day_low, "day_high": day_high}
