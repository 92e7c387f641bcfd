"""What a day's animation tells of the grid: under unit commitment its outages, its short reserve and their spikes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...comparison import cached_per_results
from ...formatting import amount
from ...statistics.measures import SPIKE_MARGIN
from ...statistics.totals import with_scarcity
from ...storage.store import Results
from ..common.axis_ranges import from_zero, price_range
from ..common.selection import steps_at, steps_per_hour
from ..common.style import ALERT, Spec, axis
from ..common.traces import PRICE, dots, line, reference_line, tint, unlisted
from .units import LEAST_START, unit_day

SPIKE = 0.2
"""A drawn or given real-time price counts as a spike when it is more than this share above the day-ahead price."""

_RESERVE, _MOST_NAMED = "#1b7f79", 2


class GridPanel(NamedTuple):
    """A chart of the grid, for the top of the animation."""

    title: str
    backdrop: list[Spec]
    unfolding: list[Spec]
    y: Spec


class GridEvents:
    """The grid as one node meets it in each step. Where spikes are drawn or given, there is no cause to show."""

    price_panel_px = 270

    def __init__(self, results: Results, node: str) -> None:
        self.results, self.steps = results, steps_at(results, node)

    def spiking(self) -> "pd.Series[bool]":
        """Whether the real-time price spikes."""
        return self.steps["rt_price"] - self.steps["da_price"] > SPIKE * self.steps["da_price"].abs()

    def price_limits(self) -> list[float]:
        """The range of the price axis."""
        return price_range(self.steps["da_price"], self.steps[["rt_price", "price", "rt_low", "rt_high"]])

    def price_lines(self) -> list[Spec]:
        """Prices to draw beside the real-time and the announced price."""
        return []

    def panels(self) -> list[GridPanel]:
        return []

    def shading(self) -> list[Spec]:
        """Shapes to set behind every chart."""
        return []

    def captions(self, at_node: list[str]) -> list[str]:
        """Each step's caption, from what happens at the node."""
        return at_node

    def opening_step(self) -> int | None:
        """The step that the events make the most telling, if any."""
        return None


