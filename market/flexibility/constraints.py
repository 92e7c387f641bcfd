"""All that a node's lots can do, as the constraints of an LP, for costs and limits that the greedy rule cannot take."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..optimization.expressions import Linear
from ..optimization.program import Program
from ..site.connection import ConnectionRoom
from .interface import Flexibility

SERVING = 1e4
"""Where lots may go short, a kWh served counts this many times the dearest kWh, so that it comes before any cost."""
_OVERLOAD = 100 * SERVING
"""And a kWh beyond a limit comes before that."""


class LotFlows(NamedTuple):
    """In kWh."""

    drawn: Linear
    given: Linear
    """At the plug, by step."""
    served: Linear
    """By how much its cars' needs fall in all."""


def add_lot(program: Program, lot: Flexibility, *, serve_all: bool = True) -> LotFlows:
    """Add a flow on the lot's network.

    Σ inflow = Σ outflow at every node,    Σ put in − Σ taken out ≥ all that can be served

    Without `serve_all` the last is dropped, and no car ends with less than it has now, unless it is to.
    """
    (tail, head, least_kwh, most_kwh), steps = lot.network(), lot.steps
    if not serve_all:
        least_kwh = np.where(head < 0, np.maximum(least_kwh, np.minimum(most_kwh, 0)), least_kwh)
    flow, nodes = program.variables(len(tail), least_kwh, most_kwh), max(tail.max(), head.max()) + 2
    program.equal("flow conservation", (flow.sum_by(head + 1, nodes) - flow.sum_by(tail + 1, nodes))[1:], 0.0)

    taken_out, put_in = flow[:steps], flow[steps : 2 * steps]
    served = (put_in - taken_out).sum()
    if serve_all:
        port_kwh = lot.port_flows(np.arange(2 * steps))
        program.at_least("energy served", served, np.repeat([-1.0, 1.0], steps) @ port_kwh - 1e-12 * port_kwh.sum())
    return LotFlows(put_in, taken_out * lot.round_trip.efficiency, served)


class ConnectionFlows(NamedTuple):
    curtailed: Linear
    """The solar power, by step."""
    penalty: Linear
    """For breaking the limits, in units of the dearest kWh."""


def add_connection(program: Program, load: Linear, room: ConnectionRoom, per_mw: float) -> ConnectionFlows:
    """Hold the net `load` of the lots and the battery to a connection. A MW is `per_mw` of its units.

    load − overload ≤ import room,    load + curtailed + excess ≥ surplus − export room,    curtailed ≤ surplus

    There is an overload only where the other load breaks the limit, and an excess only where a battery holds more than
    it can give. Delivery cuts that.
    """
    import_room, export_room, surplus = (mw * per_mw for mw in room)
    overload, excess = program.variables(len(load), 0, np.maximum(-import_room, 0)), program.variables(len(load))
    curtailed = program.variables(len(load), 0, surplus)
    program.between("import limit", -np.inf, load - overload, import_room)
    program.between("export limit", surplus - export_room, load + curtailed + excess, np.inf)
    return ConnectionFlows(curtailed, (overload + excess).sum() * _OVERLOAD)


def closing_penalty(lot: Flexibility, prices: Floats, dearest: float) -> Floats:
    """Wear by step, and more where it would pay to charge and discharge at once. It never outweighs serving a car."""
    trip = lot.round_trip
    return np.minimum(trip.wear + np.where(prices < trip.closes_below, dearest, 0), 2 * dearest)
