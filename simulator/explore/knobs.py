"""What the page can change of a scenario. It sends numbers and picks from lists, and so can name no file or plug-in."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...market.policies import POLICIES, Policy
from ...scenarios import InputError, Scenario, load_scenario
from ..world import World

Choice = dict[str, Any]
"""The value of each control by its name, as the page sends it."""


class Slider(NamedTuple):
    """A number of the scenario."""

    name: str
    label: str
    key: str
    start: float
    low: float
    high: float
    step: float
    hint: str = ""


class Switch(NamedTuple):
    """A word of the scenario. `options` has the label of each."""

    name: str
    label: str
    key: str
    start: str
    options: Mapping[str, str]


class Knobs:
    """The controls for one scenario. One that stands where it began changes nothing."""

    def __init__(self, world: World, policies: Mapping[str, type[Policy]]) -> None:
        """`policies` are ticked at first. They may include the scenario's own plug-in."""
        self.scenario = scenario = world.scenario
        self.ticked = list(policies)
        self.policies = {**policies, **{name: one for name, one in POLICIES.items() if world.billed or not one.bills}}
        self.sliders = [
            slider._replace(low=min(slider.low, slider.start), high=max(slider.high, slider.start))
            for slider in _sliders(scenario, sized=any(site.ev_mwh is not None for site in world.sites))
        ]
        designs = {"paper": "Cars move no price", "nodal": "Nodal: cars move prices"}
        plans = {"per-vehicle": "Car by car", "pooled": "Pooled, as in the paper"}
        self.switches = [
            Switch("design", "Market design", "market.design", scenario.market.design, designs),
            Switch("planning", "Planning", "fleet.planning", scenario.fleet.planning, plans),
        ]

    @property
    def start(self) -> Choice:
        """The choice with which the page opens."""
        controls: list[Slider | Switch] = [*self.sliders, *self.switches]
        return {one.name: one.start for one in controls} | {"policies": self.ticked}

    def read(self, choice: Choice) -> tuple[Scenario, list[type[Policy]]]:
        """The scenario and the policies of a choice, unless the page could not have made it."""
        changes: dict[str, Any] = {}
        for slider in self.sliders:
            value: Any = choice.get(slider.name)
            if type(value) not in (int, float) or not slider.low <= value <= slider.high:
                raise InputError(f"{slider.label} must be a number from {slider.low:g} to {slider.high:g}.")
            changes |= {} if value == slider.start else {slider.key: value}
        for switch in self.switches:
            if (value := choice.get(switch.name)) not in list(switch.options):
                raise InputError(f"{switch.label} must be one of: {', '.join(switch.options)}.")
            changes |= {} if value == switch.start else {switch.key: value}
        names = choice.get("policies")
        if not (isinstance(names, list) and names and all(name in list(self.policies) for name in names)):
            raise InputError("Tick at least one of the policies.")
        return load_scenario(self.scenario, changes), [one for name, one in self.policies.items() if name in names]


def _sliders(scenario: Scenario, *, sized: bool) -> Sequence[Slider]:
    """A `sized` fleet follows the load of its case."""
    prices, fleet = scenario.prices, scenario.fleet
    p_s = round(float(np.mean(prices.spike_probability)), 3)
    hint = "It begins at the mean of the scenario’s hours. Once moved, it holds for all." * bool(
        np.ptp(prices.spike_probability)
    )
    size = Slider("fleet", "Fleet size, lots at a node", "fleet.lots", fleet.lots, 0, max(3 * fleet.lots, 10), 1)
    if sized:
        share = scenario.network.ev_share
        size = Slider("fleet", "Fleet size, share of a bus’s energy", "network.ev_share", share, 0, 0.5, 0.01)
    return (
        Slider("p_s", "Chance of a spike, p_s", "prices.spike_probability", p_s, 0, 1, 0.01, hint),
        Slider("mu2", "Size of a spike, μ2", "prices.spike_location", prices.spike_location, 0, 5, 0.05),
        size,
        Slider("robustness", "Robustness", "operator.robustness", scenario.operator.robustness, 0, 1, 0.05),
        Slider("v2g_share", "Share of two-way cars", "fleet.v2g_share", fleet.v2g_share, 0, 1, 0.05),
    )
