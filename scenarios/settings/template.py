"""Describe the schema: as a commented scenario to edit, and as the tables of the reference."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from .fleet import Storage
from .policies import PolicySettings
from .rates import Rate, TariffSettings
from .schema import Node, Scenario
from .sources import SessionSource
from .table import word_choices

_HEADING = """\
# A gridlot scenario, with every key at its default. Delete what you do not change, and run it:
#
#     gridlot run {name}
#
# Paths are relative to this file.
"""

_LIMIT_FORMS = """\
## A limit

`limit_kw` and `export_limit_kw` take one of three forms, on a lot and on a node.

| Form | Example | Meaning |
|---|---|---|
| A number | `150` | kW at all times. 0 allows nothing |
| A list of 24 numbers | `[200, 200, …, 150]` | kW in each clock hour, from midnight |
| A path, a list of paths or a file's table | `"headroom.csv"` | [A series](data-files.md#limits-on-power) |
"""

_EXAMPLES = {
    "currency": "EUR",
    "process": "my_module:MyPrices",
    "behaviour": "my_module:MyDrivers",
    "units": "my_units.csv",
    "plugs": 28,
    "limit_kw": 150,
    "export_limit_kw": 50,
    "taper_from": 0.8,
    "statement_error": 1.0,
    "shortfall_cost": 0.5,
    "ev_buses": [2, 3],
    "from": "2020-07-05",
    "to": "2020-07-18",
    "kinds": {"office": {"lots": 60}, "depot": {"lots": 5, "charger_kw": 50}},
    "use": "tou",
    "bus": 2,
    "load": "load.csv",
    "fixed_share": 0.9,
    "sessions": {"file": "cars.csv", "mode": "resample"},
    "market": "day.csv",
    "day_ahead_prices": "da.csv",
    "real_time_prices": "rt.csv",
    "tariff": "rate.json",
    "solar": "pvwatts.csv",
    "solar_mw": 100,
    "solar_kw": 30,
    "storage": {"mw": 50, "mwh": 200},
    "fleet": {"lots": 50},
}
"""Shown, commented out, for the keys that are unset by default."""


def commented_scenario(name: str) -> str:
    """The text of a scenario file of this name."""
    lines = [_HEADING.format(name=name)]
    for title, section in _sections():
        if section is Node:
            lines += [
                "# A scenario that lists nodes has only those; one that lists none has the paper's 2 and 3.",
                "# [nodes.2]",
            ]
        elif section is PolicySettings:
            lines += [
                "# A policy with parameters. It runs under the table's name: --policy steep",
                "# [policies.steep]",
            ]
        elif title:
            lines.append(f"[{title}]")
        for key, default, meaning in _keys(section):
            lines += textwrap.wrap(meaning.replace("`", ""), 110, initial_indent="# ", subsequent_indent="# ")
            unset = default in (None, [], {})
            lines += [f"# {key} = {_toml(_EXAMPLES[key])}" if unset else f"{key} = {_toml(default)}", ""]
        if section is PolicySettings:
            lines += ["# The other keys are the parameters of that policy.", "# peak_markup = 1.0", ""]
    return "\n".join(lines)


def reference_tables(parameters: str) -> str:
    """Every key with its default and meaning, in Markdown. The text on `parameters` follows `[policies.NAME]`."""
    lines = []
    sections = [(f"`[{title}]`" if title else "Top level", section) for title, section in _sections()]
    sections += [("A file's table", SessionSource), ("A tariff's table", TariffSettings), ("One of its rates", Rate)]
    sections += [("A battery's table", Storage)]
    for heading, section in sections:
        lines += [f"## {heading}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        choices = {field.alias or name: word_choices(field) for name, field in section.model_fields.items()}
        for key, default, meaning in _keys(section):
            if len(choices[key]) > 1 and any(f"`{word}`" not in meaning for word in choices[key]):
                meaning += f" One of: {', '.join(f'`{word}`' for word in choices[key])}."
            lines.append(f"| `{key}` | {'' if default in (None, [], {}) else f'`{_toml(default)}`'} | {meaning} |")
        lines += ["", parameters, ""] if section is PolicySettings else [""]
    return "\n".join([*lines, _LIMIT_FORMS])


def _sections() -> Iterator[tuple[str, type[BaseModel]]]:
    yield "", Scenario
    for name, field in Scenario.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield name, type(field.default)
    yield "policies.NAME", PolicySettings
    yield "nodes.NAME", Node


def _keys(section: type[BaseModel]) -> Iterator[tuple[str, Any, str]]:
    defaults = section.model_construct().model_dump(mode="json", exclude_none=True)
    # The two keys that matter most in a fleet are declared after those that it inherits.
    for name, field in sorted(section.model_fields.items(), key=lambda item: item[0] not in ("planning", "foresight")):
        if field.description:
            yield field.alias or name, defaults.get(name), " ".join(field.description.split())


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key if key.isidentifier() else json.dumps(key)} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
