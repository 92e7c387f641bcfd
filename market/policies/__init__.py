"""Pricing policies: each is one small class, and this is their registry."""

from typing import get_args

from ...scenarios.basics.errors import InputError, nearest
from ...scenarios.settings.plugins import load_class, name_of, plugin_errors, qualified_name
from .base import Decision, JointPolicy, Knowledge, KnownRates, Observation, Policy
from .baselines import AdHoc, OnArrival
from .bids import Bids
from .coordinated import Coordinated, Hindsight
from .dynamic import Directed, Dynamic, DynamicStrict
from .forecast import Forecast
from .retail import CriticalPeak, DayAhead, Flat, RealTime, TimeOfUse
from .tariff import MinimumBill

Hour = Observation
"""The name that `Observation` had in release 0.1.0."""

__all__ = [
    "POLICIES", "Bids", "CriticalPeak", "Decision", "Flat", "Hour", "JointPolicy", "KnownRates", "Observation",
    "Policy", "TimeOfUse", "find_policy", "policy_name",
]  # fmt: skip

POLICIES: dict[str, type[Policy]] = {
    policy.name: policy
    for policy in (
        Dynamic, DynamicStrict, Directed, Forecast, Coordinated, Bids,
        AdHoc, OnArrival, Flat, TimeOfUse, CriticalPeak, DayAhead, RealTime, MinimumBill, Hindsight,
    )
}  # fmt: skip


def find_policy(policy: str | type[Policy]) -> type[Policy]:
    """The class of a built-in policy's name, of a `module:Class` name, or of a class handed over."""
    found = policy_class(policy)
    with plugin_errors(f"{qualified_name(found)}, which must be made without arguments,"):
        found()
    return found


def policy_class(policy: str | type[Policy]) -> type[Policy]:
    """The same, though the class may need arguments."""
    if isinstance(policy, type) and policy in POLICIES.values():
        return policy
    name = name_of(policy)
    if isinstance(name, Policy):
        raise InputError(f"{policy!r} is not a policy's class. Give a name, or the class and not an instance of it.")
    if not isinstance(name, str):
        raise InputError(f"{policy!r} is not a policy. Give a name, or a subclass of Policy or an instance of one.")
    if ":" not in name:
        if name not in POLICIES:
            raise InputError(f"Unknown policy {name!r}. {nearest(name, POLICIES)} Your own is named module:Class.")
        return POLICIES[name]
    found = load_class(name, Policy)
    if POLICIES.get(policy_name(found), found) is not found:
        raise InputError(
            f"{name} calls itself {policy_name(found)!r}, as a built-in policy does. Give it another name."
        )
    if found.knows not in get_args(Knowledge):
        raise InputError(f"{name} declares knows = {found.knows!r}. Choose from: {', '.join(get_args(Knowledge))}.")
    return found


def policy_name(policy: type[Policy]) -> str:
    """A policy's name in tables. A subclass does not inherit it."""
    return str(vars(policy).get("name", policy.__name__))
