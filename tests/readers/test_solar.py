"""Solar output from PVWatts and from other series."""

import re

import numpy as np
import pandas as pd
import pytest
from simulate import write_pvwatts

from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.readers import read_series
from gridlot.scenarios.settings.sources import Source
from gridlot.simulator.assembly.world import prepare

STARTS = pd.date_range("2024-06-01", periods=48, freq="h")
SUN_KW = 50 * np.maximum(np.sin((STARTS.hour.to_numpy() - 6) * np.pi / 12), 0).round(3)


def read(path, **columns):
    pd.DataFrame({"time": STARTS, **columns}).to_csv(path, index=False)
    return read_series(Source(file=path), "solar")


def test_the_denver_export_adds_up_to_its_own_total(data):
    series = read_series(Source(file=data / "solar/pvwatts_denver.csv"), "solar")
    assert (1e6 * series.values.sum(), series.rated_mw) == pytest.approx((6023671.24, 0.004))


def test_pvwatts_gives_its_ac_output_and_a_size_that_is_checked(tmp_path):
    path, watts = write_pvwatts(tmp_path / "pv.csv", 7.5)
    series = read_series(Source(file=path, timezone="Europe/Berlin"), "solar")
    assert (1e6 * series.values.to_numpy(), series.rated_mw) == (pytest.approx(watts.ravel()), 0.0075)
    text = (tmp_path / "pv.csv").read_text()
    (tmp_path / "pv.csv").write_text(re.sub(r"(?m)^(\d+),(\d+),(\d+),", r"\1.0,\2.0,\3.0,", text))
    assert read_series(Source(file=path), "solar").values.equals(series.values)
    for size, problem in (("7500", "from a system of 7500 kW"), ("large", "no number of kW")):
        (tmp_path / "pv.csv").write_text(text.replace(",7.5,,,,", f",{size},,,,"))
        with pytest.raises(InputError, match=problem):
            read_series(Source(file=path), "solar")


def test_the_output_is_told_from_load_and_weather_and_its_zeros_are_kept(tmp_path):
    series = read(
        tmp_path / "a.csv", **{"Load (kW)": 80 + SUN_KW, "GHI": 20 * SUN_KW, "PV (kW)": SUN_KW - 0.1 * (SUN_KW == 0)}
    )
    assert 1000 * series.values.to_numpy() == pytest.approx(SUN_KW)
    assert any("small negative values for 0" in note for note in series.notes)


def test_what_cannot_be_solar_output_is_refused_or_pointed_out(tmp_path):
    with pytest.raises(InputError, match="as a positive number"):
        read(tmp_path / "a.csv", pv_kw=-SUN_KW)
    with pytest.raises(InputError, match="no column looks like the solar output"):
        read(tmp_path / "b.csv", load_kw=SUN_KW)
    assert any("peaks at 19:00" in note for note in read(tmp_path / "c.csv", pv_kw=np.roll(SUN_KW, 7)).notes)
    with pytest.raises(InputError, match="solar_mw scales a series"):
        load_scenario("paper", {"nodes.2.solar_mw": 5})


def test_another_series_is_scaled_by_its_peak_and_lends_its_days_to_other_years(tmp_path):
    read(tmp_path / "a.csv", pv_kw=SUN_KW * np.repeat([1, 0.5], 24))
    node = {"tariff": {"energy": 0.1}, "solar": str(tmp_path / "a.csv"), "solar_mw": 2}
    world = prepare(load_scenario({"nodes": {"site": node}}, {"calendar.start": "2030-06-01"}))
    assert [world.day(day).nodes[0].market.solar_mw.max() for day in (1, 2, 3)] == pytest.approx([2, 1, 1.5])
