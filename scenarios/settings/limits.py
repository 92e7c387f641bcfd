"""How a limit on power is given: as one number, as one for each hour of the day, or as a series in a file."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from .sources import Source

LIMIT_KEYS = ("limit_kw", "export_limit_kw")
_MAX_KW = 1e9
_QUANTITY = re.compile(r"\s*([-+]?[\d.,;\s]*(\de[-+]?\d+)?\s*((kilo|[kmg])?(w|watts?|va)h?|a|%)?|[-+]?inf|nan)\s*")
_FORMS = "give one number of kW, a list of 24, or a file"


def names_files(value: Any) -> bool:
    """Whether the value of a limit is a path or a list of paths. Text such as "150 kW" is not."""
    paths = value if isinstance(value, list | tuple) else [value]
    return bool(paths) and all(
        isinstance(path, Path) or (isinstance(path, str) and not _is_quantity(path)) for path in paths
    )


def _is_quantity(text: str) -> bool:
    return _QUANTITY.fullmatch(text.lower()) is not None


def _checked(value: Any) -> Any:
    """Choose the form by the value, so that an error is about that form alone."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Source | Mapping) or names_files(value):
        return Source.model_validate(value)
    if not isinstance(value, list | tuple):
        return _kilowatts(value, "")
    if len(value) != 24:
        raise ValueError(f"the list has {len(value)} {'value' if len(value) == 1 else 'values'}; {_FORMS}")
    return tuple(_kilowatts(kw, f" for the hour from {hour}:00") for hour, kw in enumerate(value))


def _kilowatts(value: Any, when: str) -> float:
    try:
        kw = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        kw = math.nan
    if math.isnan(kw):
        advice = "write a number of kW, with no unit or quotes" if when or isinstance(value, str) else _FORMS
        raise ValueError(f"{value!r}{when} is not a number; {advice}")
    if kw < 0:
        raise ValueError(f"{kw:g}{when} is negative; a limit is 0 or more, in either direction")
    if kw > _MAX_KW:
        raise ValueError(f"{kw:g}{when} is above {_MAX_KW:,.0f} kW; for no limit, leave the key out")
    return kw


Limit = Annotated[float | tuple[float, ...] | Source, BeforeValidator(_checked)]
"""In kW. A tuple has 24 numbers, of which the first is for the hour from midnight."""
