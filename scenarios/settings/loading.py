"""Turn a bundled name, a TOML file or a dictionary, and any overrides, into a checked scenario."""

import codecs
import copy
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..basics.errors import InputError, nearest
from .fleet import Fleet, Storage
from .limits import LIMIT_KEYS, names_files
from .plugins import name_of
from .renamed_keys import KeyPath, current_path, renamed
from .schema import PAPER_CASE, Node, Scenario, stands_alone
from .validation import validate

BUNDLED = Path(__file__).parents[1] / "bundled"
RTS_CASE = "rts-gmlc"
"""The name of the case that the extra `rts` installs. A folder of that name comes first."""
ALIASES = {"p_s": "prices.spike_probability", "mu2": "prices.spike_location"}
_FILE_KEYS = ("load", "sessions", "market", "day_ahead_prices", "real_time_prices", "tariff", "solar")
_MAX_BYTES = 10_000_000

ScenarioLike = str | Path | Mapping[str, Any] | Scenario


def load_scenario(source: ScenarioLike = "paper", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load and check a scenario. Bad input raises `InputError`.

    Args:
        source: A bundled name, a TOML file, a dictionary laid out like one, or a `Scenario` to start from.
        overrides: Values by dotted key, as `--set` takes them: `{"mu2": 2.5, "nodes.2.load": "dayton.csv"}`.
    """
    if isinstance(source, Scenario):
        scenario = source
    else:
        where, data, folder = _open(source)
        scenario = validate(_with_site_defaults(_with_default_nodes(_with_absolute_paths(data, folder))), where)
    return _with_overrides(scenario, overrides) if overrides else scenario


def _with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    data = _to_toml_types(scenario)
    changes = {full_key(key): value for key, value in overrides.items()}
    _check_named_once(changes)
    has_paper_nodes = data["nodes"] == {"2": {"fleet": {}}, "3": {"fleet": {}}}
    if has_paper_nodes and changes.get("network.case", PAPER_CASE) != PAPER_CASE:
        # The paper's nodes are only a default for the paper's grid, and make no sense on another.
        data["nodes"], data["network"]["ev_buses"] = {}, "all"
    changes = _to_toml_types(changes)
    for key, value in changes.items():
        _drop_other_units(data, _split(key), value)
    for key, value in changes.items():
        _assign(data, key, value, scenario)
    for name in _sites(data) if "fleet.lots" not in changes and scenario.fleet.lots == Fleet().lots else ():
        if name not in scenario.nodes:
            _set_default(data["nodes"][name], "fleet", "lots", 1)
    is_same_case = isinstance(data.get("network"), dict) and data["network"].get("case") == scenario.network.case
    keeps_installed_case = is_same_case and scenario.network.case == RTS_CASE and "network.case" not in changes
    data = _with_absolute_paths(data, Path.cwd())
    if keeps_installed_case:  # a folder of that name in the working directory is not what the scenario meant
        data["network"]["case"] = RTS_CASE
    return validate(data, "the overrides")


def _drop_other_units(data: dict[str, Any], path: KeyPath, value: Any) -> None:
    """Remove each size that the override `value` at `path` gives in its other unit."""
    if isinstance(value, dict):
        for key, item in value.items():
            _drop_other_units(data, (*path, key), item)
        return
    match path:
        case ("nodes", name, key):
            data["nodes"].get(name, {}).pop(Node.other_unit(key), None)
        case ("nodes", name, "storage", key):
            data["nodes"].get(name, {}).get("storage", {}).pop(Storage.other_unit(key), None)


def full_key(key: str) -> str:
    """The dotted key that a short name such as `mu2` stands for."""
    return ALIASES.get(key.strip(), key.strip())


def _check_named_once(keys: Iterable[str]) -> None:
    """Refuse to set one key under both its names, since one value would be lost."""
    paths = [_split(key) for key in keys]
    for path in paths:
        if current_path(path) != path and current_path(path) in paths:
            raise InputError(f"{'.'.join(path)} and {'.'.join(current_path(path))} are two names of one key. Keep one.")


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is valid TOML, and otherwise the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def bundled_names() -> list[str]:
    """The names of the scenarios that come with gridlot."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def bundled_cases() -> dict[str, Path]:
    """The MATPOWER files that come with gridlot, by name."""
    return {path.stem: path for path in sorted(BUNDLED.glob("*.m"))}


def bundled_units() -> dict[str, Path]:
    """The tables of generating units that come with gridlot, by name."""
    return {path.name.removesuffix("_units.csv"): path for path in sorted(BUNDLED.glob("*_units.csv"))}


def _open(source: str | Path | Mapping[str, Any]) -> tuple[str, dict[str, Any], Path]:
    if isinstance(source, Mapping):
        return "the scenario", _to_toml_types(source), Path.cwd()
    path = BUNDLED / f"{source}.toml" if source in bundled_names() else Path(source).expanduser()
    if not path.is_file():
        raise InputError(
            f"{source}: no such scenario file or bundled scenario. {nearest(str(source), bundled_names())}"
        )
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{source}: a scenario is a TOML file of at most 10 MB. Name data files inside one.")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
        return str(source), tomllib.loads(text), path.resolve().parent
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Text goes in quotes, Windows paths in single quotes, "
            "and decimals take a point."
        ) from error


