"""What a day of dispatches comes to for the whole system."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.steps import Steps, resampled
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from .nodal_real_time import NodalExchange

_AT_LIMIT_MW = 1e-4


class SystemTotals(NamedTuple):
    """By hour. `totals` are the columns of the `system` table; `by_fuel`, step × fuel, those of `generation`."""

    totals: dict[str, Floats]
    fuels: list[str]
    by_fuel: dict[str, Floats]


def system_totals(exchange: NodalExchange, steps: Steps, wear_cost: Floats) -> SystemTotals:
    """The accounts of a finished day. System cost is G(actual loads) + Σ s × (load − Q) + each step's wear."""
    day, (conditions, served) = exchange.day, exchange.so_far()
    supply, case, network = day.supply, day.supply.case, day.supply.network
    beyond_mw = (conditions.load_mw - day.cleared.quantity_mw[steps.hours()[: steps.today]])[:, day.buses]
    unused_mw = np.zeros_like(served.output_mw)
    if case.series is not None:
        left_mw = conditions.available_mw - served.output_mw[:, case.series.varying]
        unused_mw[:, case.series.varying] = np.where(left_mw > NEGLIGIBLE_MW, left_mw, 0.0)
    room_mw = np.minimum(network.max_flow_mw - served.flow_mw, served.flow_mw - network.min_flow_mw)
    rates = case.offers.co2_t_per_mwh
    totals = {
        "load_mw": conditions.load_mw.sum(axis=1),
        "generation_cost": steps.total(supply.generation_cost(served)),
        "system_cost": steps.total(supply.cost(served) + (day.shock[: steps.today] * beyond_mw).sum(axis=1))
        + wear_cost,
        "unserved_mw": served.shed_mw,
        "curtailed_mw": unused_mw.sum(axis=1) + served.spilt_mw,
        "congested_lines": (room_mw <= _AT_LIMIT_MW).sum(axis=1),
        "co2_t": np.full(steps.today, np.nan) if rates is None else steps.total(served.output_mw @ rates),
    }
    totals = {name: _by_hour(name, values, steps) for name, values in totals.items()}
    totals["peak_load_mw"] = conditions.load_mw.sum(axis=1).reshape(24, -1).max(axis=1)
    fuels = list(dict.fromkeys(case.offers.fuel))
    if not fuels:
        return SystemTotals(totals, [], {})
    burns = 1.0 * (np.array(case.offers.fuel)[:, None] == fuels)
    by_fuel = {"mw": served.output_mw @ burns, "curtailed_mw": unused_mw @ burns}
    return SystemTotals(totals, fuels, {name: resampled(mw, 24) for name, mw in by_fuel.items()})


def _by_hour(name: str, values: Floats, steps: Steps) -> Floats:
    """A power's mean, the most congested lines, and the sum of anything else."""
    combine = np.mean if name.endswith("_mw") else np.max if name == "congested_lines" else np.sum
    return np.asarray(combine(values.reshape(-1, steps.per_hour), axis=1))
