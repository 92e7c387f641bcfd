"""Who pays what for a step at a node. Loads are in MW, so sums are rates, in $/h."""

from ..pricing.problem import NO_LOAD_MW

_ROUNDING = 1e-6


def wholesale_cost(da_price: float, da_mw: float, rt_price: float, total_mw: float) -> float:
    """The day-ahead purchase, with the difference from it bought or sold in real time."""
    return da_price * da_mw + rt_price * (total_mw - da_mw)


def marked_up(price: float, markup: float) -> float:
    """A mark-up raises a negative price too."""
    return price + abs(price) * markup


def average_cost(cost: float, total_mw: float, price_limit: float) -> float | None:
    """The price that just covers a cost, or None if the net load is zero or that price is beyond the limit."""
    return cost / total_mw if abs(total_mw) > NO_LOAD_MW and abs(cost) <= price_limit * abs(total_mw) else None


def neutral_credit(price: float, total_mw: float, cost: float) -> float:
    """The sum, returned to consumers, that leaves the operator at zero. If negative, it is a charge."""
    surplus = price * total_mw - cost
    return surplus if abs(surplus) > _ROUNDING else 0.0
