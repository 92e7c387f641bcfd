"""What drivers pay of a day's cost: those who have enrolled, and those who stay out."""

from collections.abc import Sequence

import numpy as np

from ...market.pricing.problem import NO_LOAD_MW
from ...market.site.counts import ChargingCounts
from ...scenarios.basics.arrays import Columns, Floats, Ints
from .records import NodeRecord


def drivers_payments(
    nodes: Sequence[NodeRecord], stated: Columns, starts: Ints, wear: Floats
) -> tuple[Floats, Columns]:
    """For each record: what all its drivers paid the operator, and its columns of enrolment in `days`.

    `stated` has the records' steps end to end, each from its place in `starts`. `wear` is that of the cars.
    """
    steps, every, enrolled = nodes[0].steps, _counts(nodes, "charging_counts"), _counts(nodes, "enrolled_counts")
    flat_price, incentive = np.array([(node.flat_price, node.incentive_cost) for node in nodes]).T
    loss_mwh = np.array([node.optional.get("loss_mwh", 0.0) for node in nodes])

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    unenrolled_mw, others_mw = stated["unenrolled_mw"], stated["fixed_mw"] + stated["storage_mw"] - stated["solar_mw"]
    enrolled_mw = stated["ev_mw"] - unenrolled_mw
    # A step in which nothing is drawn leaves its credit to the others, unless they have no load all day.
    of_cars = np.divide(
        enrolled["cars"], every["cars"], out=np.array([1.0 * node.all_enrol for node in nodes]), where=every["cars"] > 0
    )
    share = (of_cars * (daily(np.abs(others_mw)) == 0)).repeat([node.steps.today for node in nodes])
    drawn_mw = np.maximum(others_mw, 0) + np.maximum(enrolled_mw, 0) + unenrolled_mw
    np.divide(np.maximum(enrolled_mw, 0), drawn_mw, out=share, where=drawn_mw > NO_LOAD_MW)
    shared_credit = stated["credit"] - np.concatenate([node.operator_outlays for node in nodes])

    enrolled_paid = daily(steps.total(stated["price"] * enrolled_mw) - share * shared_credit) - incentive
    unenrolled_mwh = steps.total(daily(unenrolled_mw))
    return enrolled_paid + flat_price * unenrolled_mwh, {
        "cars_enrolled": enrolled["cars"].astype(int),
        "enrolled_cost": enrolled_paid + wear,
        "unenrolled_cost": flat_price * unenrolled_mwh,
        "incentive_cost": incentive,
        "enrolled_saving": flat_price * (steps.total(daily(enrolled_mw)) - loss_mwh) - (enrolled_paid + wear),
        "unenrolled_mwh": unenrolled_mwh,
        "enrolled_asked_kwh": enrolled["need_kwh"] + enrolled["lowered_kwh"],
        "enrolled_lacking_kwh": enrolled["lowered_kwh"] + enrolled["short_kwh"],
    }


def _counts(nodes: Sequence[NodeRecord], field: str) -> dict[str, Floats]:
    return dict(zip(ChargingCounts._fields, np.array([getattr(node, field) for node in nodes]).T, strict=True))
