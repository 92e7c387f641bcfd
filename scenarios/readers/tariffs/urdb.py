"""Convert a record of OpenEI's Utility Rate Database (URDB), in any of its spellings, to a `Tariff`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.tariff import DAY_TYPES, DemandRate, EnergyRate, Ratchet, Tariff, Tiers
from ..messages import listed, quoted

_DESCRIPTIVE = re.compile(
    r"label|uri|name|utility\w*|eiaid|sector|servicetype|description|source\w*|country|approved|is_?default|revisions"
    r"|(start|end|effective)date|latest_update|super[sc]edes|\w*comments|voltage\w+|phasewiring"
    r"|\w*labels|last_?updated?|(flatdemand|demandrate|coincidentrate|energyrate)units?|(fixed|min)chargeunits"
)
_ELIGIBILITY = re.compile(
    r"peakkwh?(capacity|usage)\w+|(min|max)(demand|energy)|(demand|energy|service)(min|max|hist|history|units?)"
)
"""Limits on who may take the tariff. `demandunits` is the unit of these limits, and not of any rate."""
_FREE_TEXT = re.compile(r"\w+(attrs|keyvals)")
_NOT_METERED = {
    "demandreactivepowercharge": "no reactive power is simulated",
    "fixedchargeeaaddl": "a site has one meter",
}
_BILLING = re.compile(r"rate|charge|stru[cx]|sched|adjust|ratchet|lookback|demand|energy|tax|fee|credit|cost|price")
_SYNONYMS = {
    "_id": "label",
    "ratename": "name",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "flatdemandstrux": "flatdemandstructure",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "fixedchargeunit": "fixedchargeunits",
    "minchargeunit": "minchargeunits",
    "units": "unit",
}
_WRAPPERS = {
    *("energyratetiers", "demandratetiers", "flatdemandtiers", "coincidentratetiers"),
    *("$oid", "$numberint", "$numberlong", "$numberdouble", "$numberdecimal"),
}
"""The bulk download wraps a period's tiers, an id and sometimes a number in an object with one of these keys."""
_KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_TIER_KEYS = {"max", "rate", "adj", "unit", "sell"}
_EXPORT_RULES = {"net metering": "netted", "net billing instantaneous": "instant", "net billing hourly": "hourly"}
_UNLIMITED = 1e30
"""A tier's max from here up means no limit. Exports write 1e38, or its nearest float."""


