"""The dated files of a scenario are aligned to the same instants, whatever their zones and their pieces."""

import random
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from reader_kit import SAMPLES, zipped
from simulate import simulate

from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator.assembly.world import prepare

FLEET = {"lots": 1, "arrivals_per_day": 5, "chargers": 5}


def world(scenario, overrides=None):
    return prepare(load_scenario(scenario, {"fleet": FLEET, **(overrides or {})}))


def first_hour(found, node=0):
    market = found.day(1).nodes[node].market
    return market.outlook.da_price[0], market.rt_price[0], market.fixed_mw[0]


def node(da, rt, load, **more):
    sources = {"day_ahead_prices": da, "real_time_prices": rt, "load": load}
    tables = {key: {"file": one} if isinstance(one, str) else one for key, one in sources.items()}
    return {key: table | {"file": SAMPLES / table["file"]} for key, table in tables.items()} | {"fixed_share": 1} | more


@pytest.mark.parametrize("name", ["tz_prices.toml", "tz_load.toml"])
def test_a_file_in_utc_is_converted_to_the_zone_of_the_day_ahead_prices(name):
    found = world(SAMPLES / name)
    assert first_hour(found) == (100, 100, 1000)
    assert any(note.endswith("utc.csv is converted to the time zone of tz_da_cet.csv.") for note in found.notes)
    assert not any("those of UTC" in note for note in found.notes)


BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("files", "hour"),
    [
        (("tz_rt_utc.csv", "tz_rt_cet.csv", "tz_load_cet.csv"), (101, 101, 1010)),
        (
            ({"file": "tz_da_cet.csv", "timezone": "Europe/Athens"}, "tz_rt_utc.csv", "tz_load_cet.csv"),
            (123, 123, 1230),
        ),
        (({"file": "tz_da_nozone.csv", **BERLIN}, "tz_rt_utc.csv", "tz_load_utc.csv"), (100, 100, 1000)),
        (("tz_rt_utc.csv", {"file": "tz_da_nozone.csv", **BERLIN}, "tz_load_utc.csv"), (100, 100, 1000)),
        (("tz_da_nozone.csv", "tz_rt_cet.csv", "tz_load_cet.csv"), (100, 100, 1000)),
        (("tz_da_cet.csv", {"file": "tz_da_nozone.csv", "timezone": "UTC"}, "tz_load_cet.csv"), (100, 123, 1000)),
    ],
)
def test_days_are_those_of_the_day_ahead_file_unless_timezone_says_otherwise(files, hour):
    assert first_hour(world({"nodes": {"A": node(*files)}})) == hour


@pytest.mark.parametrize(
    "files",
    [
        ("tz_da_nozone.csv", "tz_rt_utc.csv", "tz_load_cet.csv"),
        ("tz_da_nozone.csv", "tz_rt_cet.csv", "tz_load_utc.csv"),
        ("tz_rt_utc.csv", "tz_da_nozone.csv", "tz_load_utc.csv"),
    ],
)
def test_a_file_with_no_zone_cannot_be_aligned_with_one_in_utc(files):
    with pytest.raises(InputError, match=r"tz_da_nozone.csv names no time zone and .*utc.csv is in UTC.*`timezone`"):
        world({"nodes": {"A": node(*files)}})


def test_nodes_in_different_zones_are_refused_until_given_one():
    nodes = {
        name: node(da, "tz_rt_cet.csv", "tz_load_cet.csv")
        for name, da in (("A", "tz_da_cet.csv"), ("B", "tz_rt_utc.csv"))
    }
    with pytest.raises(InputError, match=r"Nodes A and B are in different time zones.*`timezone`"):
        world({"nodes": nodes})
    assert first_hour(world({"nodes": nodes}, {"nodes.B.day_ahead_prices": BERLIN}), 1) == (100, 100, 1000)


@pytest.mark.parametrize(
    ("arrival", "mode", "hour"),
    [("08:00-08:00", "replay", 17), ("08:00-08:00", "resample", 8), ("08:00Z", "resample", 9)],
)
def test_resampled_cars_keep_their_own_local_hours(tmp_path, arrival, mode, hour):
    (tmp_path / "log.csv").write_text(f"start,duration h,kwh\n2023-01-29T{arrival},2,5\n")
    sessions = {"file": tmp_path / "log.csv", "mode": mode}
    found = world({"nodes": {"A": node("tz_da_cet.csv", "tz_rt_cet.csv", "tz_load_cet.csv", sessions=sessions)}})
    assert set(found.day(1).nodes[0].lots[0].cars.arrival) == {hour}


def test_without_price_files_a_load_in_utc_takes_the_zone_of_the_log(tmp_path):
    (tmp_path / "log.csv").write_text("start,duration h,kwh\n2023-01-29T08:00+01:00,2,5\n")
    keys = {"load": SAMPLES / "tz_load_utc.csv", "sessions": tmp_path / "log.csv", "fixed_share": 1}
    assert first_hour(world({"nodes": {"2": keys}}))[2] == pytest.approx(1000)


