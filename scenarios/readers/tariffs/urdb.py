"""What a record of OpenEI's Utility Rate Database (URDB) means for a bill."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Ints
from ...basics.tariff import DAY_TYPES, DemandRate, EnergyRate, Ratchet, Tariff, Tiers
from ..reading import quoted
from .fields import Fields

_KW = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_TIER_KEYS = {"max", "rate", "adj", "unit", "sell"}
_EXPORTS = {"net metering": "netted", "net billing instantaneous": "instant", "net billing hourly": "hourly"}
_NO_TOP = 1e30
"""Exports write a tier without a top with one of 1e38, or what a float makes of that."""


def from_urdb(record: dict[str, Any], path: Path) -> Tariff:
    """The tariff of a record in the API's spelling."""
    fields = Fields(record, path)
    if not any(map(fields.has, ("energyratestructure", "demandratestructure", "flatdemandstructure"))):
        raise fields.fault(
            "it has no energyratestructure and no demand charge. Download the tariff from the Utility Rate Database's "
            "API as JSON, with detail=full."
        )
    period, energy = _energy(fields, record.get("energyratestructure"))
    demand = (*_flat_demand(fields), *_timed_demand(fields))
    fixed = _by_time(fields, "fixedchargefirstmeter", "fixedchargeunits", month="fixedmonthlycharge")
    least = _by_time(fields, "mincharge", "minchargeunits", month="minmonthlycharge", year="annualmincharge")
    if (window := fields.number("demandwindow") or 15) not in (5, 10, 15, 20, 30, 60):
        raise fields.fault(f"demandwindow is {window:g} minutes. gridlot bills 5, 10, 15, 20, 30 or 60.")
    ratchets = tuple(_ratchets(fields))
    if ratchets and not any(rate.flat for rate in demand):
        fields.notes.append("Its ratchet is not billed as demand: there is no flatdemandstructure for it to act on.")
    advice = "Give its tiers a `sell` rate."
    if not (fields.has("dgrules") or fields.has("usenetmetering")):
        advice = (
            'It names no rule for them. For net metering add "dgrules": "Net Metering", or give its tiers a `sell`.'
        )
    exports = _exports(fields)
    return Tariff(
        name=path.name,
        period=period,
        energy=energy,
        demand=demand,
        window_minutes=int(window),
        ratchets=ratchets,
        adjustment=fields.numbers("fueladjustmentsmonthly", 12),
        fixed_a_month=fixed["month"] + fixed["year"] / 12,
        fixed_a_day=fixed["day"],
        least_a_month=least["month"],
        least_a_day=least["day"],
        least_a_year=least["year"],
        exports=exports,
        true_up_month=12 if exports == "netted" else None,
        export_advice=advice,
        currency="USD" if record.get("country") == "USA" else None,
        notes=fields.close(),
    )


def _exports(fields: Fields) -> str:
    """Versions of the database before 7 have only the flag."""
    netted, rule = str(fields.take("usenetmetering")).lower() in ("true", "1"), str(fields.take("dgrules", "")).strip()
    return _EXPORTS.get(" ".join(rule.lower().split()), rule) or ("netted" if netted else "instant")


def _energy(fields: Fields, structure: Any) -> tuple[Ints, tuple[EnergyRate, ...]]:
    periods = _structure(fields, "energyratestructure")
    if not periods:
        fields.notes.append("It has no energyratestructure, so energy costs nothing.")
        return 0 * _schedule(fields, "energy", None), (EnergyRate(Tiers.flat(0)),)
    rates = []
    for number, (tiers, unit) in enumerate(periods):
        unit = unit or "kwh"
        energy, _, power = unit.removesuffix(" daily").partition("/")
        if energy != "kwh" or power not in ("", *_KW):
            raise fields.fault(f"energyratestructure has the unit {quoted(unit)}. gridlot bills kWh and kWh/kW.")
        tiers = tiers._replace(tops=tiers.tops / _kw_in(fields, power or "kw", "energyratestructure"))
        sells = [
            fields.as_number(tier.get("sell") or 0, f"a sell rate of period {number}") for tier in structure[number]
        ]
        if len(set(sells)) > 1:
            fields.notes.append("Its sell rates differ between tiers; exports earn that of the first.")
        rates.append(EnergyRate(tiers, per_day=unit.endswith("daily"), per_kw=bool(power), sell=sells[0]))
    return _schedule(fields, "energy", len(rates)), tuple(rates)


