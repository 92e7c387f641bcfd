"""How a limit on power is given: as one number, as one for each hour of the day, or as a series in a file."""

from typing import Annotated

from pydantic import Field

from .sources import Source

Kilowatts = Annotated[float, Field(ge=0, le=1e9)]
Limit = Kilowatts | Annotated[tuple[Kilowatts, ...], Field(min_length=24, max_length=24)] | Source
