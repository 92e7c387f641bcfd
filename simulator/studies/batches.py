"""Many days of one scenario, or of a grid of scenarios."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from ...results import Results
from ...scenarios import InputError
from ...scenarios.settings.loading import ScenarioLike
from .errors import FailedDaysWarning
from .plan import Options, Plan
from .study import conduct


def batch(scenario: ScenarioLike = "paper", days: int | None = None, **options: Unpack[Options]) -> Results:
    """Simulate many days under each of several policies, which all meet the same cars and prices.

    Args:
        scenario: a scenario, or anything that `load_scenario` takes.
        days: how many. It may be left out to replay all days of the scenario's files, or to resume.
        options: policies, baseline, measure, solver, workers, scheduler, out, csv, resume, until_precision and
            audit, which act as the options of `gridlot batch` do. Without `out`, nothing is written.

    A day that fails is left out and listed in `manifest["failures"]`, with a warning.
    """
    return _warned(conduct(Plan(scenario, {}, days, options)))


def sweep(
    scenario: ScenarioLike, vary: Mapping[str, Iterable[Any]], days: int | None = None, **options: Unpack[Options]
) -> Results:
    """Run a batch at every combination of some keys' values, on the same days.

    Args:
        vary: the values of each key, such as `{"p_s": [0.1, 0.5], "mu2": [0.25, 2.5]}`. Every table gets a column
            for each, named by its full key.

    The other arguments are those of `batch`.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('A sweep needs keys to vary, each with its values, such as {"mu2": [0.25, 2.5]}.')
    return _warned(conduct(Plan(scenario, vary, days, options)))


def _warned(results: Results) -> Results:
    if failures := results.manifest["failures"]:
        first = f"day {failures[0]['day']}: {failures[0]['error']}"
        message = f"Days that failed and are left out: {len(failures):,}. The first is {first}"
        warnings.warn(message, FailedDaysWarning, stacklevel=3)
    return results
