"""Sites at the end of their data, with exports that pay a premium or cost money, and with kWh that roll over."""

import errno
import tempfile
from itertools import product

import numpy as np
import pandas as pd
import pytest
from simulate import NET_MW, SMALL, covering_mixes, write_pvwatts
from test_exports import bill_lp, random_site
from test_rates import bill

from gridlot.market.billing.export_premium import CostedSchedule, choose_export_steps
from gridlot.market.billing.minimum_bill_lp import minimum_bill_lp
from gridlot.market.policies import POLICIES
from gridlot.results.sections.cautions import CautionTopic
from gridlot.results.sections.overview.base import all_cautions
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch, run
from gridlot.simulator.assembly.world import prepare

EVENINGS = np.where(np.isin(np.arange(24), (18, 19)), 80.0, 30.0)


@pytest.fixture
def site(tmp_path):
    """A site with the same building and the same cars, as (arrival, departure, kWh), on each of some days."""

    def make(tariff, keys=(), load_kw=EVENINGS, cars=(), start="2025-06-02", days=3, **node):
        starts = pd.date_range(start, periods=len(load_kw) * days, freq=f"{24 * 60 // len(load_kw)}min")
        pd.DataFrame({"start": starts, "load_kw": np.tile(load_kw, days)}).to_csv(tmp_path / "load.csv", index=False)
        stays = [
            (*(day + pd.Timedelta(hours=hour) for hour in car[:2]), car[2])
            for day, car in product(pd.date_range(start, periods=days), cars)
        ]
        pd.DataFrame(stays, columns=["arrival", "departure", "kwh"]).to_csv(tmp_path / "log.csv", index=False)
        node |= {"tariff": tariff, "load": str(tmp_path / "load.csv")} | (
            {"sessions": str(tmp_path / "log.csv")} if cars else {}
        )
        fleet = {"chargers": 8, "charger_kw": 11, "lots": int(bool(cars))}
        return load_scenario({"fleet": fleet, "nodes": {"site": node}}, dict(keys))

    return make


def left_at_the_end(results):
    return [caution.text for caution in all_cautions(results) if caution.topic is CautionTopic.LEFT_AT_THE_END]


def bills(scenario, *policies, days=None):
    results = batch(scenario, days, policies=policies or ["tariff"], workers=1)
    return results, results.bills().groupby("policy")["bill"].sum()


@pytest.mark.parametrize(
    ("start", "keys", "lodger"),
    [
        ("2025-06-02", {"fleet.foresight": "parked"}, False),
        ("2025-06-02", {"calendar.step_minutes": 30}, False),
        ("2025-06-02", {}, True),
        ("2025-06-28", {}, False),
        ("2025-06-29", {}, False),
    ],
)
def test_no_day_lets_the_peak_go_for_want_of_tomorrows_cars(site, start, keys, lodger):
    cars = [(8, 23, 30)] * 4 + [(22, 47, 1)] * lodger
    results, _ = bills(site({"energy": 0.1, "demand": 20}, keys | {"fleet.v2g_share": 1}, cars=cars, start=start))
    assert results.bills()["demand_kw"].max() < 52 and not results.days["short_kwh"].any()


def test_a_log_that_ends_with_its_month_raises_no_peak_to_spare_the_next(site):
    tariff = {"energy": 0.1, "demand": 14, "rates": [{"from": 16, "to": 21, "demand": 9}]}
    peaks = []
    for days in (4, 35):
        scenario = site(tariff, load_kw=0 * EVENINGS, cars=[(16, 31, 80)] * 4, start="2025-06-27", days=days)
        peaks.append(bills(scenario, days=4)[0].bills()["demand_charge"][0])
    assert peaks[0] == pytest.approx(peaks[1])