class UrdbRecord:
    """A record with lower-case keys. Each field is removed when read, so that unread fields can be reported."""

    def __init__(self, record: dict[str, Any], path: Path) -> None:
        self._unread = {key: value for key, value in record.items() if value not in (None, "", [], {})}
        self._path = path
        self.notes: list[str] = []

    def error(self, text: str) -> InputError:
        """An error whose message begins with the file."""
        return InputError(f"{self._path}: {text}")

    def has(self, key: str) -> bool:
        """Whether a field is present and not yet read."""
        return key in self._unread

    def take(self, key: str, default: Any = None) -> Any:
        """Remove a field and return its raw value."""
        return self._unread.pop(key, default)

    def text(self, key: str) -> str:
        """A text field such as a unit, in lower case. It is not removed."""
        return str(self._unread.get(key, "")).strip().lower()

    def number(self, key: str) -> float:
        """A field that is one number; 0 if it is missing."""
        return self.as_number(self.take(key, 0.0), key)

    def as_number(self, value: Any, where: str) -> float:
        """A value that must be a number. Some exports write numbers in quotes."""
        try:
            if math.isfinite(number := float(value)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.error(f"{where} has {quoted(str(value))}, which is not a number. Correct it.")

    def numbers(self, key: str, *shape: int) -> Floats:
        """A field with a number for each month, or for each month and hour. All 0 if it is missing."""
        values = np.array(self.take(key, np.zeros(shape)), object)
        if values.shape != shape:
            layout = "12 numbers" if len(shape) == 1 else "12 rows of 24 numbers"
            raise self.error(f"{key} must be {layout}, one for each month. Download the tariff again.")
        return np.array([self.as_number(value, key) for value in values.flat]).reshape(shape)

    def check_unread(self) -> tuple[str, ...]:
        """Refuse unread fields that would change the bill, note the other unread ones, and return all notes."""
        unread = {key: value for key, value in self._unread.items() if not _DESCRIPTIVE.fullmatch(key)}
        unread = {key: value for key, value in unread.items() if not (_ELIGIBILITY.fullmatch(key) or _is_zero(value))}
        for key, reason in _NOT_METERED.items():
            if unread.pop(key, None):
                self.notes.append(f"{key} is not billed: {reason}.")
        if remarks := [key for key in unread if _FREE_TEXT.fullmatch(key)]:
            self.notes.append(f"What it says in words in {listed(remarks)} may change a real bill, and is not billed.")
        if priced := [key for key in unread if key not in remarks and _BILLING.search(key)]:
            raise self.error(
                f"gridlot cannot bill {listed(priced)}. To bill the rest of the tariff, remove that from the file."
            )
        if unknown := [key for key in unread if key not in remarks]:
            self.notes.append(f"Not understood, and not billed: {listed(unknown)}.")
        return tuple(dict.fromkeys(self.notes))


def _is_zero(value: Any) -> bool:
    """Whether a value is zero throughout."""
    if isinstance(value, dict):
        return all(_is_zero(item) for key, item in value.items() if key not in ("unit", "max"))
    return all(map(_is_zero, value)) if isinstance(value, list) else not value


def with_api_names(pairs: list[tuple[str, Any]]) -> Any:
    """An `object_pairs_hook` that gives fields the API's names, in lower case. Conflicting values raise ValueError."""
    found: dict[str, Any] = {}
    for written, value in pairs:
        key = _SYNONYMS.get(plain := written.strip().lower(), plain)
        if found.get(key) in (None, "") or plain == "label":
            found[key] = value
        elif value not in (None, "", found[key]) and plain != "_id":
            raise ValueError(f"{quoted(written)} is there twice, perhaps in two spellings, with different values")
    if len(found) == 1 and (key := next(iter(found))) in _WRAPPERS:
        return float(found[key]) if key.startswith("$number") else found[key]
    return found


def from_urdb(raw: dict[str, Any], path: Path) -> Tariff:
    """The tariff of a record whose fields have the API's names."""
    record = UrdbRecord(raw, path)
    if not any(map(record.has, ("energyratestructure", "demandratestructure", "flatdemandstructure"))):
        raise record.error(
            "it has no energyratestructure and no demand charge. Download the tariff from the Utility Rate Database's "
            "API as JSON, with detail=full."
        )
    period, energy = _energy_rates(record, raw.get("energyratestructure"))
    demand = (*_flat_demand_rates(record), *_time_of_use_demand_rates(record))
    fixed = _periodic_charges(record, "fixedchargefirstmeter", "fixedchargeunits", month="fixedmonthlycharge")
    minimum = _periodic_charges(record, "mincharge", "minchargeunits", month="minmonthlycharge", year="annualmincharge")
    if (window := record.number("demandwindow") or 15) not in (5, 10, 15, 20, 30, 60):
        raise record.error(f"demandwindow is {window:g} minutes. gridlot bills 5, 10, 15, 20, 30 or 60.")
    ratchets = tuple(_ratchets(record))
    if ratchets and not any(rate.flat for rate in demand):
        record.notes.append("Its ratchet is not billed as demand: there is no flatdemandstructure for it to act on.")
    advice = "Give its tiers a `sell` rate."
    if not (record.has("dgrules") or record.has("usenetmetering")):
        advice = (
            'It names no rule for them. For net metering add "dgrules": "Net Metering", or give its tiers a `sell`.'
        )
    exports = _export_rule(record)
    return Tariff(
        name=path.name,
        period=period,
        energy=energy,
        demand=demand,
        window_minutes=int(window),
        ratchets=ratchets,
        adjustment=record.numbers("fueladjustmentsmonthly", 12),
        fixed_a_month=fixed["month"] + fixed["year"] / 12,
        fixed_a_day=fixed["day"],
        least_a_month=minimum["month"],
        least_a_day=minimum["day"],
        least_a_year=minimum["year"],
        exports=exports,
        true_up_month=12 if exports == "netted" else None,
        export_advice=advice,
        currency="USD" if raw.get("country") == "USA" else None,
        notes=record.check_unread(),
    )


def _export_rule(record: UrdbRecord) -> str:
    """How exports are billed. Before version 7 the database has only the flag `usenetmetering`."""
    netted, rule = str(record.take("usenetmetering")).lower() in ("true", "1"), str(record.take("dgrules", "")).strip()
    return _EXPORT_RULES.get(" ".join(rule.lower().split()), rule) or ("netted" if netted else "instant")


def _energy_rates(record: UrdbRecord, structure: Any) -> tuple[Ints, tuple[EnergyRate, ...]]:
    periods = _rate_structure(record, "energyratestructure")
    if not periods:
        record.notes.append("It has no energyratestructure, so energy costs nothing.")
        return 0 * _schedule(record, "energy", None), (EnergyRate(Tiers.flat(0)),)
    rates = []
    for number, (tiers, unit) in enumerate(periods):
        unit = unit or "kwh"
        energy, _, power = unit.removesuffix(" daily").partition("/")
        if energy != "kwh" or power not in ("", *_KW_PER_UNIT):
            raise record.error(f"energyratestructure has the unit {quoted(unit)}. gridlot bills kWh and kWh/kW.")
        tiers = tiers._replace(tops=tiers.tops / _kw_per(record, power or "kw", "energyratestructure"))
        sells = [
            record.as_number(tier.get("sell") or 0, f"a sell rate of period {number}") for tier in structure[number]
        ]
        if len(set(sells)) > 1:
            record.notes.append("Its sell rates differ between tiers; exports earn that of the first.")
        rates.append(EnergyRate(tiers, per_day=unit.endswith("daily"), per_kw=bool(power), sell=sells[0]))
    return _schedule(record, "energy", len(rates)), tuple(rates)


def _flat_demand_rates(record: UrdbRecord) -> Iterator[DemandRate]:
    if periods := _rate_structure(record, "flatdemandstructure"):
        if len(periods) > 1 and not record.has("flatdemandmonths"):
            raise record.error("flatdemandstructure has several periods, but flatdemandmonths is missing. Add it.")
        months = _period_numbers(record, "flatdemandmonths", len(periods), 12)
        yield from _demand_rates(record, periods, months.repeat(24 * len(DAY_TYPES)), "flatdemandunit", flat=True)
    record.take("flatdemandmonths")


def _time_of_use_demand_rates(record: UrdbRecord) -> Iterator[DemandRate]:
    periods = _rate_structure(record, "demandratestructure")
    schedule = _schedule(record, "demand", len(periods) or None)
    yield from _demand_rates(record, periods, schedule, "demandrateunit", flat=False)


def _demand_rates(
    record: UrdbRecord, periods: list[tuple[Tiers, str]], schedule: Ints, unit_key: str, *, flat: bool
) -> Iterator[DemandRate]:
    stated = record.text(unit_key)
    for number, ((tops, rates), tier_unit) in enumerate(periods):
        if rates.any() and number in schedule:
            unit = stated or tier_unit or "kw"
            kw = _kw_per(record, unit.removesuffix(" daily"), unit_key)
            if (rates < 0).any():
                record.notes.append(f"A demand rate is negative ({rates.min():g}), and is billed as a credit.")
            yield DemandRate(schedule == number, Tiers(tops * kw, rates / kw), flat, unit.endswith("daily"))


def _kw_per(record: UrdbRecord, unit: str, where: str) -> float:
    if unit not in _KW_PER_UNIT:
        raise record.error(f"{where} has the unit {quoted(unit)}. gridlot bills kW, kVA and hp, by month or daily.")
    if unit == "kva":
        record.notes.append(f"{where} counts kVA, which are billed as kW: the power factor is taken to be 1.")
    return _KW_PER_UNIT[unit]


def _rate_structure(record: UrdbRecord, key: str) -> list[tuple[Tiers, str]]:
    """Each period's tiers, and their unit in lower case, which is empty if they name none."""
    periods, found = record.take(key, []), []
    for number, tiers in enumerate(periods if isinstance(periods, list) else [None]):
        where = f"period {number} of {key}"
        if not (isinstance(tiers, list) and tiers and all(isinstance(tier, dict) for tier in tiers)):
            raise record.error(f"{where} is no list of tiers. Download the tariff again.")
        tiers = [{name: value for name, value in tier.items() if value not in (None, "")} for tier in tiers]
        if unknown := sorted({name for tier in tiers for name in tier} - _TIER_KEYS):
            raise record.error(f"{where} has {quoted(unknown[0])}, which gridlot cannot bill.")
        if not all(tier.keys() & {"rate", "adj", "sell"} for tier in tiers):
            record.notes.append(f"A tier in {where} has no rate, and costs nothing.")
        tops, rates, adjustments = (
            np.array([record.as_number(tier.get(name, default), where) for tier in tiers])
            for name, default in (("max", _UNLIMITED), ("rate", 0), ("adj", 0))
        )
        unit = _tier_unit(record, [" ".join(str(tier.get("unit", "")).lower().split()) for tier in tiers], where)
        if 0 < tops[-1] < _UNLIMITED:
            record.notes.append(f"The last tier in {where} ends at {tops[-1]:g}; its rate is billed beyond that too.")
        tops[-1] = np.inf
        if (np.diff(tops, prepend=0) <= 0).any() or (tops[:-1] >= _UNLIMITED).any():
            raise record.error(f"in {where} every tier but the last needs a max above that of the one before.")
        found.append((Tiers(tops, rates + adjustments), unit))
    return found


def _tier_unit(record: UrdbRecord, units: list[str], where: str) -> str:
    """The common unit of a period's tiers. The last tier has no limit, so its unit counts only if no other has one."""
    stated = sorted({unit for unit in units[:-1] if unit}) or [units[-1]]
    if len(stated) > 1:
        raise record.error(
            f"{where} mixes tiers in {' and in '.join(stated).replace('kw', 'kW')}, and the record does not say how "
            "they nest. Write all its tiers in one unit, as the utility's rate sheet has them for your demand."
        )
    if "" in units[:-1] and stated[0] not in ("", "kwh", "kw"):
        record.notes.append(f"A tier in {where} has no unit, and is taken to be in {stated[0]} like the others.")
    return stated[0]


def _schedule(record: UrdbRecord, kind: str, count: int | None) -> Ints:
    """The period of each month, day type and hour, flattened. `count` is the number of periods; None without rates."""
    keys = [f"{kind}{days}schedule" for days in ("weekday", "weekend")]
    if count and count > 1 and (missing := [key for key in keys if not record.has(key)]):
        raise record.error(f"{missing[0]} is missing, so its {count} periods have no times. Add it.")
    weekday, weekend = (_period_numbers(record, key, count, 12, 24) for key in keys)
    schedule = np.stack([weekday] * 5 + [weekend] * (len(DAY_TYPES) - 5), axis=1).ravel()
    if count is None and schedule.any():
        raise record.error(f"{keys[0]} names periods, but there is no {kind}ratestructure to price them. Add it.")
    return schedule


def _period_numbers(record: UrdbRecord, key: str, count: int | None, *shape: int) -> Ints:
    numbers = record.numbers(key, *shape)
    if count and (wrong := ~np.isin(numbers, range(count))).any():
        raise record.error(f"{key} names period {numbers[wrong][0]:g}, and the periods are 0 to {count - 1}.")
    return numbers.astype(np.int64)


def _periodic_charges(record: UrdbRecord, key: str, unit_key: str, **older: str) -> dict[str, float]:
    """A fixed or minimum charge per day, month and year. `older` has the keys for each unit before version 7."""
    charges = dict.fromkeys(("day", "month", "year"), 0.0) | {unit: record.number(old) for unit, old in older.items()}
    unit = record.text(unit_key).rpartition("/")[2].strip() or "month"
    if amount := record.number(key):
        if unit not in charges:
            raise record.error(f"{unit_key} is per {quoted(unit)}. gridlot bills $/day, $/month and $/year.")
        if key.startswith("fixed"):
            charges = dict.fromkeys(charges, 0.0)  # the older key then repeats it
        charges[unit] = amount
    return charges


def _ratchets(record: UrdbRecord) -> Iterator[Ratchet]:
    share, lookback = record.number("lookbackpercent"), record.number("lookbackrange")
    months, by_month = record.numbers("lookbackmonths", 12) > 0, record.numbers("demandratchetpercentage", 12)
    if not 0 <= share <= 1 or lookback not in range(121) or not ((by_month >= 0) & (by_month <= 100)).all():
        raise record.error(
            "its ratchet is out of range. lookbackpercent is a share from 0 to 1, lookbackrange a number of months, "
            "and demandratchetpercentage at most 100."
        )
    if share and not (lookback or months.any()):
        record.notes.append(
            "lookbackpercent names no months, and is taken to look back on 11. lookbackrange sets that."
        )
    if share:
        yield Ratchet(np.full(12, share), months | (not months.any()), int(lookback) or 11)
    if by_month.any():
        record.notes.append("demandratchetpercentage is taken as each month's share of the peak of the 11 before it.")
        yield Ratchet(by_month / (100 if by_month.max() > 1 else 1), np.ones(12, bool), 11)
