"""The tables on discharge, which the terminal and the report share."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from .caveats import one_clearing
from .phrases import amount, cents, currency, delivered, is_site, number, span
from .statistics import (
    BILL,
    EFFECTIVE,
    GENERATION,
    SYSTEM,
    earnings,
    given_back,
    gives_back,
    has_earnings,
    is_nodal,
    leading,
)
from .store import Results
from .undelivered import DELIVERED, with_delivered_share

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
    table = with_delivered_share(results, given_back(results))
    unit, keys = currency(results), [*results.manifest["varied"], "policy"]
    large = table[["discharge_mwh", "storage_discharge_mwh"]].to_numpy().max() >= 1 and not is_site(results)
    size, scale = ("MWh", 1) if large else ("kWh", 1000)

    def listing(title: str, rows: pd.DataFrame, columns: Mapping[str, str]) -> Listing:
        def form(name: str) -> Callable[[float], str]:
            return cents if "cost" in name else lambda value: amount(value * (scale if "mwh" in name else 1))

        cells = [
            [*map(row.get, keys), *(form(name)(row[name]) for name in columns), delivered(row["delivered_share"])]
            for row in rows.to_dict("records")
        ]
        return Listing(title, [*columns.values(), DELIVERED], cells)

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
        yield from _earned(results, keys)


def _earned(results: Results, keys: list[str]) -> Iterator[Listing]:
    """What a car saves in all and for its driver; and in the nodal design, what it saves the generators."""
    measure = SYSTEM if is_nodal(results) else EFFECTIVE
    # What a site's owner pays is its bill and the wear.
    everyone = "consumer_cost" if leading(results) == BILL else measure.name
    titles = {"What a two-way car earns": {everyone: "saved\nin all", "drivers_cost": "drivers’\npart"}}
    if is_nodal(results):
        titles["What it saves in generation cost, before wear"] = {GENERATION.name: "saved"}
    for title, measures in titles.items():
        tables = [earnings(results, name) for name in measures]
        first = tables[0]
        short = bool((first["extra_undelivered_kwh"].abs() >= 0.01).any())
        rows = [
            [
                *map(row.get, keys),
                *(cell for own in (row, *others) for cell in _per_car(own)),
                *[amount(row["extra_undelivered_kwh"])] * short,
                delivered(row["delivered_share"]),
            ]
            for row, *others in zip(*(table.to_dict("records") for table in tables), strict=True)
        ]
        figures = [heading for name in measures.values() for heading in (name, "95 %\ninterval")]
        figures += [*["more short,\nkWh a day"] * short, DELIVERED]
        caveat = "; intervals are for one day-ahead clearing" * one_clearing(first)
        yield Listing(f"{title}, {currency(results)} a year{caveat}", figures, rows)


def _per_car(row: Mapping[Any, Any]) -> tuple[str, str]:
    return number(row["per_car"]), span(row["per_car_low"], row["per_car_high"], 0)