def _to_toml_types(value: Any) -> Any:
    """A deep copy in TOML's types. Classes, paths and arrays from Python are converted."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True, exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): _to_toml_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_to_toml_types, value))
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, type):
        return name_of(value)
    return value.tolist() if hasattr(value, "tolist") else copy.deepcopy(value)


def _with_default_nodes(data: dict[str, Any]) -> dict[str, Any]:
    network = data.setdefault("network", {})
    if not data.get("nodes") and isinstance(network, dict):
        if network.get("case", PAPER_CASE) == PAPER_CASE:
            data["nodes"] = {"2": {}, "3": {}}
        else:
            network.setdefault("ev_buses", "all")
    return data


def _with_site_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """A site has one lot by default. If all nodes are sites, days are consecutive and the policy is `tariff`."""
    if (sites := _sites(data)) and len(sites) == len(data["nodes"]):
        _set_default(data, "fleet", "lots", 1)
        _set_default(data, "calendar", "consecutive", True)
        _set_default(data, "operator", "policy", "tariff")
    elif isinstance(fleet := data.get("fleet", {}), dict) and "lots" not in fleet:
        for name in sites:
            _set_default(data["nodes"][name], "fleet", "lots", 1)
    return data


def _sites(data: dict[str, Any]) -> list[str]:
    nodes = data["nodes"].items() if isinstance(data.get("nodes"), dict) else ()
    return [name for name, keys in nodes if isinstance(keys, dict) and stands_alone(name, keys)]


def _set_default(data: dict[str, Any], table: str, key: str, value: Any) -> None:
    if isinstance(data.setdefault(table, {}), dict):
        data[table].setdefault(key, value)


def _with_absolute_paths(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make every path absolute. Values of the wrong type are left for validation to report."""

    def absolute(path: Any) -> Any:
        if isinstance(path, list):
            return list(map(absolute, path))
        return str((folder / Path(path).expanduser()).resolve()) if isinstance(path, str) else path

    network, nodes = data.get("network"), data.get("nodes")
    installed = () if (folder / RTS_CASE).is_dir() else (RTS_CASE,)
    for key, names in {"case": (PAPER_CASE, *bundled_cases(), *installed), "units": tuple(bundled_units())}.items():
        if isinstance(network, dict) and isinstance(network.get(key), str) and network[key] not in ("", *names):
            network[key] = absolute(network[key])
    of_nodes = [(node, (*_FILE_KEYS, *LIMIT_KEYS)) for node in _tables_in(nodes)]
    of_lots = [(lot, LIMIT_KEYS) for lot in _lot_tables(data)]
    for table, keys in (*of_nodes, *of_lots):
        for key in keys:
            if _is_bare_path(key, table.get(key)):
                table[key] = {"file": table[key]}
            if isinstance(table.get(key), dict) and "file" in table[key]:
                table[key]["file"] = absolute(table[key]["file"])
    return data


def _tables_in(named: Any) -> list[dict[str, Any]]:
    return [table for table in named.values() if isinstance(table, dict)] if isinstance(named, dict) else []


def _lot_tables(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """`[fleet]`, each node's own, and their kinds."""
    for owner in (data, *_tables_in(data.get("nodes"))):
        if isinstance(fleet := owner.get("fleet"), dict):
            yield from (fleet, *_tables_in(fleet.get("kinds")))


def _is_bare_path(key: str, value: Any) -> bool:
    """Whether a value stands for a file's table with `file` alone."""
    return names_files(value) if key in LIMIT_KEYS else key in _FILE_KEYS and isinstance(value, str | list)


def _assign(data: dict[str, Any], key: str, value: Any, scenario: Scenario) -> None:
    """Set one dotted key. A table merges into the table that is there."""
    parts = current_path(_split(key))
    table, of_policies = data, parts[0] == "policies"  # whose names and parameters may be any word
    for depth, part in enumerate(parts[:-1]):
        if part == "models" and depth > 1 and part not in table and not of_policies:
            table[part] = scenario.to_dict()["fleet"]["models"]  # changing one make keeps the inherited others
        if _is_bare_path(part, table.get(part)) and not of_policies:
            table[part] = {"file": table[part]}
        if part in LIMIT_KEYS and not isinstance(table.get(part), dict) and not of_policies:
            table[part] = {}  # a file replaces numbers
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"Cannot set {key}: {'.'.join(parts[: depth + 1])} is a value, not a table. Set it whole.")
    try:
        value = renamed(value, parts)
    except ValueError as error:
        raise InputError(f"In the overrides, {error}.") from None
    if of_policies:
        _merge_policies(table, parts[-1], value, len(parts))
    else:
        _merge(table, parts[-1], value)


def _merge_policies(table: dict[str, Any], key: str, value: Any, depth: int) -> None:
    """`policies` and its tables merge, and a parameter is set whole."""
    if depth < 3 and isinstance(value, dict) and isinstance(table.get(key), dict):
        for inner, item in value.items():
            _merge_policies(table[key], inner, item, depth + 1)
    else:
        table[key] = value


def _merge(table: dict[str, Any], key: str, value: Any) -> None:
    if _is_bare_path(key, value):
        value = {"file": value}
    is_tariff = key == "tariff" and isinstance(value, dict)
    if is_tariff and ("file" in value or ("energy" in value and "file" in table.get(key, ()))):
        table[key] = value  # a file and a table of rates are each a whole tariff
    elif isinstance(value, dict) and isinstance(table.get(key), dict):
        for inner, item in value.items():
            _merge(table[key], inner, item)
    else:
        table[key] = value


def _split(key: str) -> KeyPath:
    """The parts of a dotted key. As in TOML, a part in quotes may hold dots."""
    try:
        nested = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        return tuple(key.split("."))
    parts = []
    while isinstance(nested, dict) and nested:
        part, nested = next(iter(nested.items()))
        parts.append(part)
    return tuple(parts) or (key,)
