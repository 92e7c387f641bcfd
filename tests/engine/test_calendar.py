"""Consecutive days, clock changes, replayed logs and backtests."""

import json

import numpy as np
import pandas as pd
import pytest
from simulate import SMALL, WHOLESALE, assert_balanced, simulate, world, write_cars

from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import MarketModel, run

QUICK = [name for name in WHOLESALE if name != "directed"]
NIGHTS = {**SMALL, "fleet.chargers": 30}


@pytest.mark.parametrize("foresight", ["full", "parked"])
@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
def test_energy_and_money_balance_across_midnight(planning, foresight):
    nights = world("overnight", {**NIGHTS, "fleet.planning": planning, "fleet.foresight": foresight})
    hours, days = simulate(nights, QUICK, days=range(1, 4))
    assert_balanced(hours, days)
    assert (days.query("policy == 'dynamic'")["carried_kwh"] > 0).all()
    assert (hours.query("day > 1 and hour == 3")["cars_parked"] == 60 * 1500).all()
    if (planning, foresight) == ("per-vehicle", "full"):
        assert days["cars_short"].sum() == 0


def test_next_day_and_run_continue_as_a_batch_does():
    scenario = load_scenario("overnight", NIGHTS)
    hours, _ = simulate(world(scenario), ["dynamic"], days=[1, 2, 3])
    expected = hours.query("day == 3").reset_index(drop=True)
    results = run(scenario, solver="curve", day=3)
    pd.testing.assert_frame_equal(results.hours, expected, check_exact=True)
    cars = results.vehicles
    assert (cars["arrival"] < 0).sum() == (cars["departure"] > 24).sum() == 120
    assert cars["need_kwh"].to_numpy() == pytest.approx(
        cars[["delivered_kwh", "short_kwh", "carried_kwh"]].sum(axis=1).to_numpy()
    )

    model = MarketModel(scenario, solver="curve").next_day().next_day()
    model.run_model()
    assert [hour.ev_mw for node in model.aggregators for hour in node.statements] == expected["ev_mw"].tolist()
    assert json.loads(json.dumps(model.carry_over())) == model.carry_over()


def write_series(path, stamps, values, column):
    pd.DataFrame({"start": [stamp.isoformat() for stamp in stamps], column: values}).to_csv(path, index=False)
    return str(path)


def backtest(folder, first_day, days=36, *, change=lambda table: table, **settings):
    """A node with made-up prices and load in New York, and the table that they came from."""
    folder.mkdir(exist_ok=True)
    start = pd.Timestamp(first_day, tz="America/New_York")
    stamps = pd.date_range(start, start + pd.DateOffset(days=days), freq="h", inclusive="left")
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"da": 40 + 15 * np.sin(stamps.hour / 4) + rng.normal(0, 5, len(stamps))}, index=stamps)
    table = change(
        table.assign(rt=table["da"] + rng.standard_t(2, len(stamps)) * 5, mw=rng.uniform(1900, 2100, len(stamps)))
    )
    node = {
        "day_ahead_prices": write_series(folder / "da.csv", stamps, table["da"].to_numpy(), "price"),
        "real_time_prices": write_series(folder / "rt.csv", stamps, table["rt"].to_numpy(), "price"),
        "load": write_series(folder / "load.csv", stamps, table["mw"].to_numpy(), "mw"),
    }
    return {"nodes": {"hub": node}, **settings}, table


def test_a_backtest_builds_each_day_from_the_days_before(tmp_path):
    scenario, table = backtest(tmp_path, "2024-06-01", days=45)
    replay = world(scenario, {**SMALL, "fleet.chargers": 60})
    assert replay.days_available == 17
    hours, days = simulate(replay, ["adhoc", "dynamic"], days=range(1, 18))
    assert days["date"].iloc[[0, -1]].tolist() == ["2024-06-29", "2024-07-15"]
    da, rt, mw = (table[name].to_numpy().reshape(45, 24) for name in ("da", "rt", "mw"))
    last, even = hours.query("day == 17 and policy == 'dynamic'"), hours.query("3 <= day < 17 and policy == 'adhoc'")
    assert last["rt_price"].to_numpy() == pytest.approx(rt[44])
    assert last["fixed_mw"].to_numpy() == pytest.approx(0.9 * mw[44])
    assert last["da_mw"].to_numpy() == pytest.approx(
        (even["fixed_mw"] + even["ev_mw"]).groupby(even["hour"]).mean().to_numpy()
    )
    assert last["rt_high"].to_numpy() == pytest.approx(da[44] + np.quantile((rt - da)[16:44], 0.9, axis=0))
    assert (hours.groupby(["day", "hour"])["da_mw"].nunique() == 1).all()
    with pytest.raises(InputError, match="no day 18"):
        replay.day(18)


@pytest.mark.parametrize(("cut", "tomorrow_differs"), [("2024-06-30 20:00", False), ("2024-06-30 12:00", True)])
def test_a_backtest_sees_no_later_price_or_load(tmp_path, cut, tomorrow_differs):
    """Tomorrow's day-ahead prices are known from 13:00, so they are changed only for the cut before then."""
    cut = pd.Timestamp(cut, tz="America/New_York")

    def another_future(table):
        table.loc[cut:, ["rt", "mw"]] *= [0.1, 1.1]
        table.loc["2024-07-01" if tomorrow_differs else "2024-07-02" :, "da"] *= 3
        return table

    outcomes = []
    for name, change in (("one", lambda table: table), ("other", another_future)):
        scenario, _ = backtest(tmp_path / name, "2024-06-01", change=change, calendar={"consecutive": True})
        hours, _ = simulate(
            world(scenario, NIGHTS | {"fleet.latest_departure": 40, "fleet.departure_mean": 30}), QUICK, days=[1, 2]
        )
        outcomes.append(hours.query(f"day == 1 or hour <= {cut.hour}").set_index("policy"))
    changed = {policy for policy in QUICK if not outcomes[0].loc[policy].equals(outcomes[1].loc[policy])}
    assert changed == {"hindsight"}


