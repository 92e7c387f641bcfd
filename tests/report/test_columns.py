"""The described columns, from which the manual's reference is generated, are exactly those of real results."""

import pytest

from gridlot.results.columns import REPRODUCTION, SINGLE_RUN, STATISTICS, STORED
from gridlot.scenarios import load_scenario
from gridlot.simulator import run, sweep


def described(layout):
    return {name for names in layout.columns for name in names.split()}


@pytest.fixture(scope="module")
def everything(fuelled, tmp_path_factory):
    """A scenario with every feature that adds a column."""
    solar = tmp_path_factory.mktemp("solar") / "solar.csv"
    solar.write_text("start,MW\n" + "".join(f"2020-06-01 {hour:02}:00,{2 * (8 < hour < 17)}\n" for hour in range(24)))
    node = next(iter(run(fuelled, policy="flat", solver="curve").days["node"]))
    extras = {"tariff": {"energy": 0.1}, "solar": str(solar), "storage": {"mw": 1, "mwh": 2}}
    extras |= {"limit_kw": 1e8, "export_limit_kw": 1e8}
    fleet = {"v2g_share": 0.5, "plugs": 10_000, "limit_kw": 1e5, "shortfall_cost": 0.5}
    return load_scenario(fuelled, {"calendar.step_minutes": 30, "fleet": fleet, "nodes": {node: extras}})


def test_the_tables_of_a_run(everything, day, committed_day):
    runs, layouts = (run(everything, policy="bids", solver="curve"), day, committed_day), STORED | SINGLE_RUN
    runs += (run("workplace", policy="on-arrival"),)
    found = {name: {column for one in runs if one.has(name) for column in one.table(name)} for name in layouts}
    expected = {name: described(layout) for name, layout in layouts.items()}
    expected["steps"] |= expected["hours"]
    assert {name for one in runs for name in one.names} == set(layouts)
    assert found == expected


def test_the_statistics(everything, committed_days):
    results = sweep(everything, {"fleet.v2g_share": [0, 0.5]}, 2, policies=["flat", "day-ahead"], workers=1)
    tables = {name: getattr(results, name)(measure="system_cost") for name in ("savings", "summary", "earnings")}
    found = {name: set(table) - {"fleet.v2g_share"} for name, table in (tables | {"bills": results.bills()}).items()}
    found["summary"] |= set(committed_days.summary("system_cost"))
    assert found == {name: described(layout) for name, layout in STATISTICS.items()}


def test_the_tables_of_a_reproduction(reproduced):
    expected = {name: described(layout) for name, layout in REPRODUCTION.items()}
    expected["savings"] |= described(STATISTICS["savings"]) - {"shortfall_saving"}
    assert {name: set(reproduced.table(name)) for name in reproduced.names} == expected
