"""The least bill of known cars as one program in every car and step, written apart from the code that it checks."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def least_bill(lots, fixed_kw, price, charges, hours):
    """The energy that can be served, and the least bill that serves it.

    `lots` holds (copies, cap in kW, arrival, departure, need in kWh, rate in kW), with times in steps of `hours`.
    `price` is per kWh. `charges` holds (steps, the kW that are paid anyway, tops of the tiers, their rates).
    """
    count, blocks, upper, loads, limits = len(price), [], [], [], []
    for copies, cap_kw, arrival, departure, need_kwh, rate_kw in lots:
        plugged = np.minimum(departure[:, None], np.arange(count) + 1) - np.maximum(arrival[:, None], np.arange(count))
        car, step = np.nonzero(plugged > 0)
        by_car = sparse.coo_array((np.full(len(car), hours), (car, range(len(car)))), (len(arrival), len(car)))
        by_step = sparse.coo_array((np.ones(len(car)), (step, range(len(car)))), (count, len(car)))
        blocks.append(sparse.vstack([by_car, by_step]))
        limits += [need_kwh, np.full(count, cap_kw)]
        upper.append(rate_kw[car] * plugged[car, step])
        loads.append(copies * by_step)
    own, load, upper, limits = sparse.block_diag(blocks), sparse.hstack(loads).tocsr(), *map(np.hstack, (upper, limits))
    energy = hours * load.sum(axis=0)
    served = -milp(-energy, constraints=LinearConstraint(own, ub=limits), bounds=Bounds(0, upper)).fun

    # Each charge has the kW in each tier, and then whether each tier is full.
    size, most_kw = len(upper) + sum(2 * len(rates) for *_, rates in charges), max(fixed_kw + load @ upper) + 1e5
    cost, top, whole = np.zeros(size), np.ones(size), np.zeros(size)
    cost[: len(upper)], top[: len(upper)], at = hours * (price @ load), upper, len(upper)
    each = sparse.eye_array(size, format="csr")
    cars = each[: len(upper)]
    rows = [LinearConstraint(own @ cars, ub=limits), LinearConstraint(energy[None] @ cars, lb=served * (1 - 1e-10))]
    for steps, paid_kw, tops, rates in charges:
        kw, full = at + np.arange(len(rates)), at + len(rates) + np.arange(len(rates))
        widths = np.diff(np.minimum(tops, most_kw), prepend=0)
        cost[kw], top[kw], whole[full], at = rates, widths, len(rates) > 1, full[-1] + 1
        peak = sparse.csr_array(np.ones((steps.sum(), len(kw)))) @ each[kw]
        rows += [
            LinearConstraint(peak - load[steps] @ cars, lb=fixed_kw[steps]),
            LinearConstraint(peak[:1], lb=paid_kw),
            LinearConstraint(each[kw] - sparse.diags_array(widths) @ each[full], lb=0),
        ]
        if len(rates) > 1:
            rows.append(LinearConstraint(each[kw[1:]] - sparse.diags_array(widths[1:]) @ each[full[:-1]], ub=0))
    found = milp(cost, constraints=rows, bounds=Bounds(0, top), integrality=whole, options={"mip_rel_gap": 0})
    assert found.success, found.message
    return served, found.fun + hours * price @ fixed_kw
