"""The points of a sweep: every combination of the values of the varied keys."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...scenarios import InputError, Scenario, load_scenario
from ...scenarios.settings.loading import full_key
from ...scenarios.settings.plugins import name_of
from ...scenarios.settings.renamed_keys import KeyPath, current_path

MAX_POINTS = 1000

Label = bool | int | float | str
Axes = dict[str, list[tuple[Any, Label]]]
"""By full key, each value with its label."""

_NOT_VARIABLE = {
    "operator.policy": "List the policies with --policy; they are compared at every point.",
    "policies": "Vary one parameter, such as policies.tou.peak_markup.",
    "operator.solver": "All solvers give the same results; --audit checks that.",
}


class SweepPoint(NamedTuple):
    """One scenario of a study, with the value of each varied key as the tables show it."""

    scenario: Scenario
    labels: dict[str, Label]


def make_axes(vary: Mapping[str, Iterable[Any]], stored_keys: Iterable[str]) -> Axes:
    """The checked keys and values of a sweep.

    `stored_keys` are those of the sweep that is resumed, if any. A key with two names keeps the one in its tables.
    """
    stored_names = {_current_path(key): key for key in stored_keys}
    axes: Axes = {}
    for name, values in vary.items():
        key = stored_names.get(_current_path(full_key(name)), full_key(name))
        if key in _NOT_VARIABLE:
            raise InputError(f"{key} cannot be varied. {_NOT_VARIABLE[key]}")
        if key in axes:
            raise InputError(f"{key} is varied twice. List all its values once.")
        axes[key] = _values_and_labels(key, values)
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, and the limit is {MAX_POINTS:,}. Vary fewer keys or values, or split it."
        )
    return axes


def make_points(scenario: Scenario, axes: Axes) -> list[SweepPoint]:
    """The checked scenario at every point, with the last key changing fastest. With no key there is one point."""
    return [
        SweepPoint(
            load_scenario(scenario, {key: value for key, (value, _) in zip(axes, choice, strict=True)}),
            {key: label for key, (_, label) in zip(axes, choice, strict=True)},
        )
        for choice in itertools.product(*axes.values())
    ]


def varied_policies(keys: Iterable[str]) -> dict[str, str]:
    """The names of the policies whose tables these keys lie in, each with one such key."""
    paths = {key: _current_path(key) for key in keys}
    return {path[1].strip("\"'"): key for key, path in paths.items() if path[0] == "policies" and len(path) > 1}


def _current_path(key: str) -> KeyPath:
    """The parts of a dotted key, the same for both names of a renamed key. A part in quotes may hold dots."""
    return current_path(tuple(re.findall(r""""[^"]*"|'[^']*'|[^.]+""", key)) or ("",))


def _values_and_labels(key: str, given: Iterable[Any]) -> list[tuple[Any, Label]]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key} needs a list of values to take, such as [0.25, 2.5], not {given!r}.")
    values = [_as_plain_value(value) for value in itertools.islice(given, 1000 * MAX_POINTS)]
    if not values:
        raise InputError(f"{key} has no values to take. List some, as in {key}=1,2.")
    labels = _labels(values)
    if len(set(labels)) < len(labels):
        twice = next(label for index, label in enumerate(labels) if label in labels[:index])
        raise InputError(f"{key} has the value {twice} twice. List each value once.")
    return list(zip(values, labels, strict=True))


def _as_plain_value(value: Any) -> Any:
    value = name_of(value)
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def _labels(values: list[Any]) -> list[Label]:
    """Convert values to the one type that their column gets: boolean, integer, float, or else text."""
    types = {type(value) for value in values}
    if types in ({bool}, {int}):
        return values
    if types <= {int, float}:
        return [float(value) for value in values]
    return [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
