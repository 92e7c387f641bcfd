"""The features of a physical site in seeded mixes with the others, under every policy."""

import copy
import pickle

import numpy as np
import pytest
from simulate import NIGHTS, WHOLESALE, assert_balanced, covering_mixes, world, write_pvwatts

from gridlot.simulator import MarketModel
from gridlot.simulator.days import simulate_day
from gridlot.simulator.recording.tables import to_tables

pytestmark = pytest.mark.usefixtures("shared_clearings")

FEATURES = {
    "plugs": {"fleet.plugs": 7, "fleet.patience_hours": 3},
    "lot limit": {"fleet.limit_kw": [35, 20, 0, 50] * 6},
    "stated": {"fleet.foresight": "stated"},
    "shortfall": {"fleet.shortfall_cost": 0.6},
    "taper": {"fleet.taper_from": 0.7},
    "least current": {"fleet.least_kw": 3},
    "two kinds": {"fleet.kinds": {"a": {}, "b": {"arrivals_per_day": 4, "lots": 900}}},
    "staying out": {"fleet.enrolment": 0.6},
    "nodal": {"market.design": "nodal"},
    "commitment": {"market.design": "nodal", "market.commitment": "relaxed", "network.units": "scarcity"},
    "nights": NIGHTS | {"calendar.consecutive": True},
    "pooled": {"fleet.planning": "pooled"},
    "two-way": {"fleet.v2g_share": 0.6, "fleet.wear_cost": 3},
    "half-hours": {"calendar.step_minutes": 30, "fleet.whole_hours": False},
    "late prices": {"operator.sees": "previous"},
    "drawn load": {"demand.fixed_load": "drawn"},
    "battery": {"nodes.2.storage": {"mw": 20, "mwh": 50}},
    "solar": {"nodes.2.solar_mw": 3000, "nodes.2.export_limit_kw": 20_000},
}
MIXES = covering_mixes(FEATURES, chance=0.5)
TARIFF = {"energy": 0.1, "demand": 2, "rates": [{"from": 7, "to": 20, "energy": 0.2}]}


@pytest.mark.default_seeds(number=range(3))
@pytest.mark.parametrize("number", range(len(MIXES)))
def test_in_every_mix_the_limits_hold_and_the_accounts_balance(number, tmp_path):
    mix = MIXES[number]
    keys = {"fleet.planning": "per-vehicle", "fleet.arrivals_per_day": 10, "fleet.chargers": 7, "fleet.lots": 1500}
    keys |= {"nodes.2.tariff": TARIFF} | {key: value for name in mix for key, value in FEATURES[name].items()}
    if "two-way" in mix and "pooled" in mix:  # no node can have both
        keys |= {"fleet.planning": "per-vehicle", "nodes.3.fleet": {"planning": "pooled", "v2g_share": 0}}
    if "solar" in mix:
        keys["nodes.2.solar"] = write_pvwatts(tmp_path / "sun.csv")[0]
    for node in world("paper").day(1).nodes:
        keys[f"nodes.{node.inputs.name}.limit_kw"] = (1000 * node.market.fixed_mw + [20e3, 60e3, 35e3] * 8).tolist()
    prepared, policies, records = world("paper", keys), [*WHOLESALE[number % 3 :: 3], "tariff"], []
    for day in 1, 2:
        records.append(
            simulate_day(prepared, day, policies, solver="curve", carried=records[-1].carried if records else None)
        )
    found = to_tables(records, by_step=True)
    steps, days = found["steps"], found["days"]
    assert_balanced(found["hours"], days)

    net_mw, flexible_mw = steps.eval("fixed_mw + ev_mw + storage_mw - solar_mw"), steps.eval("ev_mw + discharge_mw")
    over = net_mw > steps["limit_mw"] + 1e-6
    assert (flexible_mw[over] < 1e-6).all()
    assert (steps["storage_mw"][over] < 1e-6).all()
    assert "drawn load" in mix or not over.any()
    assert days["over_limit_hours"].sum() == over.sum() * prepared.scenario.calendar.step_minutes / 60
    assert days["at_limit_hours"].sum() > 0
    assert not (-net_mw > steps.get("export_limit_mw", np.inf) + 1e-6).any()
    assert not (flexible_mw > steps.get("lot_limit_mw", np.inf) + 1e-6).any()
    assert (days.groupby(["day", "node"])[["asked_kwh", "cars_turned_away"]].nunique() == 1).all(axis=None)
    assert (days.groupby("policy")["delivered_mwh"].sum() > 0.2e-3 * days["asked_kwh"].sum() / len(policies)).all()


@pytest.mark.parametrize("policy", ["real-time", "dynamic", "tariff"])
def test_a_copy_of_a_limited_site_with_a_battery_goes_on_as_the_original_does(policy):
    keys = {"calendar.step_minutes": 60, "nodes.site.limit_kw": 120, "nodes.site.storage": {"kw": 20, "kwh": 40}}
    model = MarketModel(
        world("workplace", keys | {"calendar.consecutive": False}).day(1), policy=policy, solver="curve"
    )
    while model.hour < 10:
        model.step()
    loads_mw = []
    for one in pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model:
        one.run_model()
        loads_mw.append([step.net_mw for step in one.aggregators[0].statements])
    assert loads_mw[0] == loads_mw[1] == loads_mw[2]
