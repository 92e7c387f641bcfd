"""Count up what a node's batteries gave back in a day."""

from typing import NamedTuple


class DischargeCounts(NamedTuple):
    """Each field is a column of the `days` table. Energy is at the plug, and a loss is that of the round trip."""

    two_way_cars: int = 0
    discharge_mwh: float = 0.0
    loss_mwh: float = 0.0
    cycles: float = 0.0
    """Until the table is made, the sum over the cars and not their mean."""
    storage_discharge_mwh: float = 0.0
    storage_loss_mwh: float = 0.0
    storage_wear_cost: float = 0.0
    stored_mwh: float = 0.0
