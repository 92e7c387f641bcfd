"""The tables on discharge, which the terminal and the report share."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from .phrases import amount, cents, currency, number, span
from .statistics import BILL, EFFECTIVE, SYSTEM, earnings, given_back, gives_back, has_earnings, is_nodal, leading
from .store import Results

EARNINGS = (
    "A two-way car’s earnings are against the same policy and days without discharge, net of losses and wear, for a "
    "car that comes every day. They leave out the price of its charger."
)


class Listing(NamedTuple):
    """A table whose rows begin with the varied keys and the policy. A heading may break at a new line."""

    title: str
    figures: list[str]
    rows: list[list[object]]


def discharge_tables(results: Results) -> Iterator[Listing]:
    """What the cars gave back, what the batteries did, and what that earns a car; each where it applies."""
    if not gives_back(results):
        return
    table, unit, keys = given_back(results), currency(results), [*results.manifest["varied"], "policy"]
    size, scale = (
        ("MWh", 1) if table[["discharge_mwh", "storage_discharge_mwh"]].to_numpy().max() >= 1 else ("kWh", 1000)
    )

    def listing(title: str, rows: pd.DataFrame, columns: Mapping[str, str]) -> Listing:
        def form(name: str) -> Callable[[float], str]:
            return cents if "cost" in name else lambda value: amount(value * (scale if "mwh" in name else 1))

        cells = [[*map(row.get, keys), *(form(name)(row[name]) for name in columns)] for row in rows.to_dict("records")]
        return Listing(title, list(columns.values()), cells)

    cars = {"discharge_mwh": f"given back,\n{size}", "loss_mwh": f"lost,\n{size}", "wear_cost": f"wear,\n{unit}"}
    if table["two_way_cars"].any() or table["discharge_mwh"].any():
        rows = table[(table["two_way_cars"] > 0) | (table["discharge_mwh"] > 0)]
        yield listing("Two-way cars at all nodes, a day", rows, cars | {"cycles": "cycles\na car"})
    if table[["stored_mwh", "storage_discharge_mwh"]].any(axis=None):
        battery = {f"storage_{name}": title for name, title in cars.items()} | {
            "stored_mwh": f"left at the\nend, {size}"
        }
        yield listing("Batteries at all nodes, a day", table, battery)
    if has_earnings(results):
        yield _earned(results, keys)


def _earned(results: Results, keys: list[str]) -> Listing:
    measure = SYSTEM if is_nodal(results) else EFFECTIVE
    # What a site's owner pays is its bill and the wear.
    everyone = "consumer_cost" if leading(results) == BILL else measure.name
    table = earnings(results, everyone).merge(earnings(results, "drivers_cost"), on=keys, suffixes=("", "_drivers"))
    short = bool((table["extra_undelivered_kwh"].abs() >= 0.01).any())
    rows = [
        [
            *map(row.get, keys),
            *(number(row["per_car"]), span(row["per_car_low"], row["per_car_high"], 0)),
            *(number(row["per_car_drivers"]), span(row["per_car_low_drivers"], row["per_car_high_drivers"], 0)),
            *[amount(row["extra_undelivered_kwh"])] * short,
        ]
        for row in table.to_dict("records")
    ]
    figures = [
        "saved\nin all",
        "95 %\ninterval",
        "drivers’\npart",
        "95 %\ninterval",
        *["more short,\nkWh a day"] * short,
    ]
    return Listing(f"What a two-way car earns, {currency(results)} a year", figures, rows)
