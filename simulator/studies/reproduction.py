"""The case study of Subramanian and Das (2019), run again."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...market.version import running_version
from ...results import Results, make_manifest, save
from ...results.writing import check_unused
from ...scenarios import InputError, Scenario, load_scenario
from ...scenarios.settings.loading import BUNDLED
from ..single import run
from . import paper_figures, paper_tables
from .errors import StudyError
from .paper_tables import HIGH_SPIKES, LOW_SPIKES, MARKUP, MU2, ROBUSTNESS
from .plan import Options, Plan
from .study import conduct

DEFAULT_DAYS = 500
CLEARINGS = 30
_MOST_FLEETS = 50
_READINGS = ("dynamic", "dynamic-strict", "directed")
_TARIFFS = ("dynamic", "flat", "tou", "cpp")
_COMPARED = (
    "dynamic", "dynamic-strict", "on-arrival", "adhoc", "flat", "tou", "cpp", "day-ahead", "real-time", "hindsight",
)  # fmt: skip


def reproduce(
    days: int = DEFAULT_DAYS,
    *,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    csv: bool = False,
) -> Results:
    """The paper's tables, figures and headlines beside ours, each of ours a mean over `days` days.

    The days take 30 day-ahead clearings in turn. Table 1's market is replayed with as many drawn fleets, up to 50.
    Without `out`, nothing is written.
    """
    if out is not None:
        check_unused(Path(out).expanduser())
    elif csv:
        raise InputError("CSV needs a folder. Name it with --out.")
    keys = {"operator.solver": "curve", "day_ahead.clearings": CLEARINGS}
    paper = load_scenario("paper", keys | ({} if seed is None else {"seed": seed}))
    cache: dict[Any, Any] = {}

    def study(scenario: Scenario, vary: Mapping[str, Any], policies: Sequence[str], days: int) -> Results:
        plan = Plan(scenario, vary, days, Options(policies=policies, workers=workers, scheduler=scheduler))
        plan.cache, plan.tables = cache, ("days",) if vary else plan.tables
        results = conduct(plan)
        if failures := results.manifest["failures"]:
            raise StudyError(f"Day {failures[0]['day']} of the paper's case failed: {failures[0]['error']}")
        return results

    spikes = study(paper, {MU2: [LOW_SPIKES, HIGH_SPIKES]}, _COMPARED, days)
    robustness = study(paper, {ROBUSTNESS: [0.0, 0.3, 0.5]}, ["dynamic", "adhoc"], days)
    markups = study(paper, {MARKUP: [0.0, 0.01, -0.01]}, _TARIFFS, days)
    replay = load_scenario(paper.to_dict() | {"nodes": {"2": {"market": BUNDLED / "table1.csv"}}})
    fleets = study(replay, {}, _READINGS, min(days, _MOST_FLEETS))
    one_day = run(paper)
    tables = {
        "table1": paper_tables.table1(fleets.hours),
        "table1_fit": paper_tables.table1_fit(fleets.hours, fleets.days),
        "table2": paper_tables.table2(robustness.days),
        "table3": paper_tables.table3(
            markups.days, {"tou": paper.tariffs.peak_markup, "cpp": paper.tariffs.critical_markup}
        ),
        "headlines": paper_tables.headlines(spikes.days),
        "savings": spikes.savings(),
        "figure3": paper_figures.figure3(one_day),
        "figure4": paper_figures.figure4(one_day),
        "figure5": paper_figures.figure5(one_day),
        "figure6": paper_figures.figure6(paper),
    }
    manifest = make_manifest(
        "reproduce",
        scenario=paper.to_dict(),
        solver="curve",
        inputs=spikes.manifest["inputs"] | fleets.manifest["inputs"],
        policies=list(dict.fromkeys([*_COMPARED, *_READINGS])),
        gridlot_version=running_version(),
        days_asked=int(days),
        days_done=int(days),
        baseline="flat",
    )
    results = Results.in_memory(tables, manifest)
    return results if out is None else save(results, out, csv=csv)