def test_under_every_policy_a_battery_ends_the_data_as_it_began_and_a_shorter_run_says_if_not(site):
    tariff = {"energy": 0.05, "net_metering": True, "rates": [{"from": 18, "to": 23, "energy": 0.4}]}
    scenario = site(tariff, storage={"mw": 0.05, "mwh": 0.2, "wear_cost": 0}, days=2)
    results, paid = bills(scenario, *POLICIES)
    assert results.days.query("day == 2")["stored_mwh"].to_numpy() == pytest.approx(0.1)
    assert paid["hindsight"] == pytest.approx(paid["tariff"]) and paid["tariff"] < paid["on-arrival"] - 100
    assert left_at_the_end(results) == []
    assert (
        "47.5 kWh under tariff, 100 kWh under on-arrival"
        in left_at_the_end(bills(scenario, "tariff", "on-arrival", days=1)[0])[0]
    )


def test_the_choice_of_export_steps_equals_trying_every_choice_car_by_car():
    gains = 0
    for seed in range(0, 40, 3):
        fleets, offer, prices, sells, fixed_mw, peaks = random_site(seed, 0.7)
        premium = np.random.default_rng(seed).choice(offer.steps, 3, replace=False)
        sells = np.where(np.isin(range(offer.steps), premium), 1.6 * prices, sells)

        def solve(prices, sells, offer=offer, fixed_mw=fixed_mw, peaks=peaks):
            plan = minimum_bill_lp(offer, prices, sells, fixed_mw, peaks, 1.0).plan
            net_mw = fixed_mw + offer.load_mw(plan)
            demand = sum(peak.tiers.cost(max(net_mw[peak.steps].max(), peak.paid_mw)) for peak in peaks)
            return CostedSchedule(None, net_mw, offer.wear(plan) + demand)

        reach = fixed_mw - offer.discharge_room_mw(), fixed_mw + offer.charge_room_mw()
        _, net_mw, other = choose_export_steps(solve, prices, sells, reach, np.arange(offer.steps), 0.0)
        each = []
        for slopes in product(*zip(prices[premium], sells[premium], strict=True)):
            buy, sell = prices.copy(), sells.copy()
            buy[premium] = sell[premium] = slopes
            each.append(bill_lp(fleets, offer.to_mw, buy, sell, fixed_mw, peaks))
        assert np.where(net_mw < 0, sells, prices) @ net_mw + other == pytest.approx(min(each), abs=2e-3), seed
        gains += min(each) < each[0] - 0.01
    assert gains > 5


def test_one_way_cars_leave_a_surplus_that_sells_for_more_than_they_pay(site):
    noon_kw = np.where(np.isin(np.arange(24), range(8, 14)), -20.0, 5.0)
    scenario = site({"energy": 0.1, "sell": 0.3}, load_kw=noon_kw, cars=[(8, 20, 30)], days=2)
    assert bills(scenario)[1]["tariff"] == pytest.approx(2 * (0.1 * (18 * 5 + 30) - 0.3 * 120))


def test_hourly_net_billing_cannot_be_gamed_within_the_hour(site, tmp_path):
    record = '{"energyratestructure": [[{"rate": 0.1, "sell": 0.2}]], "dgrules": "Net Billing Hourly"}'
    (tmp_path / "rate.json").write_text(record)
    keys = {"calendar.step_minutes": 30, "calendar.consecutive": False}
    scenario = site(
        str(tmp_path / "rate.json"), keys, 0 * EVENINGS, storage={"mw": 0.02, "mwh": 0.04, "wear_cost": 0}, days=1
    )
    results, paid = bills(scenario)
    halves = np.sign(results.steps["storage_mw"].to_numpy().round(9)).reshape(24, 2)
    assert (halves.prod(axis=1) >= 0).all()
    assert paid["tariff"] == pytest.approx(12 * 20 * (0.1 - 0.2 * 0.95**2), rel=0.01)


def test_solar_power_is_curtailed_where_exporting_costs_money_and_only_there(site, tmp_path):
    solar, _ = write_pvwatts(tmp_path / "pv.csv", 200)
    tariff = {"energy": 0.2, "sell": 0.05, "rates": [{"from": 11, "to": 14, "sell": -0.1}]}
    results, paid = bills(site(tariff, cars=[(8, 17, 20)], solar=solar), "tariff", "on-arrival")
    own, plain = (results.hours.query(f"policy == '{name}'").reset_index() for name in ("tariff", "on-arrival"))
    costly, curtailed_mw = own["hour"].isin([12, 13, 14]), plain["solar_mw"] - own["solar_mw"]
    assert own.eval(NET_MW)[costly].min() > -1e-12 and plain.eval(NET_MW)[costly].min() < -0.02
    assert not curtailed_mw[~costly].any() and own.eval(NET_MW)[curtailed_mw > 0].max() < 1e-12
    assert own["fixed_mw"].to_numpy() == pytest.approx(plain["fixed_mw"].to_numpy())
    assert results.days["solar_curtailed_mwh"].sum() == pytest.approx(curtailed_mw.sum())
    assert paid["tariff"] < paid["on-arrival"]


