"""The tables of a reproduction: published numbers beside simulated ones, and the data of Figures 3 to 6."""

from typing import Any

import numpy as np
import pandas as pd

from ....results import Results
from ....results.statistics.intervals import Estimate, Floats, mean_interval, ratio_interval
from ....scenarios import Scenario
from ....scenarios.draws.spikes import real_time_prices
from ....scenarios.draws.streams import EVERY_DAY, stream
from ....scenarios.settings.loading import BUNDLED

MU2, ROBUSTNESS, MARKUP = "prices.spike_location", "operator.robustness", "tariffs.flat_markup"
LOW_SPIKES, HIGH_SPIKES = 0.25, 2.5

_MARKET_COLUMNS = ["hour", "da_mw", "da_price", "rt_price", "rt_low", "rt_high", "fixed_mw"]
_CLEARING_PRICE, _SAMPLES, _LOCATIONS = 100.0, 30, (0.25, 2.5, 5.0)  # of Figure 6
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
    """The published hourly EV load and price beside the mean and 95 % range of replays. Figure 7 draws it."""
    by_hour = hours.groupby(["policy", "hour"], sort=False)
    ours = {}
    for column, prefix in (("ev_mw", "ev"), ("price", "price")):
        ours[column] = by_hour[column].mean()
        ours[f"{prefix}_low"], ours[f"{prefix}_high"] = by_hour[column].quantile(0.025), by_hour[column].quantile(0.975)
    paper = _published_day()
    return pd.DataFrame(ours).reset_index().merge(paper, on="hour")[["policy", *paper.columns, *ours]]


def table1_fit(hours: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """The RMS distance of each policy's replays from the published day."""
    paper = _published_day()
    both = hours.merge(paper[["hour", "published_ev_mw", "published_price"]], on="hour")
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
        published_cost=paper["published_price"] @ (paper["fixed_mw"] + paper["published_ev_mw"]),
        delivered_share=pd.Series({policy: _delivered_share(subset) for policy, subset in days.groupby("policy")}),
    ).reset_index()


def table2(days: pd.DataFrame) -> pd.DataFrame:
    """Node 2 under `dynamic` at each robustness, and under `adhoc`, from a sweep over the robustness."""
    rows = []
    for _, replicates in published(2).groupby(["policy", "robustness"], dropna=False, sort=False):
        policy, robustness = replicates.iloc[0][["policy", "robustness"]]
        ours = _where(days, {"node": "2", "policy": policy, ROBUSTNESS: 0.3 if policy == "adhoc" else robustness})
        for quantity in ("consumer_cost", "average_price"):
            paper = replicates[quantity]
            rows.append(
                {"policy": policy, "robustness": robustness, "quantity": quantity}
                | _compare_column(paper.mean(), ours, quantity)
                | {"published_min": paper.min(), "published_max": paper.max()}
                | {"delivered_share": _delivered_share(ours)}
            )
    return pd.DataFrame(rows)


def table3(days: pd.DataFrame, peak_markups: dict[str, float]) -> pd.DataFrame:
    """Node 3 under `dynamic` and three tariffs, from a sweep over the flat price's mark-up."""
    rows = []
    for paper in published(3).to_dict("records"):
        policy, markup = paper["policy"], paper["markup"]
        ours = _where(days, {"node": "3", "policy": policy, MARKUP: markup})
        base = _where(days, {"node": "3", "policy": "flat", MARKUP: markup}) if policy in peak_markups else ours
        quantities = {"price": (base, "average_price", 1.0)}
        if policy in peak_markups:
            quantities["peak_price"] = base, "average_price", 1 + peak_markups[policy]
        quantities |= {name: (ours, name, 1.0) for name in ("consumer_cost", "operator_revenue", "effective_cost")}
        for name, (subset, column, factor) in quantities.items():
            figures = _compare_column(paper[name], subset, column, factor) | {"delivered_share": _delivered_share(ours)}
            rows.append({"policy": policy, "markup": markup, "quantity": name} | figures)
    return pd.DataFrame(rows)


