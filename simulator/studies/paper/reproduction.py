"""Run the paper's case study, and collect its tables and the data of its figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ....market.version import running_version
from ....results import Results, make_manifest, save
from ....results.storage.writing import check_unused
from ....scenarios import InputError, Scenario, load_scenario
from ....scenarios.settings.loading import BUNDLED
from ...single import run
from ..failures import StudyError
from ..request import StudyRequest
from ..study import run_study
from . import tables
from .tables import HIGH_SPIKES, LOW_SPIKES, MARKUP, MU2, ROBUSTNESS

DEFAULT_DAYS = 500
CLEARINGS = 30
_MAX_FLEETS = 50
_TABLE1_POLICIES = ("dynamic", "dynamic-strict", "directed")
_TABLE3_POLICIES = ("dynamic", "flat", "tou", "cpp")
_HEADLINE_POLICIES = (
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
    """Compare the paper's tables, figures and headline savings with simulated means over `days` days.

    The days take 30 day-ahead clearings in turn. Table 1's market is replayed with `days` drawn fleets, up to 50.
    `seed` replaces the scenario's, and the other arguments are those of `batch`.
    """
    if out is not None:
        check_unused(Path(out).expanduser())
    elif csv:
        raise InputError("CSV needs a folder. Name it with --out.")
    keys = {"operator.solver": "curve", "day_ahead.clearings": CLEARINGS}
    paper = load_scenario("paper", keys | ({} if seed is None else {"seed": seed}))
    cache: dict[Any, Any] = {}

    def study(scenario: Scenario, vary: Mapping[str, Any], policies: Sequence[str], days: int) -> Results:
        request = StudyRequest(scenario, vary, days, {"policies": policies, "workers": workers, "scheduler": scheduler})
        results = run_study(request, cache, tables=("days",) if vary else None)
        if failures := results.manifest["failures"]:
            raise StudyError(f"Day {failures[0]['day']} of the paper's case failed: {failures[0]['error']}")
        return results

    spikes = study(paper, {MU2: [LOW_SPIKES, HIGH_SPIKES]}, _HEADLINE_POLICIES, days)
    robustness = study(paper, {ROBUSTNESS: [0.0, 0.3, 0.5]}, ["dynamic", "adhoc"], days)
    markups = study(paper, {MARKUP: [0.0, 0.01, -0.01]}, _TABLE3_POLICIES, days)
    replay = load_scenario(paper.to_dict() | {"nodes": {"2": {"market": BUNDLED / "table1.csv"}}})
    fleets = study(replay, {}, _TABLE1_POLICIES, min(days, _MAX_FLEETS))
    one_day = run(paper)
    comparisons = {
        "table1": tables.table1(fleets.hours),
        "table1_fit": tables.table1_fit(fleets.hours, fleets.days),
        "table2": tables.table2(robustness.days),
        "table3": tables.table3(markups.days, {"tou": paper.tariffs.peak_markup, "cpp": paper.tariffs.critical_markup}),
        "headlines": tables.headlines(spikes.days),
        "savings": spikes.savings(),
        "figure3": tables.figure3(one_day),
        "figure4": tables.figure4(one_day),
        "figure5": tables.figure5(one_day),
        "figure6": tables.figure6(paper),
    }
    manifest = make_manifest(
        "reproduce",
        scenario=paper.to_dict(),
        solver="curve",
        inputs=spikes.manifest["inputs"] | fleets.manifest["inputs"],
        policies=list(dict.fromkeys([*_HEADLINE_POLICIES, *_TABLE1_POLICIES])),
        gridlot_version=running_version(),
        days_asked=int(days),
        days_done=int(days),
        baseline="flat",
    )
    results = Results.in_memory(comparisons, manifest)
    return results if out is None else save(results, out, csv=csv)
