"""From policies' names, classes or instances, and the scenario's `[policies]`, to the settings that run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.plugins import plugin_errors, qualified_name
from ...scenarios.settings.policies import PolicySettings
from ...scenarios.settings.schema import Scenario
from . import POLICIES, policy_class, policy_name
from .base import Policy
from .configured import ConfiguredPolicy, PolicyLike
from .instances import given_name, setting_of
from .parameters import as_json, check_complete, checked, declared


def choose_policy(policy: PolicyLike | None, scenario: Scenario) -> ConfiguredPolicy:
    """The checked setting of one policy, which is by default the scenario's."""
    if isinstance(policy, ConfiguredPolicy):
        return policy
    return choose_policies([scenario.operator.policy if policy in (None, "") else policy], scenario)[0]


def choose_policies(policies: Sequence[PolicyLike], scenario: Scenario) -> list[ConfiguredPolicy]:
    """The checked setting of each policy. Equal settings are one object, and others differ in their names."""
    settings, by_name = [find_setting(policy, scenario) for policy in policies], dict[str, ConfiguredPolicy]()
    unnamed = [isinstance(policy, Policy) and given_name(policy) is None for policy in policies]
    for place in sorted(range(len(settings)), key=unnamed.__getitem__):
        setting = own = settings[place]
        first, number = next(index for index, policy in enumerate(policies) if policy is policies[place]), 1
        while first == place and not _same(by_name.setdefault(setting.name, setting), setting):
            if not unnamed[place]:
                raise InputError(f"Two policies are named {setting.name!r}. Rename one.")
            setting = replace(own, name=f"{own.name} #{(number := number + 1)}")
        settings[place] = by_name[settings[first].name if first < place else setting.name]
    check_tables(scenario, list(by_name.values()))
    return settings


def find_setting(policy: PolicyLike, scenario: Scenario) -> ConfiguredPolicy:
    """One policy's setting. A name or a class takes its parameters from the scenario, and an instance has its own."""
    if isinstance(policy, ConfiguredPolicy):
        return policy
    if isinstance(policy, Policy):
        return setting_of(policy)
    if isinstance(policy, str) and ":" not in policy:
        if (table := scenario.policies.get(policy)) is not None:
            return _from_table(policy, _class_of(policy, table), table)
        if policy not in POLICIES:
            advice = nearest(policy, dict.fromkeys([*scenario.policies, *POLICIES]))
            raise InputError(f"Unknown policy {policy!r}. {advice} Your own is named module:Class.")
    kind = policy_class(policy)
    name = policy_name(kind)
    table = scenario.policies.get(name, PolicySettings())
    if table.use and _class_of(name, table) is not kind:
        raise InputError(f"Two policies are named {name!r}: {qualified_name(kind)}, and [policies.{name}]. Rename one.")
    return _from_table(name, kind, table)


def check_tables(scenario: Scenario, chosen: Sequence[ConfiguredPolicy]) -> None:
    """Refuse what is wrong in the tables that none of the chosen policies uses. Their plug-ins are not imported."""
    names = [policy.name for policy in chosen]
    for name, table in scenario.policies.items():
        if name in names:
            continue
        if table.use is None and name not in POLICIES:
            raise InputError(_lacks_use(name, names))
        if name in POLICIES or ":" not in str(table.use):
            _from_table(name, _class_of(name, table), table)


def with_tables(scenario: Scenario, policies: Sequence[ConfiguredPolicy]) -> Scenario:
    """The scenario with a table for each of these settings in place of its own, so that it can run them by name.

    A setting that keeps an instance has no table, and neither does a class under its own name and defaults.
    """
    tables = dict(scenario.policies)
    for policy in policies:
        tables.pop(policy.name, None)
        values = {name: as_json(value) for name, value in policy.parameters.items()}
        if policy.original is None and (values or policy.name != policy_name(policy.kind)):
            tables[policy.name] = PolicySettings.model_validate({"use": policy.use, **values})
    return scenario.model_copy(update={"policies": dict(sorted(tables.items()))})


def spelt(policy: ConfiguredPolicy, scenario: Scenario) -> str | type[Policy]:
    """What chooses this setting again in a scenario: its name, or its class if the scenario does not know the name."""
    table = scenario.policies.get(policy.name)
    by_class = policy.original is None and policy.name == policy_name(policy.kind) and not (table and table.use)
    return policy.kind if by_class else policy.name


def at_point(policy: ConfiguredPolicy, scenario: Scenario, point: Scenario) -> ConfiguredPolicy:
    """A policy of a scenario, with the parameters that it has at one point of a sweep."""
    was, now = (one.policies.get(policy.name, PolicySettings()) for one in (scenario, point))
    if now.use != was.use:
        raise InputError(
            f"policies.{policy.name}.use cannot be varied. Give each class a table, and list them with --policy."
        )
    if now == was:
        return policy
    if policy.original is not None:
        raise InputError(
            f"The parameters of {policy.name!r} cannot be varied, since that instance holds more than them. "
            "Pass its class, or one instance for each value."
        )
    return _from_table(policy.name, policy.kind, now)


def _class_of(name: str, table: PolicySettings) -> type[Policy]:
    if name in POLICIES:
        if table.use not in (None, name, qualified_name(POLICIES[name])):
            raise InputError(
                f"[policies.{name}] uses {table.use}, but {name} is the name of another, built-in policy, so its "
                "results would mislead. Rename the table."
            )
        return POLICIES[name]
    if table.use is None:
        raise InputError(_lacks_use(name, []))
    with _about(f"policies.{name}.use"):
        return policy_class(table.use)


def _from_table(name: str, kind: type[Policy], table: PolicySettings) -> ConfiguredPolicy:
    prefix, use = f"policies.{name}.", ConfiguredPolicy(name, kind).use
    setting = ConfiguredPolicy(name, kind, parameters := checked(kind, table.parameters, prefix, use))
    made = f"made with the parameters of [policies.{name}]" if parameters else "which must be made without arguments"
    try:
        with plugin_errors(f"{use}, {made},"):
            trial = setting.new()
    except InputError:
        check_complete(kind, parameters, prefix, use)
        raise
    check_complete(kind, [key for key in declared(kind) if hasattr(trial, key)], prefix, use)
    return setting


def _same(one: ConfiguredPolicy, other: ConfiguredPolicy) -> bool:
    return one.kind is other.kind and one.original is other.original and one.parameters == other.parameters


def _lacks_use(name: str, chosen: Sequence[str]) -> str:
    advice = nearest(name, dict.fromkeys([*chosen, *POLICIES]))
    mistyped = f" {advice}" if advice.endswith("?") else ""
    return (
        f"[policies.{name}] does not say which policy it sets.{mistyped} A table with a name of its own needs `use`, "
        'such as use = "tou" or use = "module:Class".'
    )


@contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