def test_a_battery_exports_no_more_than_its_period_can_use_where_a_surplus_only_rolls_over(site):
    tariff = {"energy": 0.1, "net_metering": True, "roll_over": True, "rates": [{"from": 16, "to": 21, "energy": 0.4}]}
    scenario = site(tariff, load_kw=np.full(24, 10.0), storage={"mw": 0.2, "mwh": 0.5, "wear_cost": 0})
    results, paid = bills(scenario)
    assert paid["tariff"] == pytest.approx(3 * 0.1 * (190 + 50 / 0.95**2))
    assert results.bills()["banked_kwh"].item() < 1e-6


def test_cars_take_what_is_banked_and_no_more(site):
    tariff = {"energy": 0.1, "net_metering": True, "roll_over": True, "rates": [{"from": 10, "to": 16, "energy": 0.4}]}
    noon_kw = np.where(np.isin(np.arange(24), range(10, 16)), -2.0, 0.0)
    _, paid = bills(site(tariff, load_kw=noon_kw, cars=[(8, 22, 40)]))
    assert paid["tariff"] == pytest.approx(3 * 0.1 * (40 - 12))
    results, _ = bills(site(tariff, load_kw=noon_kw))
    assert "rolled over: 36.0 kWh under tariff" in left_at_the_end(results)[0]


def test_policies_follow_a_rate_that_begins_on_the_half_hour(site):
    tariff = {"energy": 0.3, "rates": [{"from": 0.5, "to": 1.5, "energy": 0.1}]}
    scenario = site(tariff, {"calendar.step_minutes": 15}, 0 * EVENINGS, [(0.25, 6, 11)], days=1)
    assert bills(scenario, "tariff", "day-ahead", "hindsight", "dynamic")[1].to_numpy() == pytest.approx(1.1)
    hourly, paid = bills(load_scenario(scenario, {"calendar.step_minutes": 60}))
    assert paid["tariff"] == pytest.approx(11 * (0.3 + 0.1) / 2)
    assert any("change within steps of 60 minutes" in note for note in hourly.manifest["notes"])


FEATURES = ["half-hours", "battery", "v2g", "solar", "parked", "short steps", "exports"]


