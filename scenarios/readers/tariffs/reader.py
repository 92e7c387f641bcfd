"""Read a tariff from JSON of the Utility Rate Database, in any of its export forms, or from TOML."""

import gzip
import json
import tomllib
import zlib
from pathlib import Path
from typing import Any

from ...basics.errors import InputError
from ...basics.tariff import Tariff
from ...settings.rates import TariffSettings
from ...settings.validation import validation_errors
from ..messages import listed, quoted
from ..tabular.formats import MAX_BYTES
from .urdb import from_urdb, with_api_names

_DOWNLOAD = "Give a tariff from the Utility Rate Database as JSON (detail=full), or a TOML table of rates."


def read_tariff(settings: TariffSettings, name: str = "the tariff", select_flag: str = "`select`") -> Tariff:
    """The tariff in a file, or in a scenario's table of rates, which messages then call `name`."""
    if (path := settings.file) is None:
        return settings.tariff(name)
    text = _read_text(path)
    if path.suffix.lower() == ".toml":
        return _from_toml(path, text)
    try:
        found = _parse_json(text)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {_DOWNLOAD}") from None
    return from_urdb(_select_record(path, found, settings.select, select_flag), path)


def _read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: no such tariff file. Check the path.")
    try:
        with path.open("rb") as file:
            raw = (gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read ({error}). Check its permissions, or download it again.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} holds more than {MAX_BYTES / 1e6:g} MB. Download the one tariff that applies.")
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")  # only names and comments can hold other than ASCII


def _parse_json(text: str) -> Any:
    """JSON, JSON that was saved as one string, or a record on each line."""
    try:
        found = json.loads(text, object_pairs_hook=with_api_names)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line, object_pairs_hook=with_api_names) for line in text.split("\n") if line.strip()]
    return json.loads(found, object_pairs_hook=with_api_names) if isinstance(found, str) else found


def _select_record(path: Path, found: Any, select: str | None, flag: str) -> dict[str, Any]:
    if isinstance(found, dict) and "error" in found and "items" not in found:
        raise InputError(f"{path} holds the database's error, not a tariff: {quoted(str(found['error']))}")
    found = found.get("items", [found]) if isinstance(found, dict) else found
    if not (isinstance(found, list) and found and all(isinstance(record, dict) for record in found)):
        raise InputError(f"{path} holds no tariff. {_DOWNLOAD}")
    records: list[dict[str, Any]] = found
    matches = [record for record in records if select in (None, record.get("label"), record.get("name"))]
    if len(matches) != 1:
        names = listed([f"{record.get('label')} ({record.get('name')})" for record in matches or records], 10)
        problem = f"holds {len(matches)} tariffs" if matches else f"has no tariff {quoted(str(select))}"
        raise InputError(f"{path} {problem}. Set {flag} to one label of: {names}.")
    return matches[0]


def _from_toml(path: Path, text: str) -> Tariff:
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if "file" in keys or "nodes" in keys:
        raise InputError(f"{path} is no table of rates. Name a file with the keys energy, demand, fixed and rates.")
    with validation_errors(str(path), TariffSettings, ()):
        return TariffSettings.model_validate(keys).tariff(path.name)
