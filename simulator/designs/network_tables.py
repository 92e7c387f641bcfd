"""The tables `buses` and `lines`, which show the network of a single run."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats
from .base import DesignInputs


def day_ahead_tables(
    inputs: DesignInputs, quantity_mw: Floats, price: Floats, energy_price: Floats, flow_mw: Floats
) -> dict[str, pd.DataFrame]:
    """Both tables, with the columns of the day-ahead clearing."""
    case, hours = inputs.case, len(price)
    buses = by_hour(
        hours,
        bus=case.buses,
        capacity_mw=np.bincount(case.index(case.offers.bus), case.offers.max_mw, len(case.buses)),
        da_mw=quantity_mw,
        da_price=price,
        energy_price=energy_price[:, None],
        congestion_price=price - energy_price[:, None],
    )
    names = {node.bus: node.name for node in inputs.nodes}
    return {
        "buses": buses.assign(node=buses["bus"].map(names).astype("string")),
        "lines": by_hour(hours, from_bus=case.from_bus, to_bus=case.to_bus, flow_mw=flow_mw, limit_mw=case.limit_mw),
    }


def by_hour(hours: int, **columns: ArrayLike) -> pd.DataFrame:
    """A table with a row for each hour and item; a column is by item, or by hour and item."""
    arrays = np.broadcast_arrays(np.arange(hours)[:, None] + 1, *columns.values())
    return pd.DataFrame({name: array.ravel() for name, array in zip(["hour", *columns], arrays, strict=True)})
