"""The values that the keys of lots and connections take in stored results, at every node and sweep point."""

import json
from typing import Any

from .storage.store import Results


def lot_settings(results: Results, key: str, node: str | None = None, kind: str | None = None) -> list[Any]:
    """The values of a key of `fleet`, by default at all nodes and in all kinds of lot. `None` stands for unset."""
    scenario = results.manifest["scenario"]
    found: list[Any] = []
    for name in [node] if node else scenario.get("nodes") or [""]:
        own = ("nodes", name, "fleet")
        holder = own if _within(scenario, *own, "kinds") else ("fleet",)
        kinds = _within(scenario, *holder, "kinds") or [""]
        for one in kinds if kind is None else [kind]:
            tables = [(*holder, "kinds", one), own, ("fleet",)]
            found += next(filter(None, (_values(results, *table, key) for table in tables)), [None])
    return [value for at, value in enumerate(found) if value not in found[:at]]


def has_lot_setting(results: Results, key: str) -> bool:
    """Whether a key of `fleet` that is unset by default is set anywhere."""
    return any(value is not None for value in lot_settings(results, key))


def has_limit(results: Results, node: str) -> bool:
    """Whether a node's connection has a limit in either direction, at any sweep point."""
    return any(_values(results, "nodes", node, key) for key in ("limit_kw", "export_limit_kw"))


def _values(results: Results, *path: str) -> list[Any]:
    """A key's values in a sweep, or else its one value. There are none if it is unset."""
    values = [_within(results.manifest["scenario"], *path)]
    varied = {key.replace('"', "").replace("'", ""): labels for key, labels in results.manifest["varied"].items()}
    for depth in range(1, len(path) + 1):  # a sweep may vary a whole table
        if labels := varied.get(".".join(path[:depth])):
            values = [_within(value_of_label(label), *path[depth:]) for label in labels]
    return values if any(value is not None for value in values) else []


def value_of_label(label: Any) -> Any:
    """The value behind a sweep's label. Where not all of a key's values are numbers, each is stored as JSON."""
    try:
        return json.loads(label) if isinstance(label, str) else label
    except (ValueError, RecursionError):
        return label


def _within(value: Any, *path: str) -> Any:
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value
