"""The least bill of a node that can discharge, as one linear program.

The meter nets what one battery gives, after its losses, against what another draws. A ceiling on that is no limit on
any one lot's charging or discharging, so the greedy rule does not apply.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..errors import Infeasible, SolverError
from ..flexibility.constraints import (
    SERVING,
    LotFlows,
    add_connection,
    add_limited_lot,
    add_lot,
    add_priced_lot,
    closing_penalty,
)
from ..flexibility.interface import Plan
from ..flexibility.offer import Offer, Schedule
from ..flexibility.v2g.lots import BatteryFlexibility
from ..optimization.expressions import Linear, Variables
from ..optimization.program import Program, Solution
from .account import DemandCharge, NetMeteringPeriod
from .minimum_bill import tiers_within

_LATENESS = 1e-6
"""What a step's delay counts for, as a share of the dearest rate. So among equals cars charge early and give late."""
_FIRST = 100
"""A kWh that costs this many times the dearest one, with all demand charges in it, comes before the bill."""


def minimum_bill_lp(
    offer: Offer,
    prices: Floats,
    sells: Floats,
    fixed_mw: Floats,
    peaks: Sequence[DemandCharge],
    hours: float,
    periods: Sequence[NetMeteringPeriod] = (),
    midnight: int | None = None,
    value: float = np.inf,
) -> Schedule:
    """The schedule of least bill and wear that serves all it can. A step lasts so many `hours`.

    A MWh costs `prices`, and earns `sells`, which are no higher, if it is exported. What takes one of the net-metered
    `periods` below zero earns nothing. Among equals, a battery is back at its initial charge after `midnight` steps.
    Charging that costs more than the `value` of a MWh is left undone.
    """
    # Loads count in the largest lot's kWh a step, and money in the dearest rate, so all sites get the same tolerances.
    per_mw, money, steps = 1 / offer.to_mw.max(), np.abs([prices, sells]).max() + 1e-3, offer.steps
    program = Program()
    dearest = 2 * (money + sum(one.tiers.rates.max() for one in peaks) / hours)
    first = _FIRST * dearest / money
    added, cost = _add_lots(program, offer, value / money, first)
    charge, discharge = [flows.drawn for flows in added], [flows.given for flows in added]
    load, late = Linear.of(fixed_mw * per_mw), _LATENESS * np.arange(steps)
    for lot, to_mw, drawn, given in zip(offer.lots, offer.to_mw, charge, discharge, strict=True):
        wear = closing_penalty(lot, sells, dearest)
        load += (drawn - given) * (to_mw * per_mw)
        cost += (late * to_mw * per_mw) @ drawn
        cost += ((wear / money + _LATENESS * steps + late[::-1]) * to_mw * per_mw) @ given

    if offer.room:
        curtailed, penalty = add_connection(program, load - fixed_mw * per_mw, offer.room, per_mw)
        load, cost = load + curtailed, cost + penalty * (first / SERVING)

    bought, sold = program.variables(steps), program.variables(steps)
    program.equal("meter", load, bought - sold)
    cost += (prices / money) @ bought - (sells / money) @ sold

    soft = [*(_net_metering(period, load, prices / money, per_mw / hours) for period in periods)]
    soft += _battery_at_midnight(offer, charge, discharge, midnight) if midnight is not None else []
    shortfall, peak = program.variables(len(soft)), program.variables(len(peaks))
    charged, step = np.nonzero(np.array([one.steps for one in peaks], bool).reshape(-1, steps))
    program.at_most("demand charges", bought[step], peak[charged])
    for row, (surplus, rate) in enumerate(soft):
        program.at_least("soft limits", surplus + shortfall[row : row + 1], 0.0)
        cost += shortfall[row : row + 1] * rate
    program.minimise(cost)

    solution = _in_cheapest_tiers(program, peak, peaks, fixed_mw + offer.charge_room_mw(), per_mw, hours * money)
    kwh = np.array([[solution(flow) for flow in flows] for flows in (charge, discharge)])
    setpoints_kwh = [None if flows.setpoints is None else solution(flows.setpoints) for flows in added]
    return offer.schedule(Plan(*np.where(kwh > 1e-9, kwh, 0.0)))._replace(setpoints_kwh=setpoints_kwh)


def _add_lots(program: Program, offer: Offer, value: float, first: float) -> tuple[list[LotFlows], Linear]:
    """The lots' flows, and the cost of serving less than all. What costs `first` comes before the bill."""
    add = add_priced_lot if value < np.inf else add_limited_lot if offer.room else add_lot
    added, cost = [add(program, lot) for lot in offer.lots], Linear.of(np.zeros(1))
    for flows, size in zip(added, offer.to_mw / offer.to_mw.max(), strict=True) if add is not add_lot else ():
        cost += (flows.drained * first - flows.served * min(value, first)) * size
    return added, cost


def _in_cheapest_tiers(
    program: Program, peak: Variables, peaks: Sequence[DemandCharge], most_mw: Floats, per_mw: float, money: float
) -> Solution:
    """Falling tiers of a demand charge are not convex, so every choice of tiers is solved."""
    tiers = [tiers_within(one, one.paid_mw, max(one.paid_mw, most_mw[one.steps].max())) for one in peaks]
    found = []
    for choice in product(*tiers):
        low_mw, high_mw, rate, base = np.reshape(choice, (-1, 4)).T
        program.update(peak, low_mw * per_mw, high_mw * per_mw, rate / money)
        try:
            solution = program.solve()
        except Infeasible:  # the load cannot be kept within these tiers
            continue
        found.append((solution.cost + base.sum() * per_mw / money, solution))
    if not found:
        raise SolverError("HiGHS found no plan for the least bill.")
    return min(found, key=lambda one: one[0])[1]


SoftLimit = tuple[Linear, float]
"""An expression that should not fall below 0, and the cost of each unit by which it does."""


def _net_metering(period: NetMeteringPeriod, load: Linear, prices: Floats, per_mwh: float) -> SoftLimit:
    """A period's net energy stays above zero, or else forfeits the price at which it was counted."""
    price = max(float(prices[period.share == period.share.max()].min()), 0.0)
    return period.share @ load + period.balance_mwh * per_mwh, price


def _battery_at_midnight(
    offer: Offer, charge: Sequence[Linear], discharge: Sequence[Linear], midnight: int
) -> list[SoftLimit]:
    """A battery's charge at midnight is neither above nor below its initial one. That outweighs only lateness."""
    limits = []
    for lot, drawn, given in zip(offer.lots, charge, discharge, strict=True):
        if isinstance(lot, BatteryFlexibility):
            excess = (drawn - given * (1 / lot.round_trip.efficiency))[:midnight].sum() - lot.levels.goal
            limits += [(excess, 4 * _LATENESS * offer.steps), (-excess, 4 * _LATENESS * offer.steps)]
    return limits
