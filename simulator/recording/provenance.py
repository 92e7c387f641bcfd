"""What a manifest records of the code, the inputs and the policies of a run or a study."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any

from ...market.policies import POLICIES, Policy
from ...market.policies.configured import ConfiguredPolicy
from ...market.policies.parameters import declared
from ...market.version import running_version
from ...scenarios import InputError, Scenario
from ..assembly.unused_keys import unused_by_policies
from ..assembly.world import World


def provenance(worlds: Sequence[World], policies: Sequence[Sequence[ConfiguredPolicy]]) -> dict[str, Any]:
    """Keywords for `make_manifest`. `policies` holds the same policies for each world, as they are set there."""
    named = {policy.name: policy.kind for policy in policies[0]}
    scenarios = [world.scenario for world in worlds]
    currencies = {world.currency for world in worlds} - {None}
    if len(currencies - {"$"} if "USD" in currencies else currencies) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"The points of the sweep are in {listed}. Sweep one currency at a time.")
    notes = [
        note
        for world, own in zip(worlds, policies, strict=True)
        for note in (*world.notes, *_unused(world.scenario, own))
    ]
    unbilled = dict.fromkeys(node.name for world in worlds for node in world.nodes if node.name not in world.billed)
    if unbilled and (bills := [name for name, policy in named.items() if policy.bills]):
        listed = ", ".join(list(unbilled)[:5])
        notes.append(
            f"Under {bills[0]}, nodes with no tariff ({listed}) pay the flat price and charge as early as they can."
        )
    if any(lot.weighs_reward for world in worlds for lots in world.lots.values() for lot in lots):
        notes += _inherited_posted_prices(policies[0])
    return {
        "gridlot_version": running_version(),
        "inputs": {name: digest for world in worlds for name, digest in world.input_hashes.items()},
        "policies": list(named),
        "policy_settings": {own[0].name: _settings(own, scenarios) for own in zip(*policies, strict=True)},
        "notes": list(dict.fromkeys(notes)),
        "currency": max(currencies, key=str, default=None),
        "foreseeing": [name for name, policy in named.items() if policy.knows == "future"],
        "billed": list(dict.fromkeys(name for world in worlds for name in world.billed)),
        "sites_only": all(world.sites_only for world in worlds),
    }


def _inherited_posted_prices(policies: Sequence[ConfiguredPolicy]) -> Iterator[str]:
    """Notes on plug-ins that set prices of their own, and do not tell drivers of them."""
    for policy in policies:
        deciding, posting = (
            next(place for place, base in enumerate(policy.kind.__mro__) if names & vars(base).keys())
            for names in ({"decide", "decide_all"}, {"posted_prices"})
        )
        if deciding < posting and policy.kind.__mro__[deciding] not in POLICIES.values():
            parent = policy.kind.__mro__[posting]
            told = "the day-ahead prices" if parent is Policy else f"the prices of {parent.__name__}"
            yield f"Drivers weigh {policy.name} by {told}. If it announces others, give it a method posted_prices()."


def _settings(policy: Sequence[ConfiguredPolicy], scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """One policy's class and parameters. Those that differ between the points of a sweep are listed apart."""
    values: dict[str, list[Any]] = {}
    for at_point, scenario in zip(policy, scenarios, strict=True):
        for name, value in at_point.resolved(scenario).items():
            if value not in values.setdefault(name, []):
                values[name].append(value)
    return {
        "use": policy[0].use,
        "parameters": {name: taken[0] for name, taken in values.items() if len(taken) == 1},
        "varied": {name: taken for name, taken in values.items() if len(taken) > 1},
    }


def _unused(scenario: Scenario, policies: Sequence[ConfiguredPolicy]) -> Iterator[str]:
    """Notes on the keys and tables that none of these policies reads."""
    yield from unused_by_policies(scenario, [policy.use for policy in policies])
    if idle := [name for name in scenario.policies if all(policy.name != name for policy in policies)]:
        tables = " and ".join(f"[policies.{name}]" for name in idle)
        yield f"{tables} {'has' if len(idle) == 1 else 'have'} no effect unless named with --policy."
    readers: dict[str, dict[str, bool]] = {}
    for policy in policies:
        for name, parameter in declared(policy.kind).items():
            if key := parameter.scenario_key:
                readers.setdefault(key, {})[policy.name] = policy.parameters.get(name) is not None
    for key, sets_own in readers.items():
        if all(sets_own.values()) and attrgetter(key)(scenario) != attrgetter(key)(Scenario()):
            yield f"{key} has no effect on {' and '.join(sets_own)}, whose own parameter takes its place."
