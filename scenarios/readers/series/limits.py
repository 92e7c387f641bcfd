"""What is particular to a limit on power: a day that has no date, and repairs that never raise the limit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...basics.arrays import Floats
from ..messages import count_of, option
from ..tabular.cell_parsers import HOUR, looks_like_date
from ..tabular.table import Column, TextTable
from ..time.intervals import RowInstants
from ..time.time_fields import find_time_fields
from .repairs import LONGEST_REPAIR_HOURS, HourlyValues, covered_parts, list_times, parts_per_hour, row_intervals

EVERY_DAY = "every day"
"""The name of the column of dates that a typical day is given."""
_TYPICAL_DATE = "2017-01-01"


def as_typical_day(table: TextTable) -> TextTable | None:
    """Give a date to a table that has only hours or times of day. None if it has anything like a date."""
    if any(column.mostly(looks_like_date) for column in table.columns):
        return None
    dated = replace(table, columns=[Column(EVERY_DAY, pa.repeat(_TYPICAL_DATE, len(table.rows))), *table.columns])
    return dated if find_time_fields(dated) else None


def without_negatives(table: TextTable, column: Column, limits: Floats) -> Floats:
    """The limits with 0 where a negative one says that there is no spare capacity."""
    if not (negative := limits < 0).any():
        return limits
    if not table.source.repairs("negatives"):
        table.refuse(negative, column, "is a negative limit, and that repair is off. Correct it.")
    table.note(f"Took {count_of(negative, 'negative limit')} for 0, first in {table.first_row(negative)}.")
    if not (limits > 0).any():
        table.note(f"Warning: no limit is above 0. Write export limits as positive numbers, or set {option('column')}.")
    return np.maximum(limits, 0)


def hourly_limits(table: TextTable, times: RowInstants, values: Floats, *, is_energy: bool) -> HourlyValues:
    """The least limit in each part of each local hour. A short gap takes the lower of its neighbours."""
    origin, starts, lengths, limits = row_intervals(table, times, values, is_energy=is_energy)
    parts = parts_per_hour(starts, lengths) if (np.append(starts, lengths) % HOUR).any() else 1
    row, part = covered_parts(starts, lengths, HOUR / parts)
    least = np.full((part.max() // parts + 1) * parts, np.nan)
    np.fmin.at(least, part, limits[row])
    utc = origin + HOUR * np.arange(len(least) // parts, dtype=float)
    wall = utc + times.clock.offset_at(utc)
    filled = _with_gaps_filled(least, LONGEST_REPAIR_HOURS * parts) if table.source.repairs("gaps") else least
    means = filled.reshape(-1, parts).mean(axis=1)
    if (repaired := np.isnan(least).reshape(-1, parts).any(axis=1) & ~np.isnan(means)).any():
        when = list_times(wall[repaired])
        table.note(f"Filled gaps in {count_of(repaired, 'hour')} with the lower of the limits beside them: {when}.")
    if parts > 1:
        table.note(f"It is read by the {60 // parts} minutes. A longer step takes the least limit within it.")
    deviations = filled.reshape(-1, parts) - means[:, None] if parts > 1 else None
    return HourlyValues(utc, wall, means, deviations, repaired)


def _with_gaps_filled(limits: Floats, longest: int) -> Floats:
    series, missing = pd.Series(limits), np.isnan(limits)
    gap = np.cumsum(~missing)
    short = np.bincount(gap, missing)[gap] <= longest
    return np.where(missing & short, np.fmin(series.ffill().to_numpy(), series.bfill().to_numpy()), limits)