def _flat_demand(fields: Fields) -> Iterator[DemandRate]:
    if periods := _structure(fields, "flatdemandstructure"):
        if len(periods) > 1 and not fields.has("flatdemandmonths"):
            raise fields.fault("flatdemandstructure has several periods, but flatdemandmonths is missing. Add it.")
        months = _periods(fields, "flatdemandmonths", len(periods), 12)
        yield from _demand(fields, periods, months.repeat(24 * len(DAY_TYPES)), "flatdemandunit", flat=True)
    fields.take("flatdemandmonths")


def _timed_demand(fields: Fields) -> Iterator[DemandRate]:
    periods = _structure(fields, "demandratestructure")
    schedule = _schedule(fields, "demand", len(periods) or None)
    yield from _demand(fields, periods, schedule, "demandrateunit", flat=False)


def _demand(
    fields: Fields, periods: list[tuple[Tiers, str]], schedule: Ints, unit_key: str, *, flat: bool
) -> Iterator[DemandRate]:
    stated = fields.text(unit_key)
    for number, ((tops, rates), own_unit) in enumerate(periods):
        if rates.any() and number in schedule:
            unit = stated or own_unit or "kw"
            kw = _kw_in(fields, unit.removesuffix(" daily"), unit_key)
            if (rates < 0).any():
                fields.notes.append(f"A demand rate is negative ({rates.min():g}), and is billed as a credit.")
            yield DemandRate(schedule == number, Tiers(tops * kw, rates / kw), flat, unit.endswith("daily"))


def _kw_in(fields: Fields, unit: str, where: str) -> float:
    if unit not in _KW:
        raise fields.fault(f"{where} has the unit {quoted(unit)}. gridlot bills kW, kVA and hp, by month or daily.")
    if unit == "kva":
        fields.notes.append(f"{where} counts kVA, which are billed as kW: the power factor is taken to be 1.")
    return _KW[unit]


def _structure(fields: Fields, key: str) -> list[tuple[Tiers, str]]:
    """Each period's tiers, with their unit in lower case; empty if they name none."""
    periods, found = fields.take(key, []), []
    for number, tiers in enumerate(periods if isinstance(periods, list) else [None]):
        where = f"period {number} of {key}"
        if not (isinstance(tiers, list) and tiers and all(isinstance(tier, dict) for tier in tiers)):
            raise fields.fault(f"{where} is no list of tiers. Download the tariff again.")
        tiers = [{name: value for name, value in tier.items() if value not in (None, "")} for tier in tiers]
        if strange := sorted({name for tier in tiers for name in tier} - _TIER_KEYS):
            raise fields.fault(f"{where} has {quoted(strange[0])}, which gridlot cannot bill.")
        if not all(tier.keys() & {"rate", "adj", "sell"} for tier in tiers):
            fields.notes.append(f"A tier in {where} has no rate, and costs nothing.")
        tops, rates, adjustments = (
            np.array([fields.as_number(tier.get(name, default), where) for tier in tiers])
            for name, default in (("max", _NO_TOP), ("rate", 0), ("adj", 0))
        )
        unit = _unit_of(fields, [" ".join(str(tier.get("unit", "")).lower().split()) for tier in tiers], where)
        if 0 < tops[-1] < _NO_TOP:
            fields.notes.append(f"The last tier in {where} ends at {tops[-1]:g}; its rate is billed beyond that too.")
        tops[-1] = np.inf
        if (np.diff(tops, prepend=0) <= 0).any() or (tops[:-1] >= _NO_TOP).any():
            raise fields.fault(f"in {where} every tier but the last needs a max above that of the one before.")
        found.append((Tiers(tops, rates + adjustments), unit))
    return found


