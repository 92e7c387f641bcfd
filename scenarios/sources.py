"""How a scenario names an input file, with the options that settle what the file leaves open."""

from datetime import date
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from .section import Section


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

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class SessionSource(Source):
    """A charging log."""

    mode: Literal["replay", "resample"] = "replay"
    """`replay` takes the log's cars day by day; `resample` draws `fleet.spaces` cars a lot from the whole log."""
