"""The cars that wait for a plug, drawn below their lot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...comparison import cached_per_results
from ...statistics.intervals import Floats
from ...storage.store import Results
from ..common.selection import steps_at, steps_per_hour
from ..common.style import ALERT, INK, Spec
from ..common.traces import dots, unlisted, values

QUEUE_COLUMNS = ["arrival", "departure", "wait_hours", "turned_away"]
"""The columns of `vehicles` that a queue is made of."""
ROUNDING_HOURS = 1e-7


@dataclass(frozen=True)
class PlugQueue:
    """A lot's counts as each step ends."""

    plugs: int
    in_use: NDArray[np.int64]
    waiting: NDArray[np.int64]
    turned_away: NDArray[np.int64]
    """So far, of the cars that came on this day."""

    @classmethod
    def of(cls, cars: pd.DataFrame, plugs: int, ends: Floats) -> "PlugQueue":
        """From all the lot's rows of `vehicles`, and the hours at which the steps end."""
        came, left, away = cars["arrival"], cars["departure"], cars["turned_away"]
        waited_until = came + cars["wait_hours"]

        return cls(
            plugs,
            in_use=_before(waited_until[~away], ends) - _before(left[~away], ends),
            waiting=_before(came, ends) - _before(waited_until, ends),
            turned_away=_before(left[away & (came >= 0)], ends),
        )

    def drawn(self, lot_bottom: float, width: int, stride: int) -> tuple[list[Spec], list[list[Spec]], float]:
        """The traces of a row of waiting cars and of the counts, their changes in each step, and where they end.

        The row has one car in `stride`, as the lot has, and no more than fit into its `width`.
        """
        text_height = max(0.5, width / 22)
        row_y = lot_bottom + 0.9 + text_height / 2
        cars = unlisted(dots("Waiting", [], [], symbol="circle", color=ALERT)) | {"meta": {"cells": 0.6}}
        counts: Spec = {"type": "scatter", "mode": "text", "name": "Counts", "x": [-0.4] * 2}
        counts["y"] = values([row_y + 0.3 + text_height * lines for lines in (0.7, 1.7)])
        counts |= {"textposition": "middle right", "textfont": {"color": INK, "size": 13}, "cliponaxis": False}
        changes = []
        for in_use, waiting, turned_away in zip(self.in_use, self.waiting, self.turned_away, strict=True):
            marks = min(-(-int(waiting) // stride), width)
            text = [
                f"Plugs in use: {in_use:,} of {self.plugs:,}",
                f"Waiting: {waiting:,}. Turned away so far: {turned_away:,}",
            ]
            changes.append([{"x": list(range(marks)), "y": values([row_y] * marks)}, {"text": text}])
        return [cars, unlisted(counts)], changes, row_y + 0.3 + 2.2 * text_height


def step_ends(results: Results, node: str) -> Floats:
    """The hours at which a day's steps end."""
    return np.arange(1.0, len(steps_at(results, node)) + 1) / steps_per_hour(results)


@cached_per_results
def longest_queue(results: Results, node: str) -> int | None:
    """The step, from 0, at whose end most cars wait in the node's lots. None if no car waits."""
    if not results.has_column("vehicles", "wait_hours"):
        return None
    ends = step_ends(results, node)
    waiting = np.zeros(len(ends), np.int64)
    for part in results.parts("vehicles", ["node", "arrival", "wait_hours"]):
        cars = part[part["node"] == node]
        waiting += _before(cars["arrival"], ends) - _before(cars["arrival"] + cars["wait_hours"], ends)
    return int(waiting.argmax()) if waiting.any() else None


def _before(times: "pd.Series[float]", ends: Floats) -> NDArray[np.int64]:
    """How many of the times lie before each end."""
    return np.searchsorted(np.sort(times.to_numpy(float)), ends - ROUNDING_HOURS).astype(np.int64)
