"""The limits of lots and connections, as lines in a figure of loads."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .style import ALERT, Spec
from .traces import line

_LIMITS = {  # name, the sign of the load that it holds back, dash
    "limit_mw": ("Connection’s limit", 1, "dash"),
    "export_limit_mw": ("Export limit", -1, "dot"),
    "lot_limit_mw": ("Lots’ limit", 1, "dot"),
    "room_mw": ("Room under the connection’s limit", 1, "dash"),
}
OF_NET_LOAD, OF_CHARGING = ("limit_mw", "export_limit_mw"), ("lot_limit_mw", "room_mw")
"""The columns of the limits on each load. `room_mw` is not stored: it is `limit_mw` less all load but the cars'."""
_FAR = 3
"""A limit that stays beyond this many times the greatest load would flatten the load's line."""


def limit_lines(
    rows: pd.DataFrame, columns: tuple[str, ...], x: ArrayLike, loads: ArrayLike, **style: Any
) -> list[Spec]:
    """A line for each of these limits that the rows have. One far beyond the `loads` waits for a click on its name."""
    traces, greatest = [], np.abs(np.asarray(loads, float)).max(initial=0)
    for column in (name for name in columns if name in rows and rows[name].notna().any()):
        name, sign, dash = _LIMITS[column]
        trace = line(name, x, sign * rows[column], ALERT, width=1.5, dash=dash, **style)
        traces.append(trace | ({"visible": "legendonly"} if rows[column].min() > _FAR * greatest > 0 else {}))
    return traces


def shown_levels(traces: list[Spec]) -> list[float]:
    """The values of those lines that show from the start, for an axis whose range is fixed."""
    return [level for trace in traces if "visible" not in trace for level in trace["y"] if level is not None]
