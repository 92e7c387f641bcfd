"""A day's system totals: generation and its cost, unserved load, congestion and CO2."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Columns, Floats, Ints
from ...scenarios.basics.steps import Steps, resampled
from ..grid.economic_dispatch import NEGLIGIBLE_MW
from ..grid.network import Network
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
    rates = case.offers.co2_t_per_mwh
    totals = {
        "load_mw": conditions.load_mw.sum(axis=1),
        "generation_cost": steps.total(grid.generation_cost(dispatch)),
        "system_cost": steps.total(grid.cost(dispatch) + (day.shock[: steps.today] * beyond_mw).sum(axis=1))
        + wear_cost,
        "unserved_mw": dispatch.shed_mw,
        "curtailed_mw": unused_mw.sum(axis=1) + dispatch.spilt_mw,
        "congested_lines": congested_lines(network, dispatch.flow_mw),
        "co2_t": np.full(steps.today, np.nan) if rates is None else steps.total(dispatch.output_mw @ rates),
    }
    tables = {"system": system_rows(totals, steps)}
    if case.offers.fuel:
        tables["generation"] = generation_rows(case.offers.fuel, dispatch.output_mw, unused_mw)
    return tables


def congested_lines(network: Network, flow_mw: Floats) -> Ints:
    """How many branches are at a limit in each step."""
    room_mw = np.minimum(network.max_flow_mw - flow_mw, flow_mw - network.min_flow_mw)
    return np.asarray((room_mw <= _AT_LIMIT_MW).sum(axis=1))


def system_rows(by_step: Columns, steps: Steps) -> Columns:
    """The rows of `system`, from its columns by step."""
    hourly = {name: _by_hour(name, values, steps) for name, values in by_step.items()}
    return {"hour": np.arange(1, 25), **hourly, "peak_load_mw": by_step["load_mw"].reshape(24, -1).max(axis=1)}


def generation_rows(fuel: Sequence[str], output_mw: Floats, unused_mw: Floats) -> Columns:
    """The rows of `generation`, from each plant's fuel and its output and curtailment, step × plant."""
    fuels = list(dict.fromkeys(fuel))
    burns = 1.0 * (np.array(fuel)[:, None] == fuels)
    by_fuel = {"mw": output_mw @ burns, "curtailed_mw": unused_mw @ burns}
    generation = {"hour": np.arange(1, 25).repeat(len(fuels)), "fuel": np.tile(fuels, 24)}
    return generation | {name: resampled(mw, 24).ravel() for name, mw in by_fuel.items()}


def _by_hour(name: str, values: Floats, steps: Steps) -> Floats:
    """A power takes its hour's mean, the count of congested lines its greatest, and anything else its sum."""
    combine = np.mean if name.endswith("_mw") else np.max if name == "congested_lines" else np.sum
    return np.asarray(combine(values.reshape(-1, steps.per_hour), axis=1))