def test_tomorrows_prices_are_todays_until_its_market_clears(tmp_path):
    scenario, table = backtest(tmp_path, "2024-06-01", calendar={"consecutive": True, "clearing_time": 15})
    market, da = world(scenario, SMALL).day(1).nodes[0].market, table["da"].to_numpy().reshape(-1, 24)
    assert market.known_at(14).da_price == pytest.approx(np.tile(da[28], 2))
    assert market.known_at(15).da_price == pytest.approx(da[28:30].ravel())


@pytest.mark.parametrize(("first_day", "length"), [("2024-02-09", 23), ("2024-10-04", 25)])
def test_energy_and_money_balance_across_a_clock_change(tmp_path, first_day, length):
    scenario, table = backtest(tmp_path, first_day, calendar={"consecutive": True})
    scenario["nodes"]["hub"]["sessions"] = write_cars(
        tmp_path / "cars.csv", [(22, 30, 500), (18, 31.5, 40), (9, 17, 30)]
    )
    scenario["nodes"]["3"] = {"fleet": {"arrivals_per_day": 20}}
    hours, days = simulate(world(scenario), QUICK, days=range(1, 6))
    assert hours.query("policy == 'flat'").groupby(["node", "day"]).size().tolist() == [24, 24, length, 24, 24] * 2
    assert_balanced(hours, days)
    hub = days.query("node == 'hub' and policy == 'dynamic'")
    night_hours = np.array([8, 8 + length - 24, 8, 8, 8])
    assert hub["need_kwh"].to_numpy() == pytest.approx(100 * (11.5 * night_hours + 70))
    assert hub["cars_short"].sum() == 0
    replayed = hours.query("node == 'hub' and policy == 'flat'")["rt_price"]
    assert replayed.to_numpy() == pytest.approx(table["rt"].to_numpy()[28 * 24 :][: len(replayed)])


def test_files_that_share_too_few_days_are_refused(tmp_path):
    with pytest.raises(InputError, match="share 28 complete days"):
        world(backtest(tmp_path, "2024-06-01", days=28)[0])


@pytest.fixture
def log(tmp_path):
    stays = [("2024-06-29 20:00", "2024-06-30 07:00", 30), ("2024-07-01 08:30", "2024-07-01 16:00", 10)]
    return write_cars(tmp_path / "log.csv", stays)


def test_a_log_is_replayed_by_date_or_resampled(log):
    replay = world("paper", {"nodes.2.sessions": log, "calendar.consecutive": True, "fleet.planning": "per-vehicle"})
    assert replay.days_available == 3
    days = simulate(replay, ["dynamic"], days=[1, 2, 3])[1].query("node == '2'")
    assert days[["date", "cars"]].to_numpy().tolist() == [["2024-06-29", 100], ["2024-06-30", 0], ["2024-07-01", 100]]
    assert days["ev_mwh"].sum() == pytest.approx(4.0)

    resampled = world("paper", {"nodes.2.sessions": {"file": log, "mode": "resample"}, "fleet.arrivals_per_day": 500})
    assert resampled.days_available is None
    assert any("1 of 2 cars stay past midnight" in note for note in resampled.notes)
    cars = resampled.day(9).nodes[0].lots[0].cars
    assert (len(cars), set(cars.departure)) == (500, {16, 24})


def test_a_log_and_prices_meet_by_date(tmp_path, log):
    scenario, _ = backtest(tmp_path / "summer", "2024-05-20", days=50)
    assert [str(world(scenario, {"nodes.hub.sessions": log}).day(day).date) for day in (1, 3)] == [
        "2024-06-29",
        "2024-07-01",
    ]
    with pytest.raises(InputError, match=r"share no date.*resample"):
        world(backtest(tmp_path / "winter", "2024-01-01")[0], {"nodes.hub.sessions": log})


def test_the_norwegian_log_keeps_its_cars_overnight(data):
    sessions = {"file": str(data / "sessions/norway_apartment_ev_charging_reports.csv"), "from": "2019-10-01"}
    homes = world({"calendar": {"consecutive": True}, "nodes": {"2": {"sessions": sessions}}})
    hours, days = simulate(homes, ["dynamic", "adhoc"], days=range(1, 41))
    assert_balanced(hours, days)
    assert (days["carried_kwh"] > 0).mean() > 0.9
    assert days["cars_short"].sum() == 0


def test_the_year_of_pjm_prices_has_both_clock_changes(data):
    node = {
        key: str(data / f"prices/pjm_{market}_hrl_lmps_ALDENE_2025-2026.csv")
        for key, market in (("day_ahead_prices", "da"), ("real_time_prices", "rt"))
    }
    year = world({"nodes": {"2": node}}, SMALL)
    assert year.days_available == 364 - 28
    hours, days = simulate(year, ["forecast"], days=range(1, year.days_available + 1))
    lengths = hours.groupby("day").size().set_axis(days["date"])
    assert lengths[lengths != 24].to_dict() == {"2025-11-02": 25, "2026-03-08": 23}
    assert_balanced(hours, days)
