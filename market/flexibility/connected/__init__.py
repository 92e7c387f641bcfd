"""The offer of a node whose lots and battery share a connection with a limit."""

from collections.abc import Callable, Sequence

from ....scenarios.basics.arrays import Floats
from ...site.connection import ConnectionRoom
from ..interface import Flexibility
from ..offer import Offer
from ..response_curve import Ranking
from ..round_trip import NO_DISCHARGE
from .netted import NettedOffer
from .shared import one_way_offer


def offer_within(
    lots: Sequence[Flexibility],
    to_mw: Floats,
    estimates: Floats,
    ranking: Callable[[], Ranking] | None = None,
    room: ConnectionRoom | None = None,
) -> Offer:
    """The plans that keep to the `room` of a connection, by the quickest method that is exact."""
    if room is None or not lots:
        return Offer(lots, to_mw, estimates, ranking, room)
    if all(lot.round_trip is NO_DISCHARGE for lot in lots):
        return one_way_offer(lots, to_mw, estimates, ranking, room)
    offer = Offer(lots, to_mw, estimates, ranking, room)
    fits = (offer.charge_room_mw() <= room.import_mw) & (offer.discharge_room_mw() <= room.export_mw)
    return offer if fits.all() and not room.curtails else NettedOffer(lots, to_mw, estimates, ranking, room)
