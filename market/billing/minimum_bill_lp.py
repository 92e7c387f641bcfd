"""The least bill of a node that can discharge, as one linear program.

The meter nets what one battery gives, after its losses, against what another draws. A ceiling on that is no limit on
any one gate, so the greedy rule does not apply.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...scenarios.basics.arrays import Floats
from ..errors import SolverError
from ..flexibility.constraints import Flows, flows_of
from ..flexibility.v2g.offering import TwoWayOffer
from ..optimization.convex import Bounds, Infeasible, convex_program
from .account import DemandCharge, NetMeteringPeriod
from .minimum_bill import tiers_within

_LATENESS = 1e-6
"""What a step's delay counts for, as a share of the dearest rate. So among equals cars charge early and give late."""


def minimum_bill_lp(
    offer: TwoWayOffer,
    prices: Floats,
    sells: Floats,
    fixed_mw: Floats,
    peaks: Sequence[DemandCharge],
    hours: float,
    periods: Sequence[NetMeteringPeriod] = (),
    midnight: int | None = None,
) -> Floats:
    """The plans of least bill and wear that serve all they can. A step lasts so many `hours`.

    A MWh costs `prices`, and earns `sells`, which are no higher, if it is exported. What takes one of the net-metered
    `periods` below zero earns nothing. Among equals, a battery is back at its initial charge after `midnight` steps.
    """
    flows, steps, unit_mw = flows_of(offer), offer.steps, offer.to_mw.max()
    each, per_mw, money = sparse.eye_array(steps), 1 / unit_mw, np.abs([prices, sells]).max() + 1e-3
    load = sparse.kron(np.append(offer.to_mw, -offer.to_mw)[None] * per_mw, each) @ flows.plans
    peak, step = np.nonzero(np.array([one.steps for one in peaks], bool).reshape(-1, steps))
    under, arcs = sparse.csr_array(np.eye(len(peaks))[peak]), flows.rows.shape[1]
    soft = _SoftRows.joined(
        [
            *_surpluses(periods, load, prices / money, fixed_mw * per_mw, per_mw / hours),
            *_at_rest(offer, flows, midnight),
        ],
        arcs,
    )
    # The variables are the lots' flows, what each step buys and sells, the slack of the soft rows, and the peaks.
    rows = sparse.block_array(
        [
            [flows.rows, None, None, None, None],
            [load, -each, each, None, None],
            [None, each.tocsr()[step], None, None, -under],
            [soft.rows, None, None, sparse.csr_array(np.eye(len(soft.least))), None],
        ],
        format="csr",
    )
    ceilings = [np.full(len(step), -np.inf), np.zeros(len(step))]
    floors = [soft.least, np.full(len(soft.least), np.inf)]
    row_bounds = Bounds(*np.hstack([flows.row_bounds, [-fixed_mw * per_mw] * 2, ceilings, floors]))
    program = convex_program(np.zeros(rows.shape[1]))
    program.add_rows(rows)

    late, costs = _LATENESS * np.arange(steps), np.zeros((2, len(offer.lots), steps))
    costs[0] = late
    dearest = 2 * (money + sum(one.tiers.rates.max() for one in peaks) / hours)
    for row, lot in offer.givers.items():
        wear = np.minimum(lot.trip.wear + np.where(sells < lot.trip.closes_below, dearest, 0), 2 * dearest)
        costs[1, row] = wear / money + _LATENESS * steps + late[::-1]
    energy = np.concatenate(
        [(costs * offer.to_mw[:, None] * per_mw).ravel() @ flows.plans, prices / money, -sells / money, soft.penalty]
    )

    reach_mw = fixed_mw + offer.room_mw()
    tiers = [tiers_within(one, one.paid_mw, max(one.paid_mw, reach_mw[one.steps].max())) for one in peaks]
    least, most = np.hstack([flows.bounds, np.tile([[0], [np.inf]], 2 * steps + len(soft.least))])
    found = []
    for choice in product(*tiers):  # falling tiers are not convex, so every choice is tried
        low, high, rate, base = np.reshape(choice, (-1, 4)).T
        linear = np.append(energy, rate / hours / money)
        try:
            x, _ = program.solve(
                linear, Bounds(np.append(least, low * per_mw), np.append(most, high * per_mw)), row_bounds
            )
        except Infeasible:  # the load cannot be kept within these tiers
            continue
        found.append((linear @ x + base.sum() * per_mw / hours / money, x[:arcs]))
    if not found:
        raise SolverError("HiGHS found no plan for the least bill.")
    plans = flows.plans @ min(found, key=lambda one: one[0])[1]
    return np.where(plans > 1e-9, plans, 0.0).reshape(-1, steps)


class _SoftRows(NamedTuple):
    """rows @ flows ≥ least, where each unit by which a row falls short costs its penalty."""

    rows: sparse.csr_array
    least: Floats
    penalty: Floats

    @staticmethod
    def joined(parts: Sequence[tuple[Floats, float, float]], arcs: int) -> "_SoftRows":
        rows, least, penalty = (np.array([part[field] for part in parts]) for field in range(3))
        return _SoftRows(sparse.csr_array(rows.reshape(len(parts), arcs)), least, penalty)


def _surpluses(
    periods: Sequence[NetMeteringPeriod], load: sparse.csr_array, prices: Floats, fixed: Floats, per_mwh: float
) -> Iterator[tuple[Floats, float, float]]:
    """A period's net energy stays above zero, or else forfeits the price at which it was counted."""
    for share, balance_mwh in periods:
        price = max(float(prices[share == share.max()].min()), 0.0)
        yield share @ load, -balance_mwh * per_mwh - float(share @ fixed), price


def _at_rest(offer: TwoWayOffer, flows: Flows, midnight: int | None) -> Iterator[tuple[Floats, float, float]]:
    """A battery's charge at midnight is neither above nor below its initial one. That outweighs only lateness."""
    for row, lot in offer.givers.items() if midnight is not None else ():
        if lot.stationary:
            stored = np.zeros((2, len(offer.lots), offer.steps))
            stored[0, row, :midnight], stored[1, row, :midnight] = 1, -1 / lot.trip.kept
            for sign in (1, -1):
                yield sign * stored.ravel() @ flows.plans, sign * lot.levels.goal.item(), 4 * _LATENESS * offer.steps
