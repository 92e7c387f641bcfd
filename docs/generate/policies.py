"""The parameters of the built-in policies."""

import json

from gridlot.market.policies import POLICIES
from gridlot.market.policies.parameters import as_json, declared

from .markdown import table

_INTRODUCTION = """The table's other keys are the policy's parameters. A plug-in
[declares its own](../how-to/plugins.md#give-it-parameters), and the built-in policies have these."""


def parameters_text() -> str:
    """A table with a row for each parameter. Policies that share one share its row."""
    rows: dict[tuple[str, str, str], list[str]] = {}
    for policy, kind in POLICIES.items():
        for name, parameter in declared(kind).items():
            if not parameter.meaning:
                raise LookupError(f"The parameter {name} of {policy} has no docstring.")
            default = parameter.scenario_key or json.dumps(as_json(parameter.default))
            shown = "" if default == "null" else f"`{default}`"
            rows.setdefault((f"`{name}`", shown, parameter.meaning), []).append(f"`{policy}`")
    cells = [[name, ", ".join(policies), default, meaning] for (name, default, meaning), policies in rows.items()]
    return f"{_INTRODUCTION}\n\n{table(['Parameter', 'Of', 'Default', 'Meaning'], cells)}"
