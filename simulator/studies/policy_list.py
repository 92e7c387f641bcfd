"""The policies of a study: which they are, how each is set at a point of a sweep, and which is the baseline."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...market.policies import POLICIES, Policy
from ...market.policies.choosing import at_point, choose_policies, find_setting, with_tables
from ...market.policies.configured import ConfiguredPolicy, PolicyLike
from ...results.errors import printable
from ...results.statistics import default_baseline
from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.schema import Scenario, stands_alone
from .sweep_points import varied_policies

DEFAULT_POLICIES = ("dynamic", "flat", "on-arrival")


class PolicyList:
    """The checked policies of a study, each once, and its `scenario` with a table for each that is an instance."""

    def __init__(
        self,
        scenario: Scenario,
        given: Iterable[PolicyLike] | PolicyLike | None,
        varied_keys: Iterable[str],
        stored: Sequence[str] | None,
        folder: Path | None,
    ) -> None:
        """`stored` are the names in the manifest of the `folder` that is resumed, if any."""
        varied = varied_policies(varied_keys)
        if given is None and stored:
            given = _stored_policies(stored, scenario, folder)
        elif given is None:
            known = [name for name in varied if name in POLICIES or name in scenario.policies]
            given = [scenario.operator.policy, *known, *_default_policies(scenario)]
        if isinstance(given, Mapping) and any(isinstance(one, Policy) for one in given.values()):
            raise InputError('The policies are a list. Name an instance in it as in Mine(level=80).named("cautious").')
        if isinstance(given, str | type | Policy | ConfiguredPolicy) or not isinstance(given, Iterable):
            given = [given]
        if not (given := list(given)):
            raise InputError(f"--policy names no policy. List some, such as {','.join(DEFAULT_POLICIES)}.")
        self._chosen = list(zip(given, choose_policies(given, scenario), strict=True))
        self.policies = list(dict.fromkeys(setting for _, setting in self._chosen))
        self.scenario = with_tables(scenario, [setting for one, setting in self._chosen if isinstance(one, Policy)])
        self._names = [policy.name for policy in self.policies]
        for name, key in varied.items():
            if name not in self._names:
                known = [*self._names, *scenario.policies, *POLICIES]
                advice = "Add it to --policy." if name in known else nearest(name, dict.fromkeys(known))
                raise InputError(
                    f"{key} is varied, but {name!r} is not among the policies ({', '.join(self._names)}). {advice}"
                )

    def at(self, point: Scenario) -> list[ConfiguredPolicy]:
        """The policies with the parameters that they have at a point of the sweep."""
        return [at_point(policy, self.scenario, point) for policy in self.policies]

    def baseline(self, given: PolicyLike | None, stored: object) -> str:
        """The name of the baseline that is given; or else of the one that is stored, or of the default one."""
        if given is None:
            return str(stored) if stored in self._names else self._default_baseline()
        if isinstance(given, str) and given in self._names:
            return given
        listed = (setting.name for one, setting in self._chosen if one is given)
        name = next(listed, None) or find_setting(given, self.scenario).name
        if name not in self._names:
            raise InputError(
                f"The baseline {name!r} is not among the policies ({', '.join(self._names)}). Add it to them."
            )
        return name

    def _default_baseline(self) -> str:
        """A built-in policy counts under any name, though its own comes first."""
        use = default_baseline([*(policy.use for policy in self.policies), ""])
        renamed = (policy.name for policy in self.policies if policy.use == use)
        return use if use in self._names else next(renamed, self._names[-1])


def _default_policies(scenario: Scenario) -> Sequence[str]:
    if scenario.nodes and all(stands_alone(name, dict(node)) for name, node in scenario.nodes.items()):
        return "tariff", "on-arrival"
    return *DEFAULT_POLICIES, *["tariff"] * any(node.tariff for node in scenario.nodes.values())


def _stored_policies(names: Sequence[str], scenario: Scenario, folder: Path | None) -> list[str]:
    """A folder is not trusted, so it may name only built-in policies and those of the user's own scenario."""
    known = {name: name for name in (*POLICIES, *(name for name, table in scenario.policies.items() if table.use))}
    known[find_setting(scenario.operator.policy, scenario).name] = scenario.operator.policy
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            printable(
                f"Cannot resume {folder}: its policy {unknown[0]!r} is not built in or in your scenario, and gridlot "
                "runs no code that only a folder names. Give the scenario that the study began with, or list all its "
                "policies with --policy, a plug-in as module:Class."
            )
        )
    return [known[name] for name in names]
