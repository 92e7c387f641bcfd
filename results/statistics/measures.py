"""The quantities in which one policy can save against another."""

from dataclasses import dataclass, field

from ..errors import ResultsError

SPIKE_MARGIN = 50.0
"""Under unit commitment, a price spikes when it is more than this above the day-ahead price, per MWh."""


@dataclass(frozen=True)
class Measure:
    """One number a day, of which less is better."""

    name: str
    title: str = field(compare=False)
    """Its name within a sentence."""
    unit: str | None = None
    """None for money."""
    system_column: str | None = None
    """The column of `system`, stored or derived, that adds up to it. Without one it is each node's, in `days`."""
    has_control_variate: bool = False
    """Whether the zero-mean control variate, the column `days.luck`, can be subtracted from it."""
    period: str = "day"
    """The period in which it arises, and so the sampling unit of its confidence interval."""
    needs_commitment: bool = False
    of_some_drivers: bool = False
    """Whether it counts only the drivers who enrolled, or only the others."""
    takes_shortfall: bool = False
    """Whether `days.shortfall_cost` is added to it, where results have that column."""


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("effective_cost", "effective cost", has_control_variate=True, takes_shortfall=True),
        Measure("consumer_cost", "consumer cost", takes_shortfall=True),
        Measure("drivers_cost", "drivers’ cost", takes_shortfall=True),
        Measure("enrolled_cost", "enrolled drivers’ cost", of_some_drivers=True),
        Measure("unenrolled_cost", "other drivers’ cost", of_some_drivers=True),
        Measure("others_cost", "other consumers’ cost"),
        Measure("bill", "the bill", period="month", takes_shortfall=True),
        Measure("peak_mw", "peak load", "MW"),
        Measure("ev_mwh", "energy bought for cars", "MWh"),
        Measure("short_kwh", "energy that cars lack", "kWh"),
        Measure("cars_short", "cars left short", "cars"),
        Measure("cars_turned_away", "cars turned away", "cars"),
        Measure("system_cost", "system cost", None, "system_cost", has_control_variate=True, takes_shortfall=True),
        Measure("generation_cost", "generation cost", system_column="generation_cost"),
        Measure("co2_t", "CO2", "t", system_column="co2_t"),
        Measure("curtailed_mwh", "curtailed energy", "MWh", system_column="curtailed_mw"),
        Measure("unserved_mwh", "unserved energy", "MWh", system_column="unserved_mw"),
        Measure("spike_hours", "spike hours", "h", system_column="spiking", needs_commitment=True),
        Measure("reserve_short_hours", "hours short of reserve", "h", "short_of_reserve", needs_commitment=True),
        Measure("reserve_short_mwh", "short reserve", "MWh", system_column="reserve_short_mw", needs_commitment=True),
        Measure("starts", "units started", "starts", system_column="starts", needs_commitment=True),
        Measure("start_cost", "start cost", system_column="start_cost", needs_commitment=True),
    )
}
EFFECTIVE, SYSTEM, BILL = MEASURES["effective_cost"], MEASURES["system_cost"], MEASURES["bill"]
GENERATION, DRIVERS = MEASURES["generation_cost"], MEASURES["drivers_cost"]


def find_measure(
    name: str, *, nodal: bool = True, committed: bool = True, co2: bool = True, billed: bool = True
) -> Measure:
    """The measure of this name, unless it lacks what it needs: the nodal design, commitment, CO2 rates or a tariff."""
    if not isinstance(name, str) or name not in MEASURES:
        raise ResultsError(f"Unknown measure {name!r}. Choose from: {', '.join(MEASURES)}.")
    if MEASURES[name].needs_commitment and not (nodal and committed):
        raise ResultsError(
            f"Without unit commitment there is no {name}. Simulate with market.design = nodal and market.commitment = "
            "relaxed or integer, or choose another measure."
        )
    if MEASURES[name].system_column and not nodal:
        others = ", ".join(other.name for other in MEASURES.values() if not other.system_column)
        raise ResultsError(
            f"The paper's market dispatches no generator in real time, so it has no {name}. "
            f"Simulate with market.design = nodal, or choose from: {others}."
        )
    if name == "co2_t" and not co2:
        raise ResultsError(
            "The grid has no CO2 rates, so there is no co2_t. Give network.case a folder in RTS-GMLC's layout, "
            "or choose another measure."
        )
    if name == "bill" and not billed:
        raise ResultsError(
            "No node has a tariff, so there is no bill. Set nodes.NAME.tariff, or choose another measure."
        )
    return MEASURES[name]
