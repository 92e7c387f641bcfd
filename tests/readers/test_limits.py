"""A limit on power as a series: no repair may raise it."""

from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from gridlot.scenarios import InputError
from gridlot.scenarios.readers import read_series
from gridlot.simulator.cli import app

KW = [100 + hour for hour in range(24)]


@pytest.fixture
def limit(source):
    return lambda content, **options: read_series(source(content, **options), "limit")


def rows(values, minutes=60, header="time,limit", dated=True):
    starts = np.datetime64("2024-03-04T00:00") + minutes * np.arange(len(values))
    lines = (f"{str(start)[0 if dated else 11 :]},{value}" for start, value in zip(starts, values, strict=True))
    return [header, *(line for line in lines if not line.endswith("None"))]


@pytest.mark.parametrize(
    ("header", "mw"),
    [("limit", 0.1), ("x", 0.1), ("Headroom (MW)", 100), ("capacity_kw", 0.1), ("Spare MVA", 100), ("Rating kVA", 0.1)],
)
def test_a_limit_is_in_kw_unless_its_file_names_a_unit(limit, header, mw):
    assert limit(rows(KW, header=f"time,{header}")).values.iloc[0] == pytest.approx(mw)


def test_the_limit_is_found_beside_a_load_and_two_limits_need_a_choice(limit):
    lines = rows([f"{kw + 5},{kw}" for kw in KW], header="time,Feeder load (kW),Spare capacity (kW)")
    assert (1000 * limit(lines).values).tolist() == pytest.approx(KW)
    with pytest.raises(InputError, match="several columns could be the limit"):
        limit(["time,import limit,export limit", *lines[1:]])
    with pytest.raises(InputError, match="is not a power"):
        limit(rows(KW, header="time,Limit (A)"))


def test_zeros_are_real_and_negative_limits_become_zero(limit):
    series = limit(rows([*KW[:5], 0, 106, -20, -999, *KW[9:]]))
    assert (1000 * series.values[4:10]).tolist() == pytest.approx([104, 0, 106, 0, 0, 109])
    assert "Took 2 negative limits for 0, first in row 9." in series.notes
    with pytest.raises(InputError, match=r"row 2: .* is a negative limit"):
        limit(rows([-1, *KW[1:]]), no_repair="negatives")


@pytest.mark.parametrize("minutes", [60, 30, 15, 5])
@pytest.mark.parametrize("gap", [None, ""])
def test_a_gap_takes_the_lower_of_its_neighbours(limit, minutes, gap):
    values = [200] * (24 * 60 // minutes)
    values[8:15] = [0, gap, gap, 200, 90, gap, 150]
    day = limit(rows(values, minutes)).days()[date(2024, 3, 4)]
    found = 1000 * (day.values if day.within is None else day.within)
    assert len(found) == len(values) and found[8:15].tolist() == pytest.approx([0, 0, 0, 200, 90, 90, 150], abs=0)


def test_a_long_gap_drops_its_day(limit):
    assert limit(rows([*KW[:8], *[None] * 4, *KW[12:], *KW])).complete == (date(2024, 3, 5),)


def test_rows_shorter_than_five_minutes_give_their_least(limit):
    assert limit(rows([100, 20, *[100] * 1438], 1)).within[0, :2].tolist() == [0.02, 0.1]


@pytest.mark.parametrize(
    "lines",
    [
        ["hour,limit_kw", *(f"{hour},{kw}" for hour, kw in enumerate(KW))],
        ["Hour ending;Headroom", *(f"{hour};{kw},0" for hour, kw in enumerate(KW, 1))],
        [f"{hour},{kw}" for hour, kw in enumerate(KW)],
        ["period,limit", *(f"{period},{kw}" for period, kw in enumerate(np.repeat(KW, 2), 1))],
        rows(KW, dated=False),
        rows(np.repeat(KW, 4), 15, dated=False),
    ],
)
def test_a_day_without_a_date_holds_on_every_day(limit, lines):
    series = limit(lines, timezone="America/Denver", first="2024-03-10")
    (day,) = series.days().values()
    assert series.every_day and series.utc_offset_s is None
    assert day.clock.tolist() == list(range(24)) and (1000 * day.values).tolist() == pytest.approx(KW)


def test_a_day_without_a_date_must_be_whole_and_a_dated_day_is_only_that_day(limit):
    with pytest.raises(InputError, match="does not cover one day"):
        limit(rows(KW[:20], dated=False))
    assert not limit(rows(KW)).every_day


@pytest.mark.parametrize(("dated", "start"), [(True, "2024-03-04T"), (False, "")])
def test_read_prints_a_limit_at_its_own_interval(source, dated, start):
    file = source(rows([40, 80] * 24, 30, dated=dated)).file
    printed = CliRunner().invoke(app, ["read", "limit", str(file)]).stdout.splitlines()
    assert printed[:3] == ["start,mw", f"{start}00:00:00,0.04", f"{start}00:30:00,0.08"] and len(printed) == 49
