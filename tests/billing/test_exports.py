"""Bills with exports, and the least bill of a site that can discharge."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog
from simulate import NET_MW, write_pvwatts
from two_way_oracles import assert_deliverable, program, random_battery, random_fleet, solved

from gridlot.market.billing.account import DemandCharge
from gridlot.market.billing.minimum_bill import minimum_bill
from gridlot.market.billing.minimum_bill_lp import minimum_bill_lp
from gridlot.market.flexibility.offer import Offer
from gridlot.market.flexibility.one_way.joint_flow import JointFlow
from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.basics.tariff import Tiers
from gridlot.simulator import batch


def bill_lp(fleets, to_mw, prices, sells, fixed_mw, peaks):
    """Every car, and then each step's energy charge and each peak, as the greatest of their linear pieces."""
    lps, steps = [program(fleet) for fleet in fleets], len(prices)
    load = sparse.hstack([scale * lp.load for scale, lp in zip(to_mw, lps, strict=True)]).toarray()
    own = np.eye(steps + len(peaks))
    rows = [np.hstack([rate[:, None] * load, -own[:steps]]) for rate in (prices, sells)]
    limits = [-prices * fixed_mw, -sells * fixed_mw]
    for place, peak in enumerate(peaks):
        rows.append(np.hstack([load, -own[[steps + place] * steps]])[peak.steps])
        limits.append(-fixed_mw[peak.steps])
    caps = sparse.block_diag([lp.caps for lp in lps]).toarray()
    equal = sparse.block_diag([sparse.vstack([lp.equal, lp.last[None]]) for lp in lps]).toarray()
    wear = [scale * lp.wear for scale, lp in zip(to_mw, lps, strict=True)]
    return linprog(
        np.concatenate([*wear, np.ones(steps), [peak.tiers.rates[0] for peak in peaks]]),
        np.vstack([*rows, np.pad(caps, ((0, 0), (0, len(own))))]),
        np.concatenate([*limits, *(np.full(lp.caps.shape[0], lp.cap) for lp in lps)]),
        np.pad(equal, ((0, 0), (0, len(own)))),
        np.concatenate([np.append(np.zeros(lp.equal.shape[0]), -solved(lp, -lp.last).fun) for lp in lps]),
        [*np.vstack([lp.bounds for lp in lps]), *[(None, None)] * steps, *((peak.paid_mw, None) for peak in peaks)],
    ).fun


def random_site(seed, share):
    rng = np.random.default_rng(seed)
    steps = int(rng.choice([3, 12, 30]))
    fleets = [random_fleet(rng, rng.integers(1, 7), steps, share=share) for _ in range(rng.integers(1, 3))]
    fleets += [random_battery(rng, steps)] * int(share > 0 and seed % 2)
    prices = rng.choice([80.0, 100, 300], steps)
    sells, fixed_mw = prices * rng.choice([0, 0.6, 1]), rng.uniform(-0.03, 0.04, steps)
    peaks = [
        DemandCharge(
            (rng.random(steps) < part) | (np.arange(steps) == 1),
            rng.choice([0, 0.025]),
            Tiers.flat(rng.choice([50, 900])),
        )
        for part in (1, 0.4)[: rng.integers(3)]
    ]
    offer = Offer([fleet.lot() for fleet in fleets], rng.integers(1, 4, len(fleets)) / 1000, prices)
    return fleets, offer, prices, sells, fixed_mw, peaks


def cost_of(net_mw, prices, sells, peaks):
    demand = sum(peak.tiers.cost(max(net_mw[peak.steps].max(), peak.paid_mw)) for peak in peaks)
    return np.maximum(prices * net_mw, sells * net_mw).sum() + demand


def test_the_minimum_bill_with_discharge_is_the_car_by_car_program():
    discharged = 0
    for seed in range(40):
        fleets, offer, prices, sells, fixed_mw, peaks = random_site(seed, 0.7)
        plan = minimum_bill_lp(offer, prices, sells, fixed_mw, peaks, 1.0).plan
        cost = cost_of(fixed_mw + offer.load_mw(plan), prices, sells, peaks) + offer.wear(plan)
        assert cost == pytest.approx(bill_lp(fleets, offer.to_mw, prices, sells, fixed_mw, peaks), abs=2e-3), seed
        assert_deliverable(fleets, offer, plan)
        discharged += plan.discharge_kwh.any()
    assert discharged > 20


