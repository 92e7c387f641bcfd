"""A day's least cost in the usual ways: one QP with a variable for each car and hour, and PyPSA's stores."""

import clarabel
import numpy as np
from opf import pypsa_network, solve_with_highs
from scipy import sparse


def plugged_in(cars):
    """The share of each hour, car × hour."""
    hours = np.arange(24)
    return np.clip(np.minimum(cars.departure[:, None], hours + 1) - np.maximum(cars.arrival[:, None], hours), 0, 1)


def car_by_car(day, shock):
    """In bus angles, with Clarabel's defaults. The variables are outputs, angles, and each car's MW with its copies."""
    case, load_mw = day.system.grid.case, day.system.actual.load_mw
    offers, buses, each_hour = case.offers, sparse.eye_array(len(case.buses), format="csr"), sparse.eye_array(24)
    ends = buses[case.index(case.from_bus)] - buses[case.index(case.to_bus)]
    flows, rated = sparse.diags_array(case.mw_per_rad) @ ends, np.isfinite(case.limit_mw)
    lots = [(place, lot) for place, node in enumerate(day.nodes) for lot in node.lots]
    scaled = [(lot.inputs.copies / 1000, lot) for _, lot in lots]
    most_mw = np.vstack([to_mw * lot.cars.rate_kw[:, None] * plugged_in(lot.cars) for to_mw, lot in scaled])
    car, hour = np.nonzero(most_mw)
    lot = np.repeat(np.arange(len(lots)), [len(lot.cars) for _, lot in lots])[car]
    node = np.array([place for place, _ in lots])[lot]

    def summed(row, rows):
        return sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (rows, len(row)))

    drawn = summed(hour * len(case.buses) + day.system.buses[node], load_mw.size)
    made, lines = sparse.kron(each_hour, buses[case.index(offers.bus)].T), sparse.kron(each_hour, flows[rated])
    outputs, draws = sparse.eye_array(made.shape[1]), sparse.eye_array(len(car))
    equations = [
        ([made, -sparse.kron(each_hour, ends.T @ flows), -drawn], load_mw.ravel()),
        ([None, sparse.kron(each_hour, buses[[0]]), None], np.zeros(24)),
        ([None, None, summed(car, len(most_mw))], np.concatenate([mw * lot.cars.need_kwh for mw, lot in scaled])),
    ]
    limits = [
        ([outputs, None, None], np.tile(offers.max_mw, 24)),
        ([-outputs, None, None], np.tile(-offers.min_mw, 24)),
        *(([None, side * lines, None], np.tile(case.limit_mw[rated], 24)) for side in (1, -1)),
        ([None, None, draws], most_mw[car, hour]),
        ([None, None, -draws], np.zeros(len(car))),
        (
            [None, None, summed(lot * 24 + hour, 24 * len(lots))],
            np.repeat([mw * one.inputs.cap_kw for mw, one in scaled], 24),
        ),
    ]
    blocks, values = zip(*equations, *limits, strict=True)
    matrix, fixed = sparse.csc_matrix(sparse.block_array(blocks)), sum(len(value) for _, value in equations)
    linear = np.r_[np.tile(offers.linear, 24), np.zeros(load_mw.size), shock[hour, node]]
    hessian = sparse.diags_array(np.pad(np.tile(2 * offers.quadratic, 24), (0, load_mw.size + len(car))))
    settings, cones = (
        clarabel.DefaultSettings(),
        [clarabel.ZeroConeT(fixed), clarabel.NonnegativeConeT(matrix.shape[0] - fixed)],
    )
    settings.verbose, settings.max_threads = False, 1
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(hessian), linear, matrix, np.concatenate(values), cones, settings
    ).solve()
    if str(found.status) != "Solved":
        raise RuntimeError(f"Clarabel ended with {found.status}")
    return found.obj_val + 24 * offers.constant.sum()


def one_store_a_bus(day):
    """The day-ahead cost in PyPSA. A bus's cars are one store, between the sums of their earliest and latest plans."""
    import pandas as pd

    case, forecast = day.system.grid.case, day.system.forecast
    network, names = pypsa_network(case, forecast.load_mw), [f"cars {node.inputs.bus}" for node in day.nodes]
    network.generators_t.p_max_pu = pd.DataFrame(
        forecast.available_mw, network.snapshots, network.generators.index[case.series.varying]
    )
    room, least, most = (
        pd.DataFrame(part.T, network.snapshots, names)
        for part in np.stack([sum(map(_envelope, node.lots)) for node in day.nodes], axis=1)
    )
    network.add("Bus", names)
    network.add("Link", names, bus0=[str(node.inputs.bus) for node in day.nodes], bus1=names, p_nom=1, p_max_pu=room)
    network.add("Store", names, bus=names, e_nom=1, e_min_pu=least, e_max_pu=most)
    solve_with_highs(network)
    return network.objective


def _envelope(lot):
    room = lot.cars.rate_kw[:, None] * plugged_in(lot.cars)
    so_far, need = room.cumsum(axis=1), lot.cars.need_kwh[:, None]
    least, most = np.maximum(need - so_far[:, -1:] + so_far, 0), np.minimum(so_far, need)
    sums = np.minimum(room.sum(axis=0), lot.inputs.cap_kw), np.minimum(least, most).sum(axis=0), most.sum(axis=0)
    return np.array(sums) * lot.inputs.copies / 1000
