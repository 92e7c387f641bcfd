"""No decision of the nodal market rests on load, wind, sun or shocks that its policy may not know yet."""

import numpy as np
import pandas as pd
import pytest
from simulate import SMALL, world
from small_rts import small_rts_scenario

from gridlot.market.policies import Decision, Policy
from gridlot.simulator import MarketModel
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.designs import nodal

HOUR = 6
"""From 0. The sun is up, and many cars have come."""
CAUSAL = ("coordinated", "dynamic", "forecast", "real-time")
HALF_HOURS = {"calendar.step_minutes": 30}


def first_day(folder, monkeypatch, keys, **changed_from):
    """Day 1 on the small grid, with the actuals of Load, WIND or PV, or the shocks, changed from some minute on."""
    scenario = small_rts_scenario(folder, days=2, **{"network.ev_buses": [103], "network.ev_share": 0.3} | keys)
    for file in folder.glob("timeseries_data_files/*/REAL_TIME*"):
        table = pd.read_csv(file)
        table.iloc[changed_from.get(file.parent.name, 10**6) // 5 :, 4:] *= 1.2 if file.parent.name == "Load" else 0.1
        table.to_csv(file, index=False)

    def drawn_prices(scenario, prices, site, day, da_price, unchanged=nodal.drawn_prices):
        drawn = unchanged(scenario, prices, site, day, da_price)
        minute = 1440 * (day - 1 + np.arange(len(drawn)) / len(drawn))
        return drawn + 300 * (minute > changed_from.get("shocks", 10**6) - 1)

    with monkeypatch.context() as patch:
        patch.setattr(nodal, "drawn_prices", drawn_prices)
        return prepare(scenario).day(1)


def decisions(day, policy, last_minute, columns=("seen_price", "price", "ev_mw", "storage_mw")):
    """Of every node, up to the step that begins at that minute."""
    model = MarketModel(day, policy=policy, solver="curve", vehicles=False)
    for _ in range(last_minute // day.steps.minutes + 1):
        model.step()
    return [[getattr(step, name) for name in columns] for node in model.aggregators for step in node.statements]


@pytest.mark.parametrize(
    "keys",
    [HALF_HOURS, {"calendar.consecutive": True, "calendar.clearing_time": 5}],
    ids=["half-hours", "consecutive days"],
)
def test_with_late_prices_no_policy_sees_the_running_steps_wind_sun_or_shock(tmp_path, monkeypatch, keys):
    """A node's own fixed load is known as its step begins, so here the load changes one step later."""
    keys, step = keys | {"operator.sees": "previous"}, keys.get("calendar.step_minutes", 60)
    now = 60 * HOUR + 30 // step * step  # in short steps, the hour's shock has held for a while
    before = first_day(tmp_path / "a", monkeypatch, keys)
    after = first_day(tmp_path / "b", monkeypatch, keys, WIND=now, PV=now, Load=now + step, shocks=60 * HOUR)
    assert [name for name in CAUSAL if decisions(before, name, now) != decisions(after, name, now)] == []
    assert decisions(before, "on-arrival", now, ["rt_price"]) != decisions(after, "on-arrival", now, ["rt_price"])


def test_with_late_prices_coordinated_cannot_work_the_price_out_from_the_running_load(tmp_path, monkeypatch):
    keys, now = {"operator.sees": "previous"}, 60 * HOUR
    before, after = (
        first_day(tmp_path / name, monkeypatch, keys, **changed) for name, changed in (("a", {}), ("b", {"Load": now}))
    )
    assert decisions(before, "coordinated", now) == decisions(after, "coordinated", now)
    assert decisions(before, "flat", now, ["fixed_mw"]) != decisions(after, "flat", now, ["fixed_mw"])


def test_with_current_prices_the_running_step_is_seen_and_no_later_one(tmp_path, monkeypatch):
    keys, now, step = {}, 60 * HOUR, 60
    before = first_day(tmp_path / "a", monkeypatch, keys)
    after = first_day(tmp_path / "b", monkeypatch, keys, WIND=now, PV=now, Load=now, shocks=now)
    assert [name for name in CAUSAL if decisions(before, name, now - step) != decisions(after, name, now - step)] == []
    assert decisions(before, "coordinated", now) != decisions(after, "coordinated", now)


@pytest.mark.parametrize(("sees", "knowledge"), [("previous", "present"), ("current", "past")])
def test_a_plug_in_that_may_not_see_the_price_is_given_forecasts_of_the_grid(sees, knowledge):
    given = []

    class Curious(Policy):
        knows = knowledge

        def decide(self, hour):
            given.append(hour.system())
            return Decision(50.0)

    day = world("nodal", SMALL | {"operator.sees": sees, "demand.fixed_load": "drawn"}).day(1)
    MarketModel(day, policy=Curious, solver="curve", vehicles=False).step()
    assert (day.system.actual.load_mw[0] != day.system.forecast.load_mw[0]).any()
    assert (given[0].conditions.load_mw == day.system.forecast.load_mw).all() and not len(given[0].shock)
