"""The arguments of a study, checked and completed with defaults before anything is simulated or written."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, TypedDict

from ...market.policies import Policy
from ...market.policies.choosing import spelt
from ...results import make_manifest
from ...results.statistics import ALL_NODES
from ...results.storage.manifest import Manifest, read_manifest
from ...results.storage.writing import check_unused, check_writable, is_unused
from ...scenarios import InputError, load_scenario
from ...scenarios.basics.progress import stage
from ...scenarios.settings.loading import ScenarioLike
from ...scenarios.settings.plugins import load_plugin
from ...scenarios.settings.schema import Solver
from ..assembly.world import World, prepare
from ..days import check_study
from ..recording.provenance import provenance
from .execution.tasks import Job, SolverName
from .outputs import chosen_measure, shared_tables
from .plugin_identity.fingerprints import Fingerprint, fingerprint
from .policy_list import PolicyList
from .sweep_points import make_axes, make_points

MAX_DAYS = 10_000_000
"""Most days in a study, added up over the points of a sweep."""


class StudyOptions(TypedDict, total=False):
    """The keyword arguments of `batch` and `sweep`. `batch` describes them."""

    policies: Sequence[str | type[Policy] | Policy] | None
    baseline: str | type[Policy] | Policy | None
    measure: str | None
    solver: Solver | None
    workers: int | None
    scheduler: str | None
    out: str | Path | None
    csv: bool
    resume: bool
    until_precision: float | None
    audit: float


class StudyRequest:
    """A study's arguments. The constructor makes the quick checks, and `prepare` those that need the input files."""

    def __init__(
        self, scenario: ScenarioLike, vary: Mapping[str, Iterable[Any]], days: int | None, options: StudyOptions
    ) -> None:
        _check_options(options)
        self.options = options
        self.folder = Path(out).expanduser() if (out := options.get("out")) is not None else None
        self._stored = self._read_stored_manifest()
        solver = options.get("solver")
        scenario = load_scenario(scenario, {"operator.solver": solver} if solver else None)
        axes = make_axes(vary, self._stored.get("varied", ()))
        listed = PolicyList(scenario, options.get("policies"), axes, self._stored.get("policies"), self.folder)
        self.scenario, self._policies = listed.scenario, listed.policies
        self.solver: SolverName = "curve" if self.scenario.operator.solver == "auto" else self.scenario.operator.solver
        self.points = make_points(self.scenario, axes)
        self._days = self._checked_days(self._stored.get("days_asked") if days is None else days)
        self._settings = [listed.at(point.scenario) for point in self.points]
        self._baseline = listed.baseline(options.get("baseline"), self._stored.get("baseline"))
        if options.get("until_precision") and len(self._policies) < 2:
            raise InputError("--until-precision narrows a saving, which needs two policies. Add one to --policy.")

    def estimated_seconds(self) -> float:
        """A rough estimate of the run time on one core, to decide whether workers are worth starting."""
        days = (self._days or 0) - self._stored.get("days_done", 0)
        steps_per_hour = sum(60 // point.scenario.calendar.step_minutes for point in self.points)
        return float(days * steps_per_hour * len(self._policies) * (0.004 if self.solver == "curve" else 0.1))

    def prepare(self, cache: dict[Any, Any]) -> tuple[Job, Manifest]:
        """Read the files and clear the day-ahead market. Points and studies with the same `cache` share that work."""
        worlds = []
        with stage("Preparing the inputs", len(self.points) if len(self.points) > 1 else None) as advance:
            for point in self.points:
                worlds.append(prepare(point.scenario, cache))
                advance(1)
        for world in worlds:
            check_study(world, self._policies, self.solver, self.options.get("audit", 0.0))
            if ALL_NODES in world.scenario.nodes:
                raise InputError(f"A node is named {ALL_NODES!r}, which stands for the sum of all nodes. Rename it.")
        tables = shared_tables(worlds)
        varied = {key: list({point.labels[key]: None for point in self.points}) for key in self.points[0].labels}
        manifest = make_manifest(
            "sweep" if varied else "batch",
            scenario=self.scenario.to_dict(),
            solver=self.solver,
            **provenance(worlds, self._settings),
            finished=False,
            days_asked=self._days_to_simulate(worlds),
            days_done=0,
            dependent_days=any(world.dependent_days for world in worlds),
            varied=varied,
            tables=list(tables),
            baseline=self._baseline,
            measure=chosen_measure(self.options.get("measure") or self._stored.get("measure"), worlds),
            audit=self.options.get("audit", 0.0),
        )
        for name, plugin in self._fingerprints().items():
            manifest["inputs"][name] = plugin.sha256
            manifest.setdefault("plugins", {})[name] = {"unchecked": plugin.unchecked}
        for world in worlds:
            world.clear_for(manifest["days_asked"])
        policies = {policy.name: spelt(policy, self.scenario) for policy in self._policies}
        settings = [{policy.name: policy for policy in own} for own in self._settings]
        return Job(worlds, policies, settings, self.solver, manifest["audit"], tables), manifest

    def _read_stored_manifest(self) -> Manifest:
        """Check the output folder, and return the manifest of the study to resume; empty if there is none."""
        if self.folder is None:
            return {}
        if self.options.get("resume") and self.folder.is_dir() and not is_unused(self.folder):
            check_writable(self.folder)
            return read_manifest(self.folder)
        check_unused(self.folder)
        return {}

    def _checked_days(self, days: int | None) -> int | None:
        if days is None:
            return None
        if isinstance(days, bool) or not isinstance(days, Integral) or days < 1:
            raise InputError(f"--days is {days!r}. Give a whole number, 1 or more.")
        if (total := int(days) * len(self.points)) > MAX_DAYS:
            raise InputError(f"The study has {total:,} days in all, and the limit is {MAX_DAYS:,}. Lower --days.")
        return int(days)

    def _days_to_simulate(self, worlds: list[World]) -> int:
        available = min((world.days_available for world in worlds if world.days_available is not None), default=None)
        days = self._days or self._checked_days(available)
        if days is None:
            raise InputError("This scenario draws its days, so say how many: add --days, such as --days 1000.")
        if available is not None and days > available:
            raise InputError(
                f"--days is {days:,}, but the scenario's files hold {available:,}. Leave --days out to replay them all."
            )
        return days

    def _fingerprints(self) -> dict[str, Fingerprint]:
        """The fingerprint of each plug-in, so that `--resume` can refuse one that has been edited."""
        plugins: dict[str, object] = {
            policy.name: policy.kind if policy.original is None else policy.original
            for policy in self._policies
            if policy.original is not None or not policy.built_in
        }
        for scenario in (point.scenario for point in self.points):
            drivers = [lot.behaviour for lot in scenario.kinds_of_lot()]
            plugins |= {name: load_plugin(name, object) for name in (scenario.prices.process, *drivers) if name}
        return {name: fingerprint(plugin) for name, plugin in plugins.items()}


def _check_options(options: StudyOptions) -> None:
    if not 0 <= (audit := options.get("audit", 0.0)) <= 1:
        raise InputError(f"--audit is {audit:g}. Give a share from 0 to 1, such as 0.01.")
    if (target := options.get("until_precision")) is not None and not 0 < target < math.inf:
        raise InputError(f"--until-precision is {target:g}. Give percentage points above 0, such as 0.05.")
    if options.get("scheduler") and options.get("workers") is not None:
        raise InputError("--workers counts local processes, and with --scheduler there are none. Leave one out.")
    if options.get("out") is None and (options.get("resume") or options.get("csv")):
        raise InputError(f"{'--resume' if options.get('resume') else 'CSV'} needs a folder. Name it with --out.")
