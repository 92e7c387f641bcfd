"""How a scenario names an input file, with the options that settle what the file leaves open."""

from datetime import date
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from .section import Section

Unit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "per-MWh", "per-kWh", "cents-per-kWh"]


class Source(Section):
    """An input file. A bare path stands for a table with `file` alone."""

    file: Path
    """The file."""
    select: str | None = None
    """The zone, node, site or column to read, where the file holds several."""
    first: date | None = Field(None, alias="from")
    """First day to use."""
    last: date | None = Field(None, alias="to")
    """Last day to use."""
    timezone: str | None = None
    """The time zone whose days and clock hours count, such as "America/New_York"."""
    written_in: str | None = None
    """The time zone in which the stamps are written, where the file does not say or says wrongly, such as "UTC"."""
    column: str | None = None
    """The column of load, prices or energy, where several could be meant."""
    time_column: str | None = None
    """The column of stamps, or of arrivals in a charging log, where several could be meant."""
    end_column: str | None = None
    """The column of departures in a charging log, where several could be meant."""
    stamps: Literal["beginning", "ending"] | None = None
    """Whether a stamp marks the beginning or the end of its interval."""
    date_order: Literal["day-first", "month-first"] | None = None
    """Whether 01/02/2024 is in February or in January."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark: whether 1.234 or 1,234 is a little more than one."""
    unit: Unit | None = None
    """The unit of the values: a power, an energy per row, or what a price is for."""
    encoding: str | None = None
    """The text encoding, such as "cp1250"."""
    sheet: str | None = None
    """The sheet of a workbook, or the file in a zip archive."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class SessionSource(Source):
    """A charging log."""

    mode: Literal["replay", "resample"] = "replay"
    """`replay` takes the log's cars day by day; `resample` draws `fleet.spaces` cars a lot from the whole log."""