def test_unzoned_files_whose_clocks_change_differently(tmp_path):
    def save(name, column, zone):
        starts = pd.date_range("2024-03-01", "2024-04-05", freq="h", tz=zone, inclusive="left").tz_localize(None)
        pd.DataFrame({"time": starts, column: 50}).to_csv(tmp_path / name, index=False)
        return str(tmp_path / name)

    local, steady = save("local.csv", "price", "America/Chicago"), save("steady.csv", "price", "UTC")
    load = save("load.csv", "mw", "UTC")
    with pytest.raises(InputError, match=r"2024-03-10 has 23 hours in local.csv, but 24 in steady.csv.*`written_in`"):
        world({"nodes": {"A": node(local, steady, load)}})
    assert any(note.startswith("Warning") for note in world({"nodes": {"A": node(local, local, load)}}).notes)


HOMES = ["America/Los_Angeles", "Europe/London", "Australia/Sydney"]
ZONES = [*HOMES, "UTC", "Etc/GMT+5", "Europe/Berlin", "Asia/Tokyo", "America/New_York", "Pacific/Auckland"]


@cache
def year(home):
    """A year of each input, as instants and values."""
    rng = np.random.default_rng(0)
    starts = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz=home, inclusive="left")
    arrivals = starts[::7] + pd.to_timedelta(rng.integers(0, 60, len(starts[::7])), "min")
    stays = {"arrival": arrivals, "departure": arrivals + pd.to_timedelta(rng.integers(90, 900, len(arrivals)), "min")}
    return {
        "day_ahead_prices": pd.DataFrame({"start": starts, "price": rng.uniform(20, 90, len(starts)).round(2)}),
        "real_time_prices": pd.DataFrame({"start": starts, "price": rng.uniform(-5, 150, len(starts)).round(2)}),
        "load": pd.DataFrame({"start": starts, "mw": rng.uniform(900, 1100, len(starts)).round(1)}),
        "sessions": pd.DataFrame({**stays, "kwh": rng.uniform(2, 15, len(arrivals)).round(2)}),
    }


def written(table, zone, labelled):
    times = {name: table[name].dt.tz_convert(zone) for name in table.select_dtypes("datetimetz")}
    return table.assign(**{name: one if labelled else one.dt.tz_localize(None) for name, one in times.items()})


def in_pieces(table, folder, rng):
    """Cut a table at random rows, with some overlap, into files in no order, and name them in one of four ways."""
    cuts = [0, *sorted(rng.sample(range(1, len(table)), rng.randrange(8))), len(table)]
    texts = [table[first : last + rng.choice([0, 0, 30])].to_csv(index=False) for first, last in pairwise(cuts)]
    rng.shuffle(texts)
    folder.mkdir()
    files = [folder / f"{number}.csv" for number in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    folder.with_suffix(".zip").write_bytes(zipped(**{file.name: text for file, text in zip(files, texts, strict=True)}))
    return rng.choice([files, folder, folder / "*.csv", folder.with_suffix(".zip")])


def backtest(sources):
    """What every day is made from, and the hours of the days around each clock change."""
    found = world({"nodes": {"hub": sources}, "calendar": {"consecutive": True}})
    market, lot, timeline = found.design.markets["hub"], found.lots["hub"][0], found.timeline
    series = [day.values.tolist() for day in (*market.da_days, *market.rt_days, *market._load_days.values())]
    cars = [lot.arrivals(1, timeline, day) for day in range(1, timeline.days + 1)]
    stays = [(one.arrival.tolist(), one.departure.tolist(), one.need_kwh.tolist()) for one in cars]
    hours = [simulate(found, ["dynamic"], range(day - 1, day + 2))[0] for day in timeline.odd_clocks]
    return (list(timeline.dates), series, stays), pd.concat(hours)


@pytest.fixture(scope="module")
def plain_backtest(home, tmp_path_factory):
    """The backtest on one file for each input, in the home zone."""
    folder = tmp_path_factory.mktemp("plain")
    for key, table in year(home).items():
        table.to_csv(folder / f"{key}.csv", index=False)
    return backtest({key: folder / f"{key}.csv" for key in year(home)})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("home", HOMES, scope="module")
@pytest.mark.default_seeds(home=HOMES[1:2], seed=[0])
def test_a_year_in_random_zones_and_pieces_gives_the_same_backtest(tmp_path, plain_backtest, home, seed):
    inputs, hours = plain_backtest
    assert (len(inputs[0]), len(hours)) == (365, 6 * 24)
    rng, sources = random.Random(f"{home} {seed}"), {}
    for key, table in year(home).items():
        is_reference = key == "day_ahead_prices"
        zone = home if is_reference and seed % 2 else rng.choice(ZONES)
        # A log without offsets cannot say in which of a repeated hour a car came.
        labelled = rng.random() < 0.5 or (key == "sessions" and not zone.endswith(("UTC", "+5", "Tokyo")))
        options = {} if labelled else {"written_in" if is_reference else rng.choice(["written_in", "timezone"]): zone}
        if is_reference and zone != home:
            options["timezone"] = home
        sources[key] = {"file": in_pieces(written(table, zone, labelled), tmp_path / key, rng), **options}
    found_inputs, found_hours = backtest(sources)
    assert found_inputs == inputs, sources
    pd.testing.assert_frame_equal(found_hours, hours, check_exact=True)
