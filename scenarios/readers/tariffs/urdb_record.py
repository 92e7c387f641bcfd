"""The fields of a Utility Rate Database record: one spelling for their names, and checked access to their values."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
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

    def number(self, key: str, default: float = 0.0) -> float:
        """A field that is one number."""
        return self.as_number(self.take(key, default), key)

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
