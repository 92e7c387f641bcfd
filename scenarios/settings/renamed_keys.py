"""`fleet.arrivals_per_day` was released as `fleet.spaces`. Both names are read, and stored scenarios say `spaces`."""

from collections.abc import Mapping
from typing import Any

RELEASED, CURRENT = "spaces", "arrivals_per_day"

KeyPath = tuple[str, ...]


def current_path(path: KeyPath) -> KeyPath:
    """The parts of a dotted key, by its current name."""
    return (*path[:-1], CURRENT) if path[-1] == RELEASED and _is_lot_table(path[:-1]) else path


def renamed(value: Any, path: KeyPath = (), old: str = RELEASED, new: str = CURRENT) -> Any:
    """A copy of the scenario data at `path`, with every lot's key `old` renamed to `new`."""
    if not isinstance(value, Mapping):
        return value
    is_lot = _is_lot_table(path)
    if is_lot and old in value and new in value:
        raise ValueError(f"[{'.'.join(path)}] has both {CURRENT} and {RELEASED}, two names of one key. Keep one")
    return {new if is_lot and key == old else key: renamed(item, (*path, key), old, new) for key, item in value.items()}


def _is_lot_table(path: KeyPath) -> bool:
    path = path[2:] if path[:1] == ("nodes",) else path
    return path == ("fleet",) or (len(path) == 3 and path[:2] == ("fleet", "kinds"))
