"""The option value of waiting: a fleet will see later price shocks before it has to charge.

A plan made at the shocks' means overrates the cost of waiting, for a fleet that waits can skip spikes and catch dips.
The same dynamic program, run on the shocks' outcomes and on their means, says by how much.
"""

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel

_CELLS = 128
_FORCED = 1e12
"""The value of energy that must be drawn by now; its negative is that of energy that cannot be yet."""


def option_value(envelope: tuple[Floats, Floats, Floats], price: float, outcomes: Floats, slope: float) -> float:
    """How much less a MWh that is put off is expected to cost than the mean prices say, $/MWh.

    `envelope` is an offer's. `price` is this step's and `outcomes`, step × equally likely outcome, are every step's,
    all for no charging. Each MW of charging adds `slope` to them.
    """
    if (values := _values_of_waiting(envelope, outcomes, slope)) is None:
        return 0.0
    cell, free, uncertain, certain = values
    drawn = min((uncertain > price + slope * cell * free).sum(), len(free) - 1)
    return float(certain[drawn] - uncertain[drawn])


def option_values(envelope: tuple[Floats, Floats, Floats], loads_mw: Floats, outcomes: Floats, slope: float) -> Floats:
    """The same for the last MWh of each of some loads in this step."""
    if (values := _values_of_waiting(envelope, outcomes, slope)) is None:
        return np.zeros(len(loads_mw))
    cell, free, uncertain, certain = values
    return np.asarray(np.interp(loads_mw, cell * (free + 0.5), certain - uncertain))


def _values_of_waiting(
    envelope: tuple[Floats, Floats, Floats], outcomes: Floats, slope: float
) -> tuple[float, Ints, Floats, Floats] | None:
    """The size of a cell, the cells that may be drawn now or later, and their later cost with and without risk."""
    least, most, room = envelope
    if most[0] <= least[0] or not np.ptp(outcomes[1:], axis=1).any():
        return None
    cell = most[-1] / _CELLS
    uncertain, certain = (
        _marginal_values(least / cell, most / cell, room / cell, prices, slope * cell)
        for prices in (outcomes, outcomes.mean(axis=1, keepdims=True))
    )
    free = np.flatnonzero(np.maximum(np.abs(uncertain), np.abs(certain)) < _FORCED / 1e3)
    return (cell, free, uncertain[free], certain[free]) if len(free) else None


@kernel
def _marginal_values(least: Floats, most: Floats, room: Floats, prices: Floats, rise: float) -> Floats:
    """The later cost that each cell of energy saves if it is drawn in step 0. Energy counts in cells.

    In each outcome a step draws until its price, which climbs by `rise` a cell, meets the value after it.
    """
    value = np.full(2 * _CELLS + 1, -_FORCED)
    value[:_CELLS] = _FORCED
    later_room = 0.0
    for step in range(len(prices) - 1, 0, -1):
        reach = min(round(later_room + room[step]) - round(later_room), _CELLS)
        later_room += room[step]
        first, last = round(least[step - 1]), min(round(most[step - 1]), _CELLS)
        before = np.zeros(_CELLS)
        for price in prices[step]:
            end = first
            for start in range(first, last):
                end = max(end, start)
                while end < start + reach and value[end] > price + rise * (end - start):
                    end += 1
                before[start] += min(max(price + rise * (end - start - 0.5), value[end]), value[max(end - 1, start)])
        for x in range(_CELLS):
            value[x] = _FORCED if x < first else -_FORCED if x >= last else before[x] / prices.shape[1]
    return value[:_CELLS]
