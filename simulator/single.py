"""Simulate one day in full detail."""

from pathlib import Path

from ..market.optimization.solvers import choose_solver
from ..market.policies import Policy
from ..market.policies.choosing import choose_policy, spelt, with_tables
from ..market.policies.configured import ConfiguredPolicy, PolicyLike
from ..results import Results, make_manifest, save
from ..results.storage.writing import check_unused
from ..scenarios import load_scenario
from ..scenarios.basics.errors import suggesting_keywords
from ..scenarios.basics.progress import showing, stage
from ..scenarios.settings.loading import ScenarioLike
from .assembly.world import World, prepare
from .days import simulate_day
from .interrupts import propagating_ctrl_c
from .model import Carried, MarketModel
from .recording.details import watch_day
from .recording.provenance import provenance
from .recording.records import DayRecord, record_design, record_nodes
from .recording.tables import to_tables


@suggesting_keywords
def run(
    scenario: ScenarioLike = "paper",
    *,
    policy: str | type[Policy] | Policy | None = None,
    solver: str | None = None,
    day: int = 1,
    out: Path | str | None = None,
    csv: bool = False,
) -> Results:
    """Simulate one day under one policy, and keep its cars, its response curves and its day-ahead market too.

    Args:
        scenario: A bundled name, a TOML file, a dictionary laid out like one, or a `Scenario`.
        policy: A built-in name, a name from `[policies]`, a `module:Class` name, or a `Policy` class or instance. By
            default the scenario's.
        solver: `curve`, `gurobi` or `highs`, in place of the scenario's `operator.solver`. All give the same results.
        day: The number of the day, from 1. It is the same day as in a batch. The earlier days that it depends on
            are simulated first.
        out: A new or empty folder for the tables. Without it, nothing is written.
        csv: Whether to write CSV beside Parquet.
    """
    scenario = load_scenario(scenario)
    configured = choose_policy(policy, scenario)
    if isinstance(policy, Policy):
        scenario = with_tables(scenario, [configured])
        policy = spelt(configured, scenario)
    chosen = {"operator.policy": policy, "operator.solver": solver}
    scenario = load_scenario(scenario, {key: value for key, value in chosen.items() if value is not None})
    solver, note = choose_solver(scenario.operator.solver, many_steps=scenario.calendar.step_minutes < 60)
    if out is not None:
        check_unused(Path(out).expanduser())
    with showing("The day"), propagating_ctrl_c():
        with stage("Preparing the inputs"):
            world = prepare(scenario)
            world.check_policy(configured.kind)
        results = day_in_full(world, day, configured, solver)
    results.manifest["notes"][:0] = [note] if note else []
    if out is None:
        return results
    with showing("Writing the tables"):
        return save(results, out, csv=csv)


def day_in_full(world: World, day: int, policy: PolicyLike, solver: str) -> Results:
    """The results of `run`, for inputs that have been prepared."""
    policy = choose_policy(policy, world.scenario)
    draws, carried = world.day(day), _carried_into(world, day, policy)
    model = MarketModel(draws, policy=policy, solver=solver, vehicles=False, _carried=carried)
    details = watch_day(model)
    record = DayRecord(day, draws.date, record_nodes(model), {policy.name: record_design(model)}, {})
    manifest = make_manifest("run", scenario=world.scenario.to_dict(), solver=solver, **provenance([world], [[policy]]))
    return Results.in_memory({**to_tables([record]), **details}, manifest)


def _carried_into(world: World, day: int, policy: ConfiguredPolicy) -> Carried | None:
    """The cars, the meters and the state of the market that the earlier days leave."""
    carried: dict[str, Carried] = {}
    earlier = range(world.independent_from(day), day)
    with stage("Simulating the earlier days", len(earlier)) as advance:
        for number in earlier:
            carried = simulate_day(world, number, [policy], solver="curve", carried=carried).carried
            advance(1)
    return carried.get(policy.name)
