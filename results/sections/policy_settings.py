"""The class and the parameters behind each policy's name."""

import json
from typing import Any

from ..formatting import value_text
from .base import Section
from .tables import ResultTable, column


class PolicySettingsSection(Section):
    """A row for each parameter. It is left out while all policies run under their own names, as they come."""

    key, title = "parameters", "How the policies were set"
    on_explore_page = True

    def is_shown(self) -> bool:
        return any(self._is_set(name, setting) for name, setting in self._settings().items())

    def tables(self) -> list[ResultTable]:
        """The terminal lists only the policies that were set."""
        rows = []
        for name, setting in self._settings().items():
            if not self.brief or self._is_set(name, setting):
                values = {key: _text(value) for key, value in setting["parameters"].items()}
                values |= {key: f"varied: {_text(taken)}" for key, taken in setting.get("varied", {}).items()}
                rows += [(name, setting["use"], key, value) for key, value in sorted(values.items()) or [("", "")]]
        columns = zip(("Policy", "Uses", "Parameter", "Value"), zip(*rows, strict=True), strict=True)
        return [ResultTable("The policies’ parameters", [column(heading, cells) for heading, cells in columns], [])]

    def _settings(self) -> dict[str, dict[str, Any]]:
        return dict(self.results.manifest.get("policy_settings", {}))

    def _is_set(self, name: str, setting: dict[str, Any]) -> bool:
        """Whether a policy has a table in the scenario, a parameter that is varied, or is a plug-in that has any."""
        in_scenario = name in self.results.manifest["scenario"].get("policies", {})
        varied = any(key.startswith(f"policies.{name}.") for key in self.varied)
        return in_scenario or varied or (setting["use"] != name and bool(setting["parameters"]))


def _text(value: object) -> str:
    if value is None:
        return "unset"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value_text(value)
