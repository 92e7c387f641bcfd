"""The greedy rule over ports, as a flow that grows one port at a time.

A port's load is what enters the lot through it, so one that leads out has a load of 0 or less. In its turn each port
is raised as far as it goes. What it adds must end as energy that a store is still owed, or leave through a port whose
turn has not come. On the way it may pass from port to port: a store takes more through one and less through the next,
as far as its level in between allows. The loads of those ports do not change.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel
from .stores import HIGH, LOW, RATE

Flow = tuple[Floats, Floats, Floats, Floats, Ints]
"""The table of stores; by port and store, how much more and how much less it can take there; by store and step, its
level afterwards; and each store's first and last step. One more port, the last, stands for what is owed."""

_SLIVER = 1e-11
"""Amounts below this share of a rate are rounding error."""
_FOR_GOOD = np.iinfo(np.int32).max


@kernel
def _idle_flow(stores: Floats, steps: int, load: Floats) -> Flow:
    """The flow in which nothing moves, except that a store above its goal discharges at once."""
    count = stores.shape[1]
    more, less = np.zeros((2 * steps + 1, count)), np.zeros((2 * steps + 1, count))
    level, window = np.zeros((count, steps)), np.empty((count, 2), np.int64)
    for store in range(count):
        out_from, in_from, until, rate, _, _, goal = stores[:, store]
        window[store, 0], window[store, 1] = math.floor(min(out_from, in_from)), math.ceil(until) - 1
        less[2 * steps, store], reached = max(goal, 0.0), 0.0
        for step in range(window[store, 0], window[store, 1] + 1):
            end = min(until, step + 1)
            more[steps + step, store] = rate * max(end - max(in_from, step), 0.0)
            less[step, store] = rate * max(end - max(out_from, step), 0.0)
            if goal < reached:
                more[step, store] = given = min(less[step, store], reached - goal)
                less[step, store] -= given
                load[step] -= given
                reached -= given
            level[store, step] = reached
    return stores, more, less, level, window


@kernel
def _transfer(flow: Flow, source: int, target: int, most: float, really: bool) -> float:
    """How much, up to `most`, the stores can take through one port and give through another; `really` does it.

    Those with least laxity are the first to charge, and the last to discharge.
    """
    stores, more, less, level, window = flow
    count, steps = level.shape
    start, moved = source % steps, 0.0
    for place in range(count):
        store = count - 1 - place if target < steps else place
        amount, sliver = min(more[source, store], less[target, store]), _SLIVER * stores[RATE, store]
        if amount <= sliver:
            continue
        end = target % steps if target < 2 * steps else window[store, 1]
        between = level[store, min(start, end) : max(start, end)]
        bound, sign = (stores[HIGH, store], 1.0) if start < end else (stores[LOW, store], -1.0)
        for step in range(len(between)):
            amount = min(amount, sign * (bound - between[step]))
            if amount <= sliver:
                break
        if amount <= sliver:
            continue
        amount = min(amount, most - moved)
        moved += amount
        if really:
            more[source, store] -= amount
            less[source, store] += amount
            more[target, store] += amount
            less[target, store] -= amount
            for step in range(len(between)):
                between[step] += sign * amount
        if moved >= most * (1 - 1e-15):
            break
    return moved


@kernel
def _search(flow: Flow, source: int, room: Floats, marks: NDArray[np.int32], mark: int, before: Ints) -> bool:
    """Search breadth first for a port with `room`. `before` gets the port from which each was reached, or else −1.

    The steps of each store that are reached get the `mark`, and none that has a later one is entered.
    """
    stores, more, less, level, window = flow
    count, steps = level.shape
    queue, queued, found = np.empty(2 * steps + 1, np.int64), 1, False
    for port in range(len(before)):
        before[port] = -1
    queue[0] = before[source] = source
    for turn in range(len(queue)):
        if found or turn == queued:
            break
        port = queue[turn]
        start = port % steps
        for store in range(count):
            sliver = _SLIVER * stores[RATE, store]
            if more[port, store] <= sliver or marks[store, start] >= mark:
                continue
            (first, last), low, high = window[store], stores[LOW, store] + sliver, stores[HIGH, store] - sliver
            left = right = start
            while left > first and marks[store, left - 1] < mark and level[store, left - 1] > low:
                left -= 1
            while right < last and marks[store, right + 1] < mark and level[store, right] < high:
                right += 1
            if right == last and less[2 * steps, store] > sliver:
                before[2 * steps] = port
                return True
            for step in range(left, right + 1):
                marks[store, step] = mark
                for other in (step, steps + step):
                    if before[other] < 0 and less[other, store] > sliver:
                        before[other], queue[queued] = port, other
                        queued += 1
                        found |= room[other] > 0
    return found


@kernel
def _along(flow: Flow, target: int, before: Ints, most: float) -> float:
    """Move up to `most` along the path that ends at a port. A shortest path's links share no step of any store."""
    for really in (False, True):
        port = target
        while before[port] != port and most > 0:
            amount = _transfer(flow, before[port], port, most, really)
            most, port = most if really else amount, before[port]
    return most


@kernel
def _raise_ports(stores: Floats, order: Ints, lowest: Floats, highest: Floats) -> tuple[Floats, Flow]:
    """Raise each port in `order` towards its `highest` load. Until its turn it may sink to its `lowest`."""
    ports = len(order)
    load, room, before = np.zeros(ports + 1), np.full(ports + 1, np.inf), np.empty(ports + 1, np.int64)
    flow, noise = _idle_flow(stores, ports // 2, load), _SLIVER * np.sum(stores[RATE])
    marks, mark = np.zeros(flow[3].shape, np.int32), 0
    for port in range(ports):
        room[port] = max(load[port] - lowest[port], 0.0)
    for turn, port in enumerate(order):
        room[port] = 0.0
        if highest[port] > load[port]:
            load[port] += _transfer(flow, port, ports, highest[port] - load[port], True)
        while highest[port] - load[port] > noise:
            mark += 1
            if not _search(flow, port, room, marks, mark, before):
                _search(flow, port, room, marks, _FOR_GOOD, before)  # no later path can lead through any of this
                break
            for place in range(ports, turn, -1):  # the dearest way out is the least likely to be taken back
                target = order[place] if place < ports else ports
                wanted = min(room[target], highest[port] - load[port])
                if before[target] >= 0 and wanted > 0:
                    amount = _along(flow, target, before, wanted)
                    load[port] += amount
                    load[target] -= amount
                    room[target] = room[target] - amount if room[target] - amount > noise else 0.0
    for port in range(ports):
        load[port] = abs(load[port]) if abs(load[port]) > 10 * noise else 0.0
    return load[:ports], flow


def fill_ports(stores: Floats, order: Ints, cap_kwh: Floats) -> Floats:
    """What passes each port (kWh) when they are opened in `order`. `cap_kwh` is the most that each can pass."""
    highest = cap_kwh.copy()
    highest[: len(order) // 2] = 0.0
    return _raise_ports(stores, order, highest - cap_kwh, highest)[0]


def share_ports(stores: Floats, port_kwh: Floats, order: Ints) -> Floats:
    """By step and store, what it takes, or if negative gives, such that each port passes so much.

    `order` has the steps, as near as may be to the order that made the plan.
    """
    steps = len(order)
    load = np.concatenate([-port_kwh[:steps], port_kwh[steps:]])
    # No store can take more than the plan leaves it owed, so the ways out, which come last, fill up.
    _, (_, more, less, _, _) = _raise_ports(stores, np.append(order + steps, order), np.minimum(load, 0), load)
    return less[steps:-1] - more[:steps]
