"""The monthly bills of a load file under a tariff, with notes on missing data and on assumptions."""

from calendar import monthrange
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..market.billing.meter import Meter, month_name, month_of
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.tariff import Tariff
from ..scenarios.readers import HourlySeries, counted, date_ranges, option
from .assembly.tariffs import too_coarse

_MONEY_KEYS = ("total", "energy", "demand", "fixed")


def bill_load(tariff: Tariff, series: HourlySeries, name: str) -> tuple[dict[str, Any], list[str]]:
    """The bill as plain data, and notes on it. `name` stands for the load in messages."""
    load_kw = 1000 * (series.values.to_numpy()[:, None] if series.within is None else series.within)
    if load_kw.min() < 0:
        tariff.check_exports(f"{name} has a load of {load_kw.min():g} kW")
    meters: dict[int, Meter] = {}
    meter = None
    for day, values in series.days(partial=True).items():
        date = np.datetime64(day)
        meter = (meter or Meter.new(tariff, date)).after(date, values.clock, 1000 * values.finest(12))
        meters[meter.month] = meter
    month_of_hour = series.values.index.to_numpy().astype("datetime64[M]").astype(int)
    left_out = [month_of(np.datetime64(day)) for day in series.left_out]
    months = [
        _monthly_bill(meter, load_kw[month_of_hour == month], left_out.count(month)) for month, meter in meters.items()
    ]
    sums = {key: sum(month[key] for month in months) for key in (*_MONEY_KEYS, "days", "import_kwh", "export_kwh")}
    missing = {"days_left_out": len(left_out), "hours_left_out": series.missing_hours}
    bill = {
        "total": sums["total"],
        **({"warning": warning} if (warning := _warning(series)) else {}),
        "days": sums["days"],
        **{key: count for key, count in missing.items() if count},
        **({"hours_filled_in": series.filled_hours} if series.filled_hours else {}),
        **sums,
        **({"banked_kwh": months[-1]["banked_kwh"]} if tariff.true_up_month else {}),
    }
    notes = [
        *(f"{tariff.name}: {note}" for note in tariff.notes),
        *tariff.implausible_rates(),
        *too_coarse(tariff, 60 // load_kw.shape[1], "loads", "Use the meter's own intervals."),
        *_export_notes(tariff, name, load_kw.min(), months[-1].get("banked_kwh", 0)),
        *_month_notes(list(meters.values())),
        *[f"Warning: {warning}"] * bool(warning),
    ]
    return _rounded(bill) | {"months": [*map(_rounded, months)]}, notes


def _monthly_bill(meter: Meter, load_kw: Floats, days_left_out: int) -> dict[str, Any]:
    charges, intervals_per_hour = meter.charges(), load_kw.shape[1]
    return {
        "month": month_name(meter.month),
        "days": meter.days,
        **({"days_left_out": days_left_out} if days_left_out else {}),
        "kwh": float(meter.kwh.sum()),
        "import_kwh": float(np.maximum(load_kw, 0).sum()) / intervals_per_hour,
        "export_kwh": float(np.maximum(-load_kw, 0).sum()) / intervals_per_hour,
        **({"banked_kwh": meter.banked_kwh} if meter.tariff.true_up_month else {}),
        "peak_kw": meter.peaks_kw.item(-1),
        "total": sum(charges),
        **charges._asdict(),
    }


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {
        key: round(value, 2 if key in _MONEY_KEYS else 3) + 0.0 if isinstance(value, float) else value
        for key, value in figures.items()
    }


def _warning(series: HourlySeries) -> str:
    """Why the total may mislead: missing days or hours, or an assumed unit. Empty if there is no reason."""
    reasons = []
    if series.left_out:
        dates = date_ranges(np.array(series.left_out, "datetime64[D]").astype(np.int64))
        days = counted(len(series.left_out), "day")
        reasons.append(f"The total leaves out {days} without a complete load: {dates}.")
    if series.missing_hours:
        reasons.append(f"The total leaves out {counted(series.missing_hours, 'hour')} without a load.")
    if series.assumed_unit:
        reasons.append(
            f"The load's column names no unit, and {series.assumed_unit} is assumed. Check {option('unit')}."
        )
    return " ".join(reasons)


def _export_notes(tariff: Tariff, name: str, lowest_kw: float, banked_kwh: float) -> Iterator[str]:
    if lowest_kw < 0:
        yield f"{name}: Loads below 0, down to {lowest_kw:g} kW, are billed as exports."
        yield from tariff.unpaid_exports()
    if banked_kwh:
        yield f"The load ends before the yearly true-up. No bill has paid for the {banked_kwh:,.0f} kWh rolled over."


def _month_notes(meters: list[Meter]) -> Iterator[str]:
    for meter in meters:
        if meter.days < (length := monthrange(1970 + meter.month // 12, meter.month % 12 + 1)[1]):
            yield (
                f"{month_name(meter.month)} has load on {meter.days} of its {length} days. "
                "Its demand and monthly charges are billed in full."
            )
    if meters[0].tariff.ratchets:
        yield f"The ratchet knows of no peak before {month_name(meters[0].month)}."
