"""The settings of an input file: its path, and the options that resolve ambiguities in it."""

import re
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import (
    Field,
    PrivateAttr,
    ValidatorFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_validator,
)

from .table import SettingsTable

Unit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "per-MWh", "per-kWh", "cents-per-kWh"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Repair = Literal["zeros", "negatives", "gaps", "days", "repeats", "rows", "units", "weekdays"]


class Source(SettingsTable):
    """An input file. A bare path, or a list of paths, stands for a table with `file` alone.

    For a list, `file` is the first path, and `paths` has all of them.
    """

    file: Path
    """The file. A download in pieces is a folder, a pattern such as "2024-*.csv", or a list of any of these."""
    select: str | None = None
    """The zone, node, site or column to read, where the file holds several: "AE", "zone=PL", or "LZ_HOUSTON, LZ" for
    rows with both labels. Case, accents and punctuation do not matter, and a column's first words are enough."""
    first: date | None = Field(None, alias="from")
    """First day to use."""
    last: date | None = Field(None, alias="to")
    """Last day to use."""
    timezone: str | None = None
    """The time zone whose days and clock hours count, such as "America/New_York". Timestamps without a zone are taken
    to be in it, and others are converted."""
    written_in: str | None = None
    """The time zone in which the timestamps are written, where the file does not say or says wrongly, such as "UTC",
    "UTC-5" or "Europe/Oslo"."""
    column: str | None = None
    """The column of load, prices or energy, where several could be meant."""
    time_column: str | None = None
    """The column of timestamps, or of arrivals in a charging log, where several could be meant."""
    end_column: str | None = None
    """The column of departures in a charging log, where several could be meant."""
    stamps: Literal["beginning", "ending"] | None = None
    """Whether a timestamp marks the beginning or the end of its interval."""
    date_order: Literal["day-first", "month-first"] | None = None
    """Whether 01/02/2024 is in February or in January."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark: whether 1.234 or 1,234 is a little more than one."""
    unit: Unit | None = None
    """The unit of the values: a power, an energy per row, or a price per MWh or kWh."""
    encoding: str | None = None
    """The text encoding, such as "cp1250"."""
    sheet: str | None = None
    """The sheet of a workbook, or the file in a zip archive, or a pattern of them. Unset, all are joined."""
    first_weekday: Weekday | None = None
    """The weekday of 1 January in a typical year, whose dates have no year. Unset, it is Sunday, as in EnergyPlus."""
    no_repair: tuple[Repair, ...] | None = None
    """Repairs to turn off: "all", or any of zeros, negatives, gaps, days, repeats, rows, units and weekdays."""

    _more: tuple[Path, ...] = PrivateAttr(())
    _converted_to: str | None = PrivateAttr(None)
    _may_export: bool = PrivateAttr(True)

    @field_validator("no_repair", mode="before")
    @classmethod
    def _names_of_repairs(cls, value: Any) -> Any:
        if not isinstance(value, str | list | tuple):
            return value
        names = re.findall(r"[^\s,]+", value if isinstance(value, str) else " ".join(map(str, value)))
        if unknown := [name for name in names if name not in ("all", *get_args(Repair))]:
            raise ValueError(f"{unknown[0]!r} is no repair; write all, or any of {', '.join(get_args(Repair))}")
        return get_args(Repair) if "all" in names else names or None

    @model_validator(mode="wrap")
    @classmethod
    def _from_paths(cls, value: Any, build: ValidatorFunctionWrapHandler) -> Any:
        value = {"file": value} if isinstance(value, str | Path | list | tuple) else value
        if not (isinstance(value, dict) and isinstance(paths := value.get("file"), list | tuple)):
            return build(value)
        if not paths or not all(isinstance(path, str | Path) for path in paths):
            raise ValueError("a list of files needs one path or more, each in quotes")
        source = build({**value, "file": paths[0]})
        source._more = tuple(map(Path, paths[1:]))
        return source

    @field_serializer("file", when_used="json")
    def _as_given(self, file: Path) -> str | list[str]:
        return list(map(str, self.paths)) if self._more else str(file)

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file, folder or pattern that is named."""
        return self.file, *self._more

    @property
    def name(self) -> str:
        """What a message calls this input."""
        return self.file.name + (f" and {len(self._more):,} more" if self._more else "")

    @property
    def converted_to(self) -> str | None:
        """The time zone of the input that this one is aligned with. It is not a scenario key."""
        return self._converted_to

    def converted(self, zone: str) -> Self:
        """A copy whose times are parsed as before and then converted to `zone`."""
        source = self.model_copy()
        source._converted_to = zone
        return source

    def repairs(self, repair: Repair) -> bool:
        """Whether a repair is allowed."""
        return repair not in (self.no_repair or ())

    @property
    def may_export(self) -> bool:
        """Whether a negative load can be a real export. It is not a scenario key."""
        return self._may_export

    def without_exports(self) -> Self:
        """A copy for a node that has no tariff, and so cannot export."""
        source = self.model_copy()
        source._may_export = False
        return source


class SessionSource(Source):
    """A charging log."""

    mode: Literal["replay", "resample"] = "replay"
    """`replay` takes the log's cars day by day; `resample` draws `fleet.arrivals_per_day` from the whole log."""