def test_one_way_cars_take_a_solar_surplus_by_the_greedy_rule_and_both_methods_agree_on_tiers():
    for seed in range(40):
        fleets, offer, prices, sells, fixed_mw, peaks = random_site(seed, 0.0)
        lots = JointFlow(offer.lots, offer.to_mw, offer.steps)
        found = minimum_bill(lots, prices, fixed_mw, offer.charge_room_mw(), peaks, sells)
        expected = bill_lp(fleets, offer.to_mw, prices, sells, fixed_mw, peaks)
        assert cost_of(fixed_mw + found.ev_mw, prices, sells, peaks) == pytest.approx(expected, abs=1e-4), seed

        peaks = [peak._replace(tiers=Tiers(np.array([0.03, np.inf]), np.array([900.0, 60]))) for peak in peaks]
        greedy_mw = minimum_bill(lots, prices, fixed_mw, offer.charge_room_mw(), peaks, sells).ev_mw
        solved_mw = offer.load_mw(minimum_bill_lp(offer, prices, sells, fixed_mw, peaks, 1.0).plan)
        costs = [cost_of(fixed_mw + ev_mw, prices, sells, peaks) for ev_mw in (greedy_mw, solved_mw)]
        assert costs[0] == pytest.approx(costs[1], abs=2e-3), seed


def test_a_site_exports_only_where_its_tariff_pays():
    rates = [{"from": 12, "to": 18, "energy": 0.4}, {"from": 15, "to": 17, "sell": 0.35}]
    node = {"tariff": {"energy": 0.05, "demand": 1, "rates": rates}, "storage": {"mw": 0.05, "mwh": 0.1}}
    keys = {"fleet.arrivals_per_day": 6, "fleet.v2g_share": 1, "fleet.wear_cost": 0, "calendar.consecutive": False}
    results = batch(load_scenario({"nodes": {"site": node}}, keys), 2, policies=["tariff", "on-arrival"], workers=1)
    hours = results.hours.query("policy == 'tariff'")
    assert set(hours["hour"][hours.eval(NET_MW) < -1e-7]) == {16, 17}
    assert set(hours["price"][hours.eval(NET_MW) < -1e-7]) == {350}
    bills = results.bills().set_index("policy")
    assert bills["bill"]["tariff"] < bills["bill"]["on-arrival"] and not bills["short_kwh"].any()


def urdb(path, **fields):
    schedule = [[0] * 12 + [1] * 12] * 12
    structure = [[{"rate": 0.1, "sell": 0.03}], [{"rate": 0.2, "sell": 0.05}]]
    record = {"energyratestructure": structure, "energyweekdayschedule": schedule, "energyweekendschedule": schedule}
    path.write_text(json.dumps(record | fields))
    return str(path)


@pytest.mark.parametrize(
    ("fields", "energy"),
    [
        ({}, 12 * (5 * 0.1 - 2 * 0.03) + 12 * (1 * 0.2 - 4 * 0.05)),
        ({"dgrules": "Net Billing Instantaneous"}, 12 * (5 * 0.1 - 2 * 0.03) + 12 * (1 * 0.2 - 4 * 0.05)),
        ({"dgrules": "Net Billing Hourly"}, 12 * 3 * 0.1 - 12 * 3 * 0.05),
        ({"dgrules": "Net Metering"}, 12 * 3 * 0.1),
        ({"usenetmetering": True}, 12 * 3 * 0.1),
    ],
)
def test_exports_are_billed_by_the_tariffs_rule(fields, energy, gridlot, tmp_path):
    starts = pd.date_range("2024-01-01", periods=48, freq="30min")
    pd.DataFrame({"start": starts, "kW": [10, -4] * 12 + [2, -8] * 12}).to_csv("load.csv", index=False)
    status, output, notes = gridlot("bill", urdb(tmp_path / "rate.json", **fields), "load.csv")
    assert not status and "billed as exports" in notes
    assert json.loads(output)["energy"] == pytest.approx(energy, abs=0.005)


def test_a_rule_for_exports_that_cannot_be_billed_is_refused_only_where_there_may_be_any(tmp_path):
    node = {"tariff": urdb(tmp_path / "rate.json", dgrules="Buy All Sell All")}
    assert batch(load_scenario({"nodes": {"a": node}}, {"fleet.arrivals_per_day": 2}), 1, workers=1).finished
    with pytest.raises(InputError, match=r"Node a may export.*Buy All Sell All"):
        batch(load_scenario({"nodes": {"a": node | {"solar": write_pvwatts(tmp_path / "pv.csv")[0]}}}), 1)
    with pytest.raises(InputError, match="`sell` would be ignored"):
        load_scenario({"nodes": {"a": {"tariff": {"energy": 0.1, "sell": 0.1, "net_metering": True}}}})
