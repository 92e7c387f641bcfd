"""All that a node's lots can do, as the constraints of an LP, for costs and limits that the greedy rule cannot take."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..optimization.expressions import Linear
from ..optimization.program import Program
from ..site.connection import ConnectionRoom
from .interface import Flexibility, FlowNetwork
from .v2g.lots import V2GLot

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
    drained: Linear = Linear.of(np.zeros(1))
    """By how much cars end below the level that they came with."""
    setpoints: Linear | None = None
    """This step's, by session, where the plan's totals do not settle them."""


def add_lot(program: Program, lot: Flexibility) -> LotFlows:
    """Add a flow that serves all that the lot can by itself.

    Σ put in − Σ taken out ≥ all that can be served
    """
    flows, _ = _add_flow(program, lot, lot.network())
    port_kwh = lot.port_flows(np.arange(2 * lot.steps))
    servable_kwh = np.repeat([-1.0, 1.0], lot.steps) @ port_kwh - 1e-12 * port_kwh.sum()
    program.at_least("energy served", flows.served, servable_kwh)
    return flows


def add_limited_lot(program: Program, lot: Flexibility) -> LotFlows:
    """Add a flow that may serve less, for an objective that serves all it can. No car ends lower than it is now."""
    _, head, least_kwh, most_kwh = network = lot.network()
    least_kwh = np.where(head < 0, np.maximum(least_kwh, np.minimum(most_kwh, 0)), least_kwh)
    return _add_flow(program, lot, network._replace(least_kwh=least_kwh))[0]


def add_priced_lot(program: Program, lot: Flexibility) -> LotFlows:
    """Add a flow that may serve less, for an objective that puts a price on that.

    last level + drained ≥ the level that it came with, for every car that can discharge
    """
    if not isinstance(lot, V2GLot):
        return add_limited_lot(program, lot)
    network, last_arc, initial_kwh, now_arc, now_session = lot.network_by_car()
    (flows, arcs), drained = _add_flow(program, lot, network), program.variables(len(last_arc))
    program.at_least("no less than on arrival", arcs[last_arc] + drained, initial_kwh)
    return flows._replace(drained=drained.sum(), setpoints=arcs[now_arc].sum_by(now_session, len(lot.sessions.arrival)))


def _add_flow(program: Program, lot: Flexibility, network: FlowNetwork) -> tuple[LotFlows, Linear]:
    """Σ inflow = Σ outflow at every node. Returns the flow on each arc too."""
    (tail, head, least_kwh, most_kwh), steps = network, lot.steps
    flow, nodes = program.variables(len(tail), least_kwh, most_kwh), max(tail.max(), head.max()) + 2
    program.equal("flow conservation", (flow.sum_by(head + 1, nodes) - flow.sum_by(tail + 1, nodes))[1:], 0.0)
    taken_out, put_in = flow[:steps], flow[steps : 2 * steps]
    return LotFlows(put_in, taken_out * lot.round_trip.efficiency, (put_in - taken_out).sum()), flow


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
    import_room, export_room, surplus = (mw * per_mw for mw in room[:3])
    overload, excess = program.variables(len(load), 0, np.maximum(-import_room, 0)), program.variables(len(load))
    curtailed = program.variables(len(load), 0, surplus)
    program.between("import limit", -np.inf, load - overload, import_room)
    program.between("export limit", surplus - export_room, load + curtailed + excess, np.inf)
    return ConnectionFlows(curtailed, (overload + excess).sum() * _OVERLOAD)


def closing_penalty(lot: Flexibility, prices: Floats, dearest: float) -> Floats:
    """Wear by step, and more where it would pay to charge and discharge at once. It never outweighs serving a car."""
    trip = lot.round_trip
    return np.minimum(trip.wear + np.where(prices < trip.closes_below, dearest, 0), 2 * dearest)
