"""Generation by fuel over the day. Of many days, the figures draw the mean."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..compared import baseline_of, contenders, once
from ..errors import ResultsError
from ..store import Results
from .lookup import choose
from .mean_day import at_each_point, fuel_hours
from .style import MUTED, Spec, axis, chart, hour_axis, label, values
from .sweep import with_slider

_COLOURS = {  # in the order of the stack, from the bottom
    "nuclear": "#882255",
    "coal": "#3d3d3d",
    "hydro": "#0072b2",
    "ng": "#cc8a5c",
    "gas": "#cc8a5c",
    "oil": "#661100",
    "wind": "#56b4e9",
    "solar": "#f0c93c",
}
_OTHER_COLOURS = ("#44aa99", "#aa4499", "#999933", "#332288", "#cc6677", "#117733")
_CURTAILED = {"color": "#cfe8cf", "line": {"color": "#4d9a5b", "width": 0.6}}


def generation_by_fuel(results: Results, policy: str | None = None) -> Spec:
    """Each fuel's output under a policy, with what was curtailed on top."""
    policy = choose("policy", policy or contenders(results)[0], results.manifest["policies"])
    return _stack(results, f"Generation under {policy}", lambda rows: _mix(results, rows, policy), curtailed=True)


def generation_change(results: Results, policy: str | None = None, baseline: str | None = None) -> Spec:
    """How much more or less of each fuel a policy uses than the baseline does."""
    policy = choose("policy", policy or contenders(results)[0], results.manifest["policies"])
    baseline = choose("baseline", baseline or baseline_of(results), results.manifest["policies"])
    if policy == baseline:
        raise ResultsError(f"This figure compares two policies, and both are {policy!r}. Name another.")
    title = f"The change from {baseline}"
    return _stack(results, title, lambda rows: _mix(results, rows, policy) - _mix(results, rows, baseline))


@once
def _fuels(results: Results) -> dict[str, str]:
    """The fuels that ever ran, from the bottom of the stack, with their colours."""
    ran = fuel_hours(results).groupby("fuel")["mw"].max()
    order, spare = list(_COLOURS), itertools.cycle(_OTHER_COLOURS)
    names = sorted(ran.index[ran > 0], key=lambda name: order.index(name.lower()) if name.lower() in order else 4)
    return {name: _COLOURS.get(name.lower()) or next(spare) for name in names}


def _mix(results: Results, rows: pd.DataFrame, policy: str) -> pd.DataFrame:
    """MW by hour: a column for each fuel, and a last one for all that is curtailed."""
    own = rows[rows["policy"] == policy]
    output = own.pivot(index="hour", columns="fuel", values="mw").reindex(columns=list(_fuels(results)))
    return output.set_axis(range(output.shape[1]), axis=1).join(own.groupby("hour")["curtailed_mw"].sum())


def _stack(
    results: Results, title: str, mix: Callable[[pd.DataFrame], pd.DataFrame], *, curtailed: bool = False
) -> Spec:
    looks: list[tuple[str, Spec]] = [(name, {"color": colour}) for name, colour in _fuels(results).items()]
    looks += [("Curtailed", _CURTAILED)] * (curtailed and bool(fuel_hours(results)["curtailed_mw"].any()))

    def traces(rows: pd.DataFrame) -> list[Spec]:
        mw = mix(rows)
        bars = {"type": "bar", "x": values(mw.index), "hovertemplate": "%{y:,.1f} MW"}
        return [
            bars | {"name": label(name, 40), "y": values(mw.iloc[:, at].round(2)), "marker": marker}
            for at, (name, marker) in enumerate(looks)
        ]

    steps = at_each_point(results, fuel_hours(results), traces)
    drawn = np.array([[trace["y"] for trace in step.changes] for step in steps], float).reshape(len(steps), -1, 24)
    low, high = np.minimum(drawn, 0).sum(axis=1).min(), np.maximum(drawn, 0).sum(axis=1).max()
    y = axis("MW", range=[1.05 * low, 1.05 * high or 1], zerolinecolor=MUTED)
    layout: Spec = {"barmode": "relative", "bargap": 0.08, "hovermode": "x unified", "showlegend": True}
    return with_slider(chart(title, steps[0].changes, hour_axis(24), y, 340, **layout), steps)
