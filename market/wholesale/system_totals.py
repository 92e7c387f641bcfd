"""A day's system totals: generation and its cost, unserved load, congestion and CO2."""

import numpy as np

from ...scenarios.basics.arrays import Columns, Floats
from ...scenarios.basics.steps import Steps, resampled
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from .nodal_real_time import NodalExchange

_AT_LIMIT_MW = 1e-4


def system_totals(exchange: NodalExchange, steps: Steps, wear_cost: Floats) -> dict[str, Columns]:
    """A finished day's rows of `system`, and of `generation` if the generators name their fuels.

    System cost is the cost of the dispatch, wear, and each node's shock on the load that was not bought a day ahead.
    """
    day, (conditions, dispatch) = exchange.day, exchange.so_far()
    grid, case, network = day.grid, day.grid.case, day.grid.network
    beyond_mw = (conditions.load_mw - day.cleared.quantity_mw[steps.hours()[: steps.today]])[:, day.buses]
    unused_mw = np.zeros_like(dispatch.output_mw)
    if case.series is not None:
        left_mw = conditions.available_mw - dispatch.output_mw[:, case.series.varying]
        unused_mw[:, case.series.varying] = np.where(left_mw > NEGLIGIBLE_MW, left_mw, 0.0)
    room_mw = np.minimum(network.max_flow_mw - dispatch.flow_mw, dispatch.flow_mw - network.min_flow_mw)
    rates = case.offers.co2_t_per_mwh
    totals = {
        "load_mw": conditions.load_mw.sum(axis=1),
        "generation_cost": steps.total(grid.generation_cost(dispatch)),
        "system_cost": steps.total(grid.cost(dispatch) + (day.shock[: steps.today] * beyond_mw).sum(axis=1))
        + wear_cost,
        "unserved_mw": dispatch.shed_mw,
        "curtailed_mw": unused_mw.sum(axis=1) + dispatch.spilt_mw,
        "congested_lines": (room_mw <= _AT_LIMIT_MW).sum(axis=1),
        "co2_t": np.full(steps.today, np.nan) if rates is None else steps.total(dispatch.output_mw @ rates),
    }
    totals = {name: _by_hour(name, values, steps) for name, values in totals.items()}
    totals["peak_load_mw"] = conditions.load_mw.sum(axis=1).reshape(24, -1).max(axis=1)
    hour, fuels = np.arange(1, 25), list(dict.fromkeys(case.offers.fuel))
    if not fuels:
        return {"system": {"hour": hour, **totals}}
    burns = 1.0 * (np.array(case.offers.fuel)[:, None] == fuels)
    by_fuel = {"mw": dispatch.output_mw @ burns, "curtailed_mw": unused_mw @ burns}
    generation = {"hour": hour.repeat(len(fuels)), "fuel": np.tile(fuels, 24)}
    generation |= {name: resampled(mw, 24).ravel() for name, mw in by_fuel.items()}
    return {"system": {"hour": hour, **totals}, "generation": generation}


def _by_hour(name: str, values: Floats, steps: Steps) -> Floats:
    """A power takes its hour's mean, the count of congested lines its greatest, and anything else its sum."""
    combine = np.mean if name.endswith("_mw") else np.max if name == "congested_lines" else np.sum
    return np.asarray(combine(values.reshape(-1, steps.per_hour), axis=1))
