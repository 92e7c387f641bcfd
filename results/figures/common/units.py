"""The names and units in which figures show a study. A site counts in kW and kWh, and a market in MW and MWh."""

import pandas as pd

from ...formatting import capitalized, power_unit, price_unit
from ...statistics import Measure
from ...storage.store import Results

_PRICES = ("price", "rt_price", "da_price", "rt_low", "rt_high", "price_from")
_PEAK = "peak_mw"


def in_shown_units(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of a table with loads in `power_unit` and prices in `price_unit`. The columns keep their names."""
    (_, per_mw), (_, per_mwh) = power_unit(results), price_unit(results)
    if per_mw == 1:
        return rows
    loads = {name: per_mw * rows[name] for name in rows.columns if name.endswith("_mw")}
    return rows.assign(**loads, **{name: per_mwh * rows[name] for name in _PRICES if name in rows})


def mean_name(measure: Measure) -> str:
    """A measure's mean over the days, within a sentence. That of the peak is not the highest peak of all days."""
    return "mean daily peak" if measure.name == _PEAK else measure.title


def per_day(measure: Measure, unit: str) -> str:
    """The unit of one day's measure. A peak is no sum over the day."""
    return unit if measure.name == _PEAK else f"{unit} a day"


def day_title(measure: Measure, unit: str) -> str:
    """The title of an axis of single days."""
    return f"{'Daily peak' if measure.name == _PEAK else capitalized(measure.title)}, {per_day(measure, unit)}"
