"""From a policy's name, class or instance, and the scenario's `[policies]`, to the setting that runs."""

from ...scenarios.settings.schema import Scenario
from . import find_policy, policy_name
from .configured import ConfiguredPolicy, PolicyLike


def choose_policy(policy: PolicyLike | None, scenario: Scenario) -> ConfiguredPolicy:
    """The checked setting of one policy, which is by default the scenario's."""
    if isinstance(policy, ConfiguredPolicy):
        return policy
    kind = find_policy(policy or scenario.operator.policy)
    return ConfiguredPolicy(policy_name(kind), kind)