def _unit_of(fields: Fields, units: list[str], where: str) -> str:
    """The one unit of a period's tiers. The last tier has no top, so its unit counts only where no other is given."""
    stated = sorted({unit for unit in units[:-1] if unit}) or [units[-1]]
    if len(stated) > 1:
        raise fields.fault(
            f"{where} mixes tiers in {' and in '.join(stated).replace('kw', 'kW')}, and the record does not say how "
            "they nest. Write all its tiers in one unit, as the utility's rate sheet has them for your demand."
        )
    if "" in units[:-1] and stated[0] not in ("", "kwh", "kw"):
        fields.notes.append(f"A tier in {where} has no unit, and is taken to be in {stated[0]} like the others.")
    return stated[0]


def _schedule(fields: Fields, kind: str, count: int | None) -> Ints:
    """The period of each slot, where there are `count` periods, or no rates at all."""
    keys = [f"{kind}{days}schedule" for days in ("weekday", "weekend")]
    if count and count > 1 and (missing := [key for key in keys if not fields.has(key)]):
        raise fields.fault(f"{missing[0]} is missing, so its {count} periods have no times. Add it.")
    weekday, weekend = (_periods(fields, key, count, 12, 24) for key in keys)
    schedule = np.stack([weekday] * 5 + [weekend] * (len(DAY_TYPES) - 5), axis=1).ravel()
    if count is None and schedule.any():
        raise fields.fault(f"{keys[0]} names periods, but there is no {kind}ratestructure to price them. Add it.")
    return schedule


def _periods(fields: Fields, key: str, count: int | None, *shape: int) -> Ints:
    numbers = fields.numbers(key, *shape)
    if count and (wrong := ~np.isin(numbers, range(count))).any():
        raise fields.fault(f"{key} names period {numbers[wrong][0]:g}, and the periods are 0 to {count - 1}.")
    return numbers.astype(np.int64)


def _by_time(fields: Fields, key: str, unit_key: str, **older: str) -> dict[str, float]:
    """A charge by day, month and year. Versions of the database before 7 have a key for each unit."""
    charges = dict.fromkeys(("day", "month", "year"), 0.0) | {unit: fields.number(old) for unit, old in older.items()}
    unit = fields.text(unit_key).rpartition("/")[2].strip() or "month"
    if amount := fields.number(key):
        if unit not in charges:
            raise fields.fault(f"{unit_key} is per {quoted(unit)}. gridlot bills $/day, $/month and $/year.")
        if key.startswith("fixed"):
            charges = dict.fromkeys(charges, 0.0)  # the older key then repeats it
        charges[unit] = amount
    return charges


def _ratchets(fields: Fields) -> Iterator[Ratchet]:
    share, reach = fields.number("lookbackpercent"), fields.number("lookbackrange")
    months, by_month = fields.numbers("lookbackmonths", 12) > 0, fields.numbers("demandratchetpercentage", 12)
    if not 0 <= share <= 1 or reach not in range(121) or not ((by_month >= 0) & (by_month <= 100)).all():
        raise fields.fault(
            "its ratchet is out of range. lookbackpercent is a share from 0 to 1, lookbackrange a number of months, "
            "and demandratchetpercentage at most 100."
        )
    if share and not (reach or months.any()):
        fields.notes.append(
            "lookbackpercent names no months, and is taken to look back on 11. lookbackrange sets that."
        )
    if share:
        yield Ratchet(np.full(12, share), months | (not months.any()), int(reach) or 11)
    if by_month.any():
        fields.notes.append("demandratchetpercentage is taken as each month's share of the peak of the 11 before it.")
        yield Ratchet(by_month / (100 if by_month.max() > 1 else 1), np.ones(12, bool), 11)