class CommitmentEvents(GridEvents):
    """Cars that back off can avert the spike that they saw. So the price that was seen is shown too."""

    price_panel_px = 190

    def __init__(self, results: Results, node: str) -> None:
        super().__init__(results, node)
        steps = self.steps = self.steps.reset_index(drop=True)
        self._grid, self._shape = _grid_steps(results), "hv" if results.has("steps") else "hvh"
        saw_price = not results.has("supply")  # those who bid see none
        self._warned = (steps["seen_price"] - steps["da_price"] > SPIKE_MARGIN) & saw_price
        self._scarce = self._warned | self.spiking()
        fallen_mw = steps["ev_mw"].mask(self._scarce).ffill() - steps["ev_mw"]
        self._fallen_mw = fallen_mw.where(self._warned & (fallen_mw > 0.1 * steps["ev_mw"].abs().max()), 0.0)
        """By how much the cars' load is below that before the spike, if it is by a tenth of their peak."""

    def spiking(self) -> "pd.Series[bool]":
        return self.steps["rt_price"] - self.steps["da_price"] > SPIKE_MARGIN

    def price_limits(self) -> list[float]:
        if not self._scarce.any():
            return super().price_limits()
        low, high = from_zero(self.steps[["da_price", "rt_price", "seen_price"]])
        return [low - 0.04 * high, 1.04 * high]

    def price_lines(self) -> list[Spec]:
        shape = "hv" if self.results.has("steps") else "linear"
        seen = line("Seen", self.steps["x"], self.steps["seen_price"], ALERT, PRICE, width=1.5, dash="dot", shape=shape)
        return [seen] * bool(self._warned.any())

    def panels(self) -> list[GridPanel]:
        grid, x = self._grid, self.steps["x"]
        out = line("On outage", x, grid["outage_mw"], ALERT, ",.0f", shape=self._shape)
        held = line("Reserve", x, grid["reserve_mw"], _RESERVE, ",.0f", shape=self._shape)
        failed = grid["outage_mw"].where(grid["failed"] != "")
        fails = dots("A unit fails", x, failed, symbol="diamond", color=ALERT, size=10)
        fails |= {"hoverinfo": "skip", "cliponaxis": False, "showlegend": bool(failed.notna().any())}
        backdrop = [
            reference_line("Required reserve", x, grid["reserve_required_mw"], ",.0f", shape=self._shape),
            *(unlisted(trace) | {"opacity": 0.16} for trace in (out, held)),
        ]
        y = axis("MW", range=from_zero(grid[["outage_mw", "reserve_mw", "reserve_required_mw"]]), nticks=4)
        return [GridPanel("The grid’s outages and reserve", backdrop, [out, held, fails], y)]

    def shading(self) -> list[Spec]:
        starts = self.steps.loc[self._scarce, "x"] - 0.5 * (not self.results.has("steps"))
        width = 1 / steps_per_hour(self.results)
        look = {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
        return [look | {"x0": x, "x1": x + width, "fillcolor": tint(ALERT, 0.1)} for x in starts.tolist()]

    def captions(self, at_node: list[str]) -> list[str]:
        return [" ".join([*self._before(step), text, *self._after(step)]) for step, text in enumerate(at_node)]

    def _before(self, step: int) -> list[str]:
        """The failure, the spike that the policy sees, and the cars' answer."""
        sentences = [f"{failed}."] if (failed := self._grid["failed"][step]) else []
        if self._warned[step]:
            fallen_mw = self._fallen_mw[step]
            answer = f", and the cars back off by {amount(fallen_mw)} MW" * bool(fallen_mw)
            sentences.append(f"The price seen spikes to {self.steps['seen_price'][step]:,.0f}{answer}.")
        return sentences

    def _after(self, step: int) -> list[str]:
        """What the grid lacks. The table `system` gives that by the hour."""
        row = self._grid.iloc[step]
        lacks = [f"reserve runs {amount(row['reserve_short_mw'])} MWh short"] * bool(row["short_of_reserve"])
        lacks += [f"{amount(row['unserved_mw'])} MWh of load is shed"] * bool(row["unserved_mw"] > 0.005)
        return [f"In this hour {' and '.join(lacks)}."] * bool(lacks) + ["Fast units start."] * bool(row["fast_start"])

    def opening_step(self) -> int | None:
        """Of the spikes that meet parked cars, the first that best joins a failure and cars that back off."""
        met = self._scarce & (self.steps["cars_parked"] > 0)
        telling = met * (1 + (self._grid["failed"] != "") + 2 * (self._fallen_mw > 0))
        return int(telling.argmax()) if met.any() else None


@cached_per_results
def grid_events(results: Results, node: str) -> GridEvents:
    """The events of a single day, for the animation of a node."""
    return (CommitmentEvents if results.has("units") else GridEvents)(results, node)


@cached_per_results
def _grid_steps(results: Results) -> pd.DataFrame:
    """A row for each step, with its `outage_mw`, the `failed` units in words, and its hour's figures of `system`."""
    day, system = unit_day(results), with_scarcity(results.system)
    steps = system.iloc[np.arange(len(system)).repeat(steps_per_hour(results))].reset_index(drop=True)
    return steps.assign(
        outage_mw=day.units["max_mw"].to_numpy(float) @ day.out,
        failed=[_failed(day.units[fails]) for fails in day.fails.T],
        fast_start=(day.started * day.beyond_schedule).max(axis=0) >= LEAST_START,
    )


def _failed(units: pd.DataFrame) -> str:
    if units.empty:
        return ""
    size, names = f"({units['max_mw'].sum():,.0f} MW)", " and ".join(map(str, units["unit"]))
    if len(units) == 1:
        return f"The unit {names} {size} fails"
    return f"The units {names} {size} fail" if len(units) <= _MOST_NAMED else f"{len(units)} units {size} fail"
