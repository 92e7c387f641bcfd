"""What a study stores and what it leads with, which all its points must have."""

from collections.abc import Sequence

from ...results import ResultsError
from ...results.statistics import BILL, EFFECTIVE, SYSTEM, find_measure
from ...scenarios import InputError
from ..assembly.world import World


def shared_tables(worlds: Sequence[World]) -> tuple[str, ...]:
    """The tables of a study of these worlds."""
    if len({world.scenario.market.commitment == "none" for world in worlds}) > 1:
        raise InputError(
            'market.commitment cannot be "none" at some points and not at others: only one kind draws price shocks, '
            "and they would not share their tables. Run a batch of each; with one seed they meet the same cars."
        )
    if len({type(world.design) for world in worlds}) > 1:
        raise InputError(
            "market.design cannot be varied: the paper's market has no system cost, so the points would share neither "
            "their tables nor the measure of their savings. Run a batch in each design; with one seed they meet the "
            "same cars."
        )
    if len({"generation" in world.tables for world in worlds}) > 1:
        raise InputError(
            "Some grids of the sweep name their fuels and others do not, so the points would not share the table "
            "`generation`. Sweep each kind of grid by itself."
        )
    if len({world.billed for world in worlds}) > 1:
        raise InputError("A node has a tariff at some points of the sweep and none at others. Give it one at all.")
    return max((world.tables for world in worlds), key=len)


def chosen_measure(asked: str | None, worlds: Sequence[World]) -> str:
    """The measure that was asked for, or the design's own."""
    dispatched = "system" in worlds[0].tables
    co2 = all(world.case.offers.co2_t_per_mwh is not None for world in worlds)
    usual = BILL if all(world.sites_only for world in worlds) else SYSTEM if dispatched else EFFECTIVE
    billed, committed = bool(worlds[0].billed), worlds[0].case.plants is not None
    try:
        return find_measure(asked or usual.name, nodal=dispatched, co2=co2, billed=billed, committed=committed).name
    except ResultsError as error:
        raise InputError(str(error)) from None
