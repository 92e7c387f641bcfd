"""The fields of a record of the Utility Rate Database, each checked as it is taken. What is left over is named."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..reading import listed, quoted

_DESCRIPTIVE = re.compile(
    r"label|uri|name|utility\w*|eiaid|sector|servicetype|description|source\w*|country|approved|is_?default|revisions"
    r"|(start|end|effective)date|latest_update|super[sc]edes|\w*comments|voltage\w+|phasewiring"
    r"|\w*labels|last_?updated?|(flatdemand|demandrate|coincidentrate|energyrate)units?|(fixed|min)chargeunits"
)
_ELIGIBILITY = re.compile(
    r"peakkwh?(capacity|usage)\w+|(min|max)(demand|energy)|(demand|energy|service)(min|max|hist|history|units?)"
)
"""Who may take the tariff. `demandunits` is the unit of these limits, and not of any rate."""
_REMARKS = re.compile(r"\w+(attrs|keyvals)")
_NOT_METERED = {
    "demandreactivepowercharge": "no reactive power is simulated",
    "fixedchargeeaaddl": "a site has one meter",
}
_MONEY = re.compile(r"rate|charge|stru[cx]|sched|adjust|ratchet|lookback|demand|energy|tax|fee|credit|cost|price")


class Fields:
    """A record, with its keys in lower case."""

    def __init__(self, record: dict[str, Any], path: Path) -> None:
        self._left = {key: value for key, value in record.items() if value not in (None, "", [], {})}
        self._path = path
        self.notes: list[str] = []

    def fault(self, text: str) -> InputError:
        """The error for a fault in the record."""
        return InputError(f"{self._path}: {text}")

    def has(self, key: str) -> bool:
        """Whether a field is there, and not yet taken."""
        return key in self._left

    def take(self, key: str, default: Any = None) -> Any:
        """A field as it is."""
        return self._left.pop(key, default)

    def text(self, key: str) -> str:
        """A unit, in lower case. It may be asked for again."""
        return str(self._left.get(key, "")).strip().lower()

    def number(self, key: str, default: float = 0.0) -> float:
        """A field that is one number."""
        return self.as_number(self.take(key, default), key)

    def as_number(self, value: Any, where: str) -> float:
        """A value that has to be a number. Some exports write those in quotes."""
        try:
            if math.isfinite(number := float(value)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.fault(f"{where} has {quoted(str(value))}, which is not a number. Correct it.")

    def numbers(self, key: str, *shape: int) -> Floats:
        """A field that is a number for each month, or for each month and hour. One that is missing is all 0."""
        values = np.array(self.take(key, np.zeros(shape)), object)
        if values.shape != shape:
            layout = "12 numbers" if len(shape) == 1 else "12 rows of 24 numbers"
            raise self.fault(f"{key} must be {layout}, one for each month. Download the tariff again.")
        return np.array([self.as_number(value, key) for value in values.flat]).reshape(shape)

    def close(self) -> tuple[str, ...]:
        """Refuse the fields that nothing took if they would change the bill, and return the notes."""
        left = {key: value for key, value in self._left.items() if not _DESCRIPTIVE.fullmatch(key)}
        left = {key: value for key, value in left.items() if not (_ELIGIBILITY.fullmatch(key) or _nothing(value))}
        for key, reason in _NOT_METERED.items():
            if left.pop(key, None):
                self.notes.append(f"{key} is not billed: {reason}.")
        if remarks := [key for key in left if _REMARKS.fullmatch(key)]:
            self.notes.append(f"What it says in words in {listed(remarks)} may change a real bill, and is not billed.")
        if priced := [key for key in left if key not in remarks and _MONEY.search(key)]:
            raise self.fault(
                f"gridlot cannot bill {listed(priced)}. To bill the rest of the tariff, remove that from the file."
            )
        if unknown := [key for key in left if key not in remarks]:
            self.notes.append(f"Not understood, and not billed: {listed(unknown)}.")
        return tuple(dict.fromkeys(self.notes))


def _nothing(value: Any) -> bool:
    """Whether a value is zero throughout."""
    if isinstance(value, dict):
        return all(_nothing(item) for key, item in value.items() if key not in ("unit", "max"))
    return all(map(_nothing, value)) if isinstance(value, list) else not value
