"""The tables that batches and sweeps share."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..caveats import one_clearing, without_luck
from ..phrases import amount, capital, cents, delivered, measure_unit, number, power_unit, price_unit, span
from ..statistics import leading
from ..store import Results
from ..undelivered import differs_in_energy
from .page import Table
from .wording import named

DELIVERED = "Energy delivered, %"
"""The heading of `delivered_share`."""


def interval_heading(table: pd.DataFrame) -> str:
    """The heading of the intervals in a savings table, which says what they leave out."""
    return "95 % interval" + ", for one day-ahead clearing" * one_clearing(table)


def savings_tables(results: Results, table: pd.DataFrame, keys: Mapping[str, str]) -> list[Table]:
    """Rows of `Results.savings`, and the energy behind them. `keys` heads the columns that tell the rows apart."""
    measure, sharp = leading(results), bool(without_luck(table).any())
    (unit, scale), baseline = measure_unit(results, measure), table["baseline"].iloc[0]

    def percents(column: str) -> list[str]:
        return [number(percent, 2) for percent in table[column]]

    def spans(column: str) -> list[str]:
        return [*map(span, table[f"{column}_low"], table[f"{column}_high"])]

    columns = [
        ("Expected saving, %" if sharp else "Saving, %", percents("expected_percent")),
        (interval_heading(table), spans("expected_percent")),
    ]
    if "generation_percent" in table:
        columns += [("In generation cost, %", percents("generation_percent"))]
        columns += [("Its interval", spans("generation_percent"))]
    columns += [
        (DELIVERED, [*map(delivered, table["delivered_share"])]),
        (f"Mean, {unit} a day", [*map(cents, scale * table["expected_saving"])]),
        (f"Median, {unit} a day", [*map(cents, scale * table["saving_median"])]),
        (f"Days {'lower' if measure.unit else 'cheaper'}, %", [number(100 * one, 1) for one in table["days_better"]]),
        *[("Plain mean, %", percents("percent")), ("Its interval", spans("percent"))] * sharp,
    ]
    within = f" in {measure.title}" if named(results) else ""
    tables = [_table(f"Saving{within} against {baseline}", table, keys, columns)]
    return [*tables, _undelivered(results, table, keys)] if differs_in_energy(table) else tables


def _undelivered(results: Results, table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    energies = {
        "short_kwh": "Missing when cars left, kWh a day",
        "cut_kwh": "Did not fit into the stays, kWh a day",
        "carried_kwh": "Still owed when the days end, kWh",
        "extra_undelivered_kwh": f"Delivered less than under {table['baseline'].iloc[0]}, kWh a day",
    }
    columns = [
        (title, [*map(amount, table[name])]) for name, title in energies.items() if table[name].abs().max() >= 0.01
    ]
    if table["break_even_price"].notna().any():
        unit, per_mwh = price_unit(results)
        columns += [
            (f"Value of energy that cancels the saving, {unit}", [*map(cents, per_mwh * table["break_even_price"])])
        ]
    return _table("Energy not delivered", table, keys, columns)


def costs_table(results: Results, table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.summary`."""
    measure, (power, per_mw) = leading(results), power_unit(results)
    unit, scale = measure_unit(results, measure)
    tail = "Highest 5 %" if measure.unit else "Dearest 5 %"
    sums = {"cost_mean": "Mean", "cost_median": "Median", "cost_p95": "95 % below", "cost_cvar": tail}
    columns = [
        *((f"{title}, {unit}", [*map(cents, scale * table[name])]) for name, title in sums.items()),
        (f"Highest peak, {power}", [*map(amount, per_mw * table["peak_mw"])]),
        ("Cars short a day", [*map(amount, table["cars_short"])]),
        (DELIVERED, [*map(delivered, table["delivered_share"])]),
    ]
    return _table(f"{capital(measure.title)} a day", table, keys, columns)


def _table(title: str, table: pd.DataFrame, keys: Mapping[str, str], columns: Sequence[tuple[str, list[str]]]) -> Table:
    """`columns` are the headings and the cells that follow those of the keys."""
    rows = zip(*(table[key].tolist() for key in keys), *(cells for _, cells in columns), strict=True)
    return Table(title, list(keys.values()), [heading for heading, _ in columns], [*map(list, rows)])