@pytest.mark.parametrize("rule", ["premium and costly exports", "roll-over"])
@pytest.mark.parametrize("mix", covering_mixes(FEATURES), ids=", ".join)
def test_in_any_mix_a_sites_bills_are_those_of_its_net_load_and_resume(site, mix, rule, tmp_path):
    tariff = {"energy": 0.1, "demand": 2, "sell": 0.02, "holidays": ["07-01"]}
    tariff["rates"] = [{"days": "weekdays", "from": 16 + 0.5 * ("half-hours" in mix), "to": 21, "energy": 0.3}]
    if rule == "roll-over":
        tariff |= {"net_metering": True, "roll_over": True}
    else:
        tariff["rates"] += [{"from": 18, "to": 19, "sell": 0.6}, {"from": 11, "to": 13, "sell": -0.05}]
    minutes = 30 if "short steps" in mix else 60
    keys = {"fleet.v2g_share": int("v2g" in mix), "fleet.foresight": "parked" if "parked" in mix else "full"}
    node = {"storage": {"mw": 0.03, "mwh": 0.06}} if "battery" in mix else {}
    node |= {"solar": write_pvwatts(tmp_path / "pv.csv", 100)[0]} if "solar" in mix else {}
    load_kw = EVENINGS / 4 - 40 * ("exports" in mix) * np.isin(np.arange(24), (9, 10, 11))
    scenario = site(
        tariff, keys | {"calendar.step_minutes": minutes}, load_kw, [(8, 20, 25), (17, 31, 40)], "2025-06-30", 2, **node
    )
    policies = ["tariff", "on-arrival"]
    batch(scenario, 1, policies=policies, workers=1, out=tmp_path / "out")
    results = batch(scenario, policies=policies, workers=1, out=tmp_path / "out", resume=True)
    paid = results.bills().groupby("policy")["bill"].sum()
    for policy, steps in (results.hours if minutes == 60 else results.steps).groupby("policy"):
        found, _ = bill(tariff, 1000 * steps.eval(NET_MW).to_numpy(), "2025-06-30", 60 // minutes)
        assert paid[policy] == pytest.approx(found["total"], abs=0.006)
    assert paid["tariff"] < paid["on-arrival"] and not results.days["short_kwh"].any()


@pytest.mark.parametrize("design", ["paper", "nodal"])
def test_a_node_in_a_market_may_export_and_curtail_if_it_has_a_tariff(design, tmp_path):
    load_mw = np.tile(np.where(np.isin(np.arange(24), (10, 11, 12, 13, 14, 15, 16)), -20, 300), 3)
    starts = pd.date_range("2025-06-02", periods=72, freq="h")
    pd.DataFrame({"start": starts, "MW": load_mw}).to_csv(tmp_path / "load.csv", index=False)
    keys = SMALL | {"market.design": design, "fleet.lots": 1, "nodes.2.load": str(tmp_path / "load.csv")}
    with pytest.raises(InputError, match="cannot be negative, unless it has a tariff"):
        prepare(load_scenario("paper", keys))
    keys |= {
        "nodes.2.tariff": {"energy": 0.1, "sell": -0.01},
        "nodes.2.fixed_share": 1,
        "fleet.planning": "per-vehicle",
    }
    keys |= {"nodes.2.solar": write_pvwatts(tmp_path / "pv.csv", 10_000)[0]}
    hours = run(load_scenario("paper", keys), policy="tariff").hours.query("node == '2'").set_index("hour")
    assert (hours["fixed_mw"][12], hours["solar_mw"][12]) == pytest.approx((-20, 0)) and hours["solar_mw"][10] > 0


def test_keys_that_do_nothing_on_a_site_are_named_and_do_nothing():
    plain = load_scenario({"nodes": {"site": {"tariff": {"energy": 0.1}}}}, {"fleet.arrivals_per_day": 5})
    idle = load_scenario(plain, {"operator.sees": "previous", "prices.cap": 500, "nodes.site.fixed_share": 0.5})
    one, other = (
        batch(scenario, 1, policies=["tariff", "dynamic", "forecast"], workers=1) for scenario in (plain, idle)
    )
    pd.testing.assert_frame_equal(*(each.days.drop(columns="fallback_hours") for each in (one, other)))
    assert [note for note in other.manifest["notes"] if note not in one.manifest["notes"]] == [
        "prices.cap and operator.sees have no effect without a wholesale market.",
        "nodes.site.fixed_share has no effect where the node has no load.",
    ]


def test_the_limit_on_cars_counts_those_of_a_replayed_log(site):
    many = {"fleet.lots": 6000, "fleet.identical_lots": False}
    assert len(prepare(site({"energy": 0.1}, many, cars=[(8, 9, 1)], days=1)).lots["site"]) == 6000
    with pytest.raises(InputError, match="5,400,000 cars in 6,000 lots"):
        prepare(site({"energy": 0.1}, many | {"fleet.arrivals_per_day": 1}, cars=[(8, 9, 1)] * 900, days=1))


@pytest.mark.parametrize(
    "words", ["run --out locked/a", "run", "batch --out locked", "sweep --vary mu2=1,2", "reproduce --out locked"]
)
def test_a_read_only_folder_is_refused_before_anything_is_prepared(gridlot, monkeypatch, tmp_path, words):
    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    (tmp_path / "locked").mkdir()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # permissions would not stop the root user
    monkeypatch.setattr("gridlot.simulator.assembly.world.find_nodes", None)
    status, _, said = gridlot(*words.split())
    assert status == 2 and "it is read-only, or you have no permission" in " ".join(said.split())