def headlines(days: pd.DataFrame) -> pd.DataFrame:
    """The savings in the paper's text beside the simulated expected savings, from a sweep over μ2."""
    rows = []
    for node, mu2, baseline, unit, paper in _HEADLINES:
        column = "average_price" if unit == "$/MWh" else "effective_cost"
        pair = [_where(days, {"node": node, "policy": policy, MU2: mu2}) for policy in (baseline, "dynamic")]
        before, after = (subset[column].to_numpy() for subset in pair)
        expected_before, expected_after = (_with_control_variate(subset)[column].to_numpy() for subset in pair)
        saving, clearing = expected_before - expected_after, pair[0]["clearing"].to_numpy()
        if unit == "%":
            percent = ratio_interval(100 * saving, expected_before, clearing=clearing)
            figures = _comparison(paper, 100 * (before - after) / before, percent)
        else:
            figures = _comparison(paper, before - after, mean_interval(saving, clearing=clearing))
        figures["delivered_share"] = _delivered_share(pair[1])
        keys = {"node": node, "spike_location": mu2, "policy": "dynamic", "baseline": baseline, "unit": unit}
        rows.append({"claim": f"node {node}, μ2 {mu2:g}, over {baseline}"} | keys | figures)
    return pd.DataFrame(rows)


def figure3(day: Results) -> pd.DataFrame:
    """The demand patterns of both nodes."""
    columns = ["node", "pattern", "hour", "probability", "mw"]
    return day.table("demand", columns).sort_values(columns[:3], ignore_index=True)


def figure4(day: Results) -> pd.DataFrame:
    """Arrivals and departures at one lot of node 2 at each clock hour."""
    cars = day.vehicles[day.vehicles["node"] == "2"]
    counts = {f"{event}s": np.bincount(cars[event].astype(int), minlength=25) for event in ("arrival", "departure")}
    return pd.DataFrame({"hour": np.arange(25), **counts})


def figure5(day: Results) -> pd.DataFrame:
    """The day-ahead quantities and prices. Those of node 2 are published in Table 1."""
    columns = ["da_mw", "da_price", "fixed_mw"]
    paper = published(1).set_index("hour")[columns].add_prefix("published_").reset_index().assign(node="2")
    ours = day.table("hours", ["node", "hour", *columns])
    return ours.merge(paper, on=["node", "hour"], how="left").sort_values(["node", "hour"], ignore_index=True)


def figure6(scenario: Scenario) -> pd.DataFrame:
    """Real-time prices over the clearing price, for p_s from 0.1 to 0.9 at three values of μ2."""
    boxes = []
    rng = stream(scenario.seed, EVERY_DAY, "figure 6")
    for location in _LOCATIONS:
        for probability in np.arange(1, 10) / 10:
            keys = {"spike_location": location, "spike_probability": float(probability)}
            prices = real_time_prices(scenario.prices.model_copy(update=keys))
            drawn = prices.draw(np.full((_SAMPLES, 24, 1), _CLEARING_PRICE), rng, rng)[:, 0, 0]
            boxes.append(pd.DataFrame({**keys, "sample": np.arange(_SAMPLES) + 1, "ratio": drawn / _CLEARING_PRICE}))
    return pd.concat(boxes, ignore_index=True)


def _published_day() -> pd.DataFrame:
    day = published(1)
    return day[_MARKET_COLUMNS].assign(published_ev_mw=day["ev_mw"], published_price=day["dynamic_price"])


def _where(days: pd.DataFrame, values: dict[str, Any]) -> pd.DataFrame:
    chosen: pd.DataFrame = days[np.logical_and.reduce([days[key] == value for key, value in values.items()])]
    return chosen


def _with_control_variate(days: pd.DataFrame) -> pd.DataFrame:
    """Subtract the control variate `luck`. Under a fixed tariff the operator bears it, and otherwise consumers do."""
    to_operator = days["luck"] * days["policy"].isin(["flat", "tou", "cpp"])
    to_consumers = days["luck"] - to_operator
    return days.assign(
        effective_cost=days["effective_cost"] - days["luck"],
        operator_revenue=days["operator_revenue"] + to_operator,
        consumer_cost=days["consumer_cost"] - to_consumers,
        average_price=days["average_price"] - to_consumers / days["total_mwh"],
    )


def _delivered_share(days: pd.DataFrame) -> float:
    return float(1000 * days["delivered_mwh"].sum() / days["asked_kwh"].sum())


def _compare_column(paper: float, days: pd.DataFrame, column: str, factor: float = 1.0) -> dict[str, float]:
    daily, expected = (factor * table[column].to_numpy() for table in (days, _with_control_variate(days)))
    return _comparison(paper, daily, mean_interval(expected, clearing=days["clearing"].to_numpy()))


def _comparison(paper: float, daily: Floats, estimate: Estimate) -> dict[str, float]:
    """The published value, our mean with its confidence interval, and the middle 95 % of our single days."""
    ours, low, high = estimate
    day_low, day_high = np.quantile(daily, [0.025, 0.975])
    return {"published": paper, "ours": ours, "low": low, "high": high, "day_low": day_low, "day_high": day_high}
