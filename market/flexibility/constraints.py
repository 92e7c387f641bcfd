"""All that a node's lots can do, as the constraints of an LP, for costs that the greedy rule cannot take."""

import numpy as np

from ..optimization.expressions import Linear
from ..optimization.program import Program
from .interface import Flexibility


def add_lot(program: Program, lot: Flexibility) -> tuple[Linear, Linear]:
    """Add a flow on the lot's network. Returns what it draws and what it gives at the plug, kWh by step.

    Σ inflow = Σ outflow at every node,    Σ put in − Σ taken out ≥ all that can be served
    """
    (tail, head, least_kwh, most_kwh), steps = lot.network(), lot.steps
    flow, nodes = program.variables(len(tail), least_kwh, most_kwh), max(tail.max(), head.max()) + 2
    program.equal("flow conservation", (flow.sum_by(head + 1, nodes) - flow.sum_by(tail + 1, nodes))[1:], 0.0)

    taken_out, put_in = flow[:steps], flow[steps : 2 * steps]
    port_kwh = lot.port_flows(np.arange(2 * steps))
    servable_kwh = np.repeat([-1.0, 1.0], steps) @ port_kwh - 1e-12 * port_kwh.sum()
    program.at_least("energy served", (put_in - taken_out).sum(), servable_kwh)
    return put_in, taken_out * lot.round_trip.efficiency
