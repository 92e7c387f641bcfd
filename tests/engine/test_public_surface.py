"""Programs and scenarios written for the first release still run, and give what they gave."""

import inspect
import pydoc
from functools import reduce
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulate import SMALL, simulate, world

import gridlot as package
from gridlot import simulator
from gridlot.market.policies import Hour, Observation
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import sweep
from gridlot.simulator.studies.request import StudyOptions

FIRST_RELEASE = pd.read_csv(Path(__file__).with_name("first_release.csv"), index_col=["scenario", "policy"])
"""Sums over the nodes and the first days, from commit fb51736."""


@pytest.mark.parametrize(("scenario", "days"), [("paper", 2), ("overnight", 2), ("grid30", 1)])
def test_bundled_scenarios_keep_their_results(scenario, days):
    expected = FIRST_RELEASE.loc[scenario]
    if scenario == "overnight":  # under `parked`, these left a car idle until the next hour, which was wrong
        expected = expected.drop(["adhoc", "on-arrival", "flat"])
    if scenario == "grid30":
        expected = expected.drop("directed")  # some 500 column generations, which the other two cover
    _, found = simulate(world(scenario), expected.index, range(1, days + 1))
    sums = found.groupby("policy").sum(numeric_only=True).loc[expected.index, expected.columns]
    assert sums.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-7)


def test_a_program_written_against_the_documented_names(tmp_path):
    from gridlot.agents import Aggregator, ElectricVehicle, ParkingLot, SystemOperator
    from gridlot.market import PlanError, SolverError
    from gridlot.market.opf import OptimalPowerFlow
    from gridlot.market.policies import Decision, Policy
    from gridlot.results import Results, ResultsError, figures, open_results
    from gridlot.results.report import write_report
    from gridlot.scenarios import DriverBehaviour, PriceProcess, Scenario, Visits
    from gridlot.scenarios.cases import load_case
    from gridlot.simulator import MarketModel, batch, reproduce, run

    class Mine(Policy):
        def decide(self, hour: Hour):
            arrays = hour.da_price, hour.da_mw, hour.rt_low, hour.rt_high, hour.clock
            assert {len(array) for array in arrays} == {25 - hour.hour}
            assert (len(hour.past_rt_prices), hour.day > 0, hour.node in "23") == (hour.hour - 1, True, True)
            load = hour.response_mw(hour.rt_price)
            assert hour.least_mw <= load <= hour.most_mw < hour.fixed_mw
            return Decision(hour.average_cost(load), load, False)

    class Doubled(PriceProcess):
        def real_time(self, da_price, rng):
            return 2 * da_price

    class Commuters(DriverBehaviour):
        def visits(self, day, count, rng):
            return Visits(arrival=np.full(count, 8.0), departure=17, energy_kwh=10)

    scenario = load_scenario("paper", SMALL | {"prices.process": Doubled, "fleet.behaviour": Commuters})
    assert isinstance(scenario, Scenario)
    model = MarketModel(scenario, policy=Mine, solver="curve", vehicles=True)
    for _ in range(10):
        model.step()
    kinds = (SystemOperator, Aggregator, ParkingLot, ElectricVehicle)
    assert [len(model.agents_by_type[kind]) for kind in kinds] == [1, 2, 2, 120]
    statement = model.aggregators[0].statements[-1]
    assert (model.hour, statement.rt_price) == (10, 2 * statement.da_price)
    assert model.next_day().hour == 0

    day = run(scenario, policy=Mine, solver="curve", out=tmp_path / "day")
    assert isinstance(open_results(tmp_path / "day"), Results)
    assert day.days["delivered_mwh"].tolist() == pytest.approx([900, 900])
    assert figures.day_animation(day).frames
    assert write_report(day).is_file()
    assert batch(scenario, days=2, policies=[Mine, "flat"]).savings()["baseline"].tolist() == ["flat"] * 3
    assert len(sweep(scenario, {"fleet.lots": [1, 2]}, days=1, policies=["flat"]).summary()) == 6

    case = load_case("grid30")
    dispatch = OptimalPowerFlow(case).solve(0.9 * case.load_mw)
    assert dispatch.output_mw.sum() == pytest.approx(0.9 * case.load_mw.sum())
    assert case.offers.cost(dispatch.output_mw) > 0
    assert (len(dispatch.price), len(dispatch.flow_mw)) == (30, len(case.limit_mw))

    with pytest.raises(InputError):
        reproduce(0)
    with pytest.raises(ResultsError):
        open_results(tmp_path)
    assert issubclass(PlanError, RuntimeError)
    assert issubclass(SolverError, RuntimeError)


