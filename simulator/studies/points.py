"""The points of a sweep: every combination of the values of the varied keys."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...scenarios import InputError, Scenario, load_scenario
from ...scenarios.settings.loading import full_key
from ...scenarios.settings.plugins import name_of

MAX_POINTS = 1000

Label = bool | int | float | str

_FIXED = {
    "operator.policy": "List the policies with --policy; they are compared at every point.",
    "operator.solver": "All solvers give the same results; --audit checks that.",
}


@dataclass(frozen=True)
class Point:
    """One scenario of a study, with the value of each varied key as the tables show it."""

    scenario: Scenario
    labels: dict[str, Label]


def make_points(scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> list[Point]:
    """The checked scenario at every point, with the last key changing fastest. With no key there is one point."""
    axes: dict[str, list[tuple[Any, Label]]] = {}
    for name, values in vary.items():
        key = full_key(name)
        if key in _FIXED:
            raise InputError(f"{key} cannot be varied. {_FIXED[key]}")
        if key in axes:
            raise InputError(f"{key} is varied twice. List all its values once.")
        axes[key] = _axis(key, values)
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, and the limit is {MAX_POINTS:,}. Vary fewer keys or values, or split it."
        )
    return [
        Point(
            load_scenario(scenario, {key: value for key, (value, _) in zip(axes, choice, strict=True)}),
            {key: label for key, (_, label) in zip(axes, choice, strict=True)},
        )
        for choice in itertools.product(*axes.values())
    ]


def _axis(key: str, given: Iterable[Any]) -> list[tuple[Any, Label]]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key} needs a list of values to take, such as [0.25, 2.5], not {given!r}.")
    values = [_plain(value) for value in itertools.islice(given, 1000 * MAX_POINTS)]
    if not values:
        raise InputError(f"{key} has no values to take. List some, as in {key}=1,2.")
    labels = _labels(values)
    if len(set(labels)) < len(labels):
        twice = next(label for place, label in enumerate(labels) if label in labels[:place])
        raise InputError(f"{key} has the value {twice} twice. List each value once.")
    return list(zip(values, labels, strict=True))


def _plain(value: Any) -> Any:
    value = name_of(value)
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def _labels(values: list[Any]) -> list[Label]:
    """Values of one type, as a column needs: booleans, integers, floats, or else text."""
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return values
    if kinds <= {int, float}:
        return [float(value) for value in values]
    return [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
