"""Under unit commitment: price spikes, short reserve and shed load by policy, and the units of a single day."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..comparison import baselines, lead_savings
from ..figures.common.style import Spec
from ..figures.day.units import unit_commitment, unit_day
from ..figures.scarcity import price_duration, spikes_by_hour, starts_and_failures, system_reserve
from ..figures.system import generation_by_fuel
from ..formatting import amount, count, currency, interval_text, number, uncapitalized
from ..presentation import COMMITMENT
from ..statistics import baseline_of
from ..statistics.designs import market_setting
from ..statistics.measures import SPIKE_MARGIN
from ..statistics.scarcity import SPIKE_SIZE, scarcity
from .base import Charts, Section
from .cautions import Caution, CautionTopic
from .tables import ResultTable, column, delivered_column, interval_headings, policy_labels
from .wording import legend_hint, saving_assumptions


class _Quantity(NamedTuple):
    title: str
    """With its unit, in which {} stands for the currency."""
    short: str = ""
    """Its heading in the terminal. Without one, the terminal has it in another table."""


_QUANTITIES = {
    "spike_hours": _Quantity("Spike hours", "spike\nhours"),
    SPIKE_SIZE: _Quantity("Mean spike, {}/MWh", "mean\nspike,\n{}/MWh"),
    "reserve_short_hours": _Quantity("Short reserve, hours", "short\nreserve,\nhours"),
    "reserve_short_mwh": _Quantity("Short reserve, MWh", "short\nreserve,\nMWh"),
    "unserved_mwh": _Quantity("Shed load, MWh", "shed\nload,\nMWh"),
    "starts": _Quantity("Starts", "starts"),
    "start_cost": _Quantity("Start cost, {}", "start\ncost,\n{}"),
    "co2_t": _Quantity("CO2, t"),
}
_BRIEF_SAVINGS = ("spike_hours", SPIKE_SIZE, "reserve_short_mwh", "start_cost")
_ONE_DAY = (
    "One day proves nothing about a policy. Outages and spikes are rare, so compare policies over many days with "
    "gridlot batch."
)
_HEURISTIC = "Integer commitment is found by a heuristic, whose error on one day is as large as a policy’s saving."


class ScarcitySection(Section):
    """How often and how far prices spike under each policy, and the reserve and the starts behind that."""

    key, title, markets = "scarcity", "Scarcity and price spikes", (COMMITMENT,)
    on_explore_page = True

    @cached_property
    def _table(self) -> pd.DataFrame:
        """Without CO2, if the grid has no rates."""
        table = scarcity(self.results)
        return table[(table["quantity"] != "co2_t") | table["mean"].notna()]

    @property
    def _is_run(self) -> bool:
        return bool(self.results.manifest["kind"] == "run")

    def _definition(self) -> str:
        return (
            f"A spike is an hour in which the system’s real-time price is more than {SPIKE_MARGIN:g} "
            f"{currency(self.results)}/MWh above its day-ahead price, and its size is that difference."
        )

    def text(self) -> list[str]:
        cause = (
            "Prices spike when a unit fails, a forecast is wrong or cars draw more than expected, and reserve runs "
            "short before other units can start."
        )
        rise = ["In the table of what a policy avoids, a negative figure is a rise."] * bool(baselines(self.results))
        return [f"{cause} {self._definition()}{legend_hint(self.results)}", *rise]

    def charts(self) -> Charts:
        figures = [price_duration, system_reserve]
        notes = ["The duration curves sort all hours by price. Their scales give the few dearest hours most room."]
        if not self._is_run:
            figures = [price_duration, spikes_by_hour, system_reserve, starts_and_failures]
        notes.append("Reserve is a mean, so it can run short for a while in an hour that looks safe.")
        return Charts(lambda: [draw(self.results) for draw in figures], notes=notes)

    def explore_figures(self) -> Sequence[Spec]:
        return [*super().explore_figures(), generation_by_fuel(self.results)]

    def tables(self) -> list[ResultTable]:
        return [self._levels(), *([self._savings()] if baselines(self.results) else [])]

    def _levels(self) -> ResultTable:
        unit, by_quantity = currency(self.results), dict(iter(self._table.groupby("quantity", sort=False)))
        figures = [
            column(title.format(unit), rows["mean"], _size, short.format(unit), detail=not short)
            for name, (title, short) in _QUANTITIES.items()
            if (rows := by_quantity.get(name)) is not None
        ]
        first = by_quantity["spike_hours"]
        delivered = delivered_column(first)._replace(is_detail=True)  # the terminal has it in the table of the system
        title = "Scarcity" if self._is_run else "Scarcity on a mean day"
        return ResultTable(title, policy_labels(first, self.varied), [*figures, delivered])

    def _savings(self) -> ResultTable:
        baseline, unit = baseline_of(self.results), currency(self.results)
        listed = _BRIEF_SAVINGS[: 1 if self.varied else None] if self.brief else _QUANTITIES
        table = self._table[(self._table["policy"] != baseline) & self._table["saving"].notna()]
        table = pd.concat(table[table["quantity"] == name] for name in listed)
        names = table["quantity"].map(lambda name: _QUANTITIES[name].title.format(unit))
        if self.brief:
            names = names.map(uncapitalized).mask(names.duplicated(), "")
        rows = table[["saving", "saving_low", "saving_high"]].to_numpy(float)
        digits = [_digits(row) for row in rows.tolist()]
        saved = [number(mean, places) for (mean, _, _), places in zip(rows, digits, strict=True)]
        intervals = [interval_text(low, high, places) for (_, low, high), places in zip(rows, digits, strict=True)]
        interval, short_interval = interval_headings(table)
        figures = [
            column(f"Less than under {baseline}", saved, short="less by"),
            column(interval, intervals, short=short_interval),
            delivered_column(table),
        ]
        labels = [column("Measure", names, short="in"), *policy_labels(table, self.varied)]
        return ResultTable(f"Scarcity avoided against {baseline}, on a mean day", labels, figures)

    def assumptions(self) -> list[str]:
        knowledge = saving_assumptions(self.results, lead_savings(self.results)) if baselines(self.results) else []
        return [*knowledge, self._definition()]

    def cautions(self) -> list[Caution]:
        integer = "integer" in market_setting(self.results, "commitment", "none")
        if self._is_run:
            return [Caution(CautionTopic.COMMITMENT_ERROR, _ONE_DAY + f" {_HEURISTIC}" * integer)]
        text = f"{_HEURISTIC} That error is part of the daily differences, so the intervals include it."
        return [Caution(CautionTopic.COMMITMENT_ERROR, text)] * (integer and bool(baselines(self.results)))


class UnitsSection(Section):
    """Each thermal unit's output, starts and outages on a single day."""

    key, title = "units", "Units starting and failing"
    commands, markets, needs_table = ("run",), (COMMITMENT,), "units"

    def text(self) -> list[str]:
        system, day = self.results.system, unit_day(self.results)
        starts, fast, failures = system[["starts", "fast_starts", "failures"]].sum()
        text = (
            f"Each row is one of {count(len(day.units), 'unit')}, and the blue darkens as its output nears its "
            f"capacity. Failures on this day: {failures:.0f}. Starts: {_units(starts)}, of which the operator ordered "
            f"{_units(fast)} in real time."
        )
        if market_setting(self.results, "commitment", "none") == ["relaxed"]:
            text += " Under relaxed commitment a part of a unit can start, which gets a smaller mark."
        return [text]

    def charts(self) -> Charts:
        return Charts(lambda: [unit_commitment(self.results)])


def _size(value: float) -> str:
    """A whole number as it is, and another to three digits or to a thousandth; nothing for NaN."""
    if math.isnan(value) or abs(value - round(value)) < 5e-4:
        return number(value)
    return amount(value) if abs(value) >= 0.1 else number(value, 3)


def _digits(estimate: list[float]) -> int:
    """The decimals that give a saving or its interval about three digits."""
    largest = max(abs(value) for value in estimate if not math.isnan(value))
    return 0 if largest >= 100 or largest < 5e-4 else 1 if largest >= 10 else 2 if largest >= 1 else 3


def _units(number_of_units: float) -> str:
    return f"{number_of_units:z,.1f}".removesuffix(".0")