def test_hour_is_the_released_name_of_observation():
    assert Hour is Observation


@pytest.mark.parametrize("table", ["fleet", "nodes.2.fleet", "fleet.kinds.vans", "nodes.2.fleet.kinds.vans"])
def test_spaces_is_the_released_name_of_arrivals_per_day(table):
    def nested(**keys):
        return reduce(lambda inner, part: {part: inner}, reversed(table.split(".")), keys)

    current = load_scenario(nested(arrivals_per_day=7))
    assert load_scenario(nested(spaces=7)) == current == load_scenario(current.to_dict())
    assert reduce(dict.get, table.split("."), current.to_dict())["spaces"] == 7
    for changes in ({f"{table}.spaces": 9}, {table: {"spaces": 9}}, {f"{table}.arrivals_per_day": 9}):
        assert load_scenario(current, changes) == load_scenario(nested(arrivals_per_day=9))

    both = {"spaces": 7, "arrivals_per_day": 9}
    dotted = {f"{table}.{key}": value for key, value in both.items()}
    for arguments in ([nested(**both)], [current, {table: both}], [current, dotted]):
        with pytest.raises(InputError, match="two names of one key"):
            load_scenario(*arguments)


def test_spaces_can_still_be_read_copied_and_swept():
    scenario = load_scenario({"fleet": {"spaces": 7, "kinds": {"spaces": {}}}, "nodes": {"2": {}}})
    assert (scenario.fleet.spaces, list(scenario.fleet.kinds)) == (7, ["spaces"])
    assert scenario.fleet.model_copy(update={"spaces": 9}).arrivals_per_day == 9
    days = sweep(scenario, {"fleet.spaces": [2, 3]}, days=1, policies=["flat"], workers=1).days
    assert days[["fleet.spaces", "cars"]].to_numpy().tolist() == [[2, 200], [3, 300]]


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("run", ["policy", "solver", "day", "out", "csv"])]
    + [(name, list(StudyOptions.__annotations__)) for name in ("batch", "sweep")],
)
def test_help_shows_the_real_keyword_arguments(name, keywords):
    function = getattr(simulator, name)
    parameters = inspect.signature(function).parameters.values()
    assert [one.name for one in parameters if one.kind >= one.KEYWORD_ONLY] == keywords
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert [keyword for keyword in keywords if f" {keyword}: " not in shown] == []
    assert name in dir(simulator)


@pytest.mark.parametrize("call", [simulator.batch, lambda scenario, **more: sweep(scenario, {"mu2": [1]}, **more)])
def test_every_keyword_of_a_study_is_passed_on(call, monkeypatch):
    passed = []
    monkeypatch.setattr(
        "gridlot.simulator.studies.study.StudyRequest", lambda *given: passed.append(given[-1]) or 1 / 0
    )
    keywords = {name: object() for name in StudyOptions.__annotations__}
    with pytest.raises(ZeroDivisionError):
        call("paper", **keywords)
    assert passed == [keywords]


def test_python_the_installer_and_the_command_line_give_one_version(gridlot):
    assert version("gridlot") == package.__version__
    assert gridlot("--version")[:2] == (0, f"gridlot {package.__version__}\n")
