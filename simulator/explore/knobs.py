"""What the page can change of a scenario. It sends numbers and picks from lists, and so can name no file or plug-in."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...market.policies import POLICIES, Policy
from ...results.formatting import value_text
from ...results.statistics import default_baseline
from ...scenarios import InputError, Scenario, load_scenario
from ...scenarios.settings.fleet import MAX_CARS
from ..assembly.unused_keys import unused_keys
from ..assembly.world import World

Choice = dict[str, Any]
"""The value of each control by its name, as the page sends it."""

CLEARINGS = 30
"""Enough day-ahead clearings for an interval to include the variation between them."""
_MOST_NODES = 4
"""Of more nodes, only the first get sliders for their own plugs and limits."""


class Slider(NamedTuple):
    """A number of the scenario. Any number within the range may be typed, whatever the `step` of the slider."""

    name: str
    label: str
    key: str
    start: float
    low: float
    high: float
    step: float
    detail: str = ""
    """The symbol or the unit, which follows the label."""

    @property
    def title(self) -> str:
        """The label with its detail."""
        return f"{self.label}, {self.detail}" if self.detail else self.label

    @property
    def counts(self) -> bool:
        """Whether it takes only whole numbers."""
        return self.step == 1

    def checked(self, value: Any) -> Any:
        """The value, if this slider can have it."""
        if type(value) not in (int, float) or not self.low <= value <= self.high or (self.counts and value % 1):
            kind = "whole number" if self.counts else "number"
            raise InputError(f"“{self.label}” must be a {kind} from {self.low:g} to {self.high:g}.")
        return value


class Switch(NamedTuple):
    """A key of the scenario that takes one of a few values. `options` has the label of each."""

    name: str
    label: str
    key: str
    start: str
    options: Mapping[str, str]

    def checked(self, value: Any) -> Any:
        """The value, if it is one of the options."""
        if value not in list(self.options):
            raise InputError(f"“{self.label}” must be one of: {', '.join(self.options)}.")
        return value


class ChosenStudy(NamedTuple):
    """What a choice asks to be simulated and compared."""

    scenario: Scenario
    policies: list[str | type[Policy]]
    baseline: str


class Knobs:
    """The controls that have an effect on one scenario. One that stands where it began changes nothing."""

    def __init__(self, world: World, policies: Mapping[str, str | type[Policy]]) -> None:
        """`policies` are ticked at first. Each is a class, or the name of a table in the scenario's `[policies]`."""
        self.scenario = world.scenario
        self.ticked, self.baseline = list(policies), default_baseline(list(policies))
        named = {name: name for name, table in self.scenario.policies.items() if table.use}
        built_in = {name: one for name, one in POLICIES.items() if world.billed or not one.bills}
        self.policies: dict[str, str | type[Policy]] = {**policies, **named, **built_in}
        self.sliders = _with_effect(_sliders(world), world)
        self.switches = _switches(world)
        self.controls: list[Slider | Switch] = [*self.sliders, *self.switches]
        has_spikes = any(slider.name == "p_s" for slider in self.sliders)
        self.spikes_by_hour = has_spikes and bool(np.ptp(self.scenario.prices.spike_probability))
        """Whether the scenario's chance of a spike differs by hour. While `own_hours` is ticked, that holds."""

    @property
    def start(self) -> Choice:
        """The choice with which the page opens."""
        hours = {"own_hours": True} if self.spikes_by_hour else {}
        values = {control.name: control.start for control in self.controls}
        return values | hours | {"policies": self.ticked, "baseline": self.baseline}

    def read(self, choice: Choice) -> ChosenStudy:
        """The study of a choice, unless the page could not have made it."""
        changes: dict[str, Any] = {}
        for control in self.controls:
            value = control.checked(choice.get(control.name))
            by_hour = control.name == "p_s" and self.spikes_by_hour
            if not choice.get("own_hours") if by_hour else value != control.start:
                changes[control.key] = value
        names, baseline = choice.get("policies"), choice.get("baseline")
        if not (isinstance(names, list) and names and all(name in list(self.policies) for name in names)):
            raise InputError("Tick at least one of the policies.")
        if baseline not in names:
            raise InputError("“Baseline” must be one of the ticked policies.")
        policies = [policy for name, policy in self.policies.items() if name in names]
        return ChosenStudy(load_scenario(self.scenario, changes), policies, str(baseline))


def clears_a_market(world: World) -> bool:
    """Whether `day_ahead.clearings` has any effect."""
    return world.design.clears_day_ahead and not world.scenario.day_ahead.clear_daily


def _sliders(world: World) -> list[Slider]:
    scenario = world.scenario
    prices, fleet = scenario.prices, scenario.fleet
    p_s = float(np.mean(prices.spike_probability))
    p_s = round(p_s, 3 if np.ptp(prices.spike_probability) else 12)
    lots = "lots at a site" if _sites_only(world) else "lots at a node"
    size = Slider("fleet", "Fleet size", "fleet.lots", fleet.lots, 0, max(3 * fleet.lots, 10), 1, lots)
    if any(site.ev_mwh is not None for site in world.nodes):
        share = scenario.network.ev_share
        size = Slider("fleet", "Fleet size", "network.ev_share", share, 0, 0.5, 0.01, "share of a bus’s energy")
    robustness = Slider("robustness", "Robustness", "operator.robustness", scenario.operator.robustness, 0, 1, 0.05)
    drawn_spikes = [
        Slider("p_s", "Chance of a spike", "prices.spike_probability", p_s, 0, 1, 0.01, "p_s"),
        Slider("mu2", "Size of a spike", "prices.spike_location", prices.spike_location, 0, 5, 0.05, "μ2"),
    ]
    sliders = [
        *(_commitment_sliders(world) if _commits_units(world) else drawn_spikes),
        size,
        *_site_sliders(scenario),
        *[robustness] * (not _sites_only(world)),  # a tariff's rates carry no risk
        Slider("v2g_share", "Share of two-way cars", "fleet.v2g_share", fleet.v2g_share, 0, 1, 0.05),
        *_enrolment_sliders(world),
    ]
    return [one._replace(low=min(one.low, one.start), high=max(one.high, one.start)) for one in sliders]


def _site_sliders(scenario: Scenario) -> list[Slider]:
    """The plugs, the limits and the price of undelivered energy, where the scenario gives them as single numbers."""
    fleet = scenario.fleet
    numbers = [("Plugs", "fleet.plugs", fleet.plugs), ("Lot’s limit", "fleet.limit_kw", fleet.limit_kw)]
    for name, node in [(name, node) for name, node in scenario.nodes.items() if "." not in name][:_MOST_NODES]:
        where = f" at {name}" * (len(scenario.nodes) > 1)
        numbers += [
            (f"Plugs at {name}", f"nodes.{name}.fleet.plugs", node.fleet.get("plugs")),
            (f"Lot’s limit at {name}", f"nodes.{name}.fleet.limit_kw", node.fleet.get("limit_kw")),
            (f"Connection’s limit{where}", f"nodes.{name}.limit_kw", node.limit_kw),
        ]
    sliders = []
    for at, (label, key, start) in enumerate(numbers):  # a node's name is no safe id in a page
        if isinstance(start, int | float) and key.endswith("plugs"):
            sliders.append(
                Slider(f"plugs-{at}", label, key, start, 0, min(max(2 * start, 10), MAX_CARS), 1, "in a lot")
            )
        elif isinstance(start, int | float):
            high = min(max(2 * start, 10), 1e9)
            sliders.append(
                Slider(f"limit-{at}", label, key, start, 0, high, 5 * 10.0 ** (int(math.log10(high)) - 2), "kW")
            )
    if any(slider.key.endswith("plugs") for slider in sliders):
        sliders.append(
            Slider("patience", "Patience", "fleet.patience_hours", fleet.patience_hours, 0, 4, 0.25, "hours")
        )
    if (cost := fleet.shortfall_cost) is not None:
        sliders.append(Slider("shortfall", "Shortfall cost", "fleet.shortfall_cost", cost, 0, 2, 0.05, "per kWh"))
    return sliders


def _enrolment_sliders(world: World) -> list[Slider]:
    """Who is offered the policy, and what makes them accept."""
    fleet, tariffs = world.scenario.fleet, world.scenario.tariffs
    markup = Slider("peak_markup", "Peak mark-up", "tariffs.peak_markup", tariffs.peak_markup, 0, 2, 0.01, "under tou")
    return [
        Slider("enrolment", "Enrolment", "fleet.enrolment", fleet.enrolment, 0, 1, 0.05, "share of drivers offered"),
        Slider("reluctance", "Reluctance", "fleet.reluctance", fleet.reluctance, 0, 2, 0.05, "reward asked a stay"),
        Slider("incentive", "Incentive", "tariffs.incentive", tariffs.incentive, 0, 2, 0.05, "paid a stay"),
        *[markup] * (not _sites_only(world)),  # a site's rates are its tariff's
    ]


def _commitment_sliders(world: World) -> list[Slider]:
    """The causes of spikes, in place of their chance and their size."""
    market, plants = world.scenario.market, world.case.plants
    assert plants
    notice, reserve, carbon = market.start_notice_minutes, market.reserve_share, market.carbon_price
    return [
        Slider("notice", "Start notice", "market.start_notice_minutes", notice, 0, 60, 5, "minutes"),
        *[Slider("reserve", "Spinning reserve", "market.reserve_share", reserve, 0, 0.15, 0.005, "share of load")]
        * (not plants.reserves),
        *[Slider("carbon", "Carbon price", "market.carbon_price", carbon, 0, 200, 5, "per tonne")] * plants.has_co2,
    ]


def _with_effect(sliders: Sequence[Slider], world: World) -> list[Slider]:
    """Leave out the sliders whose keys would get the note that they have no effect, with all sliders at the top."""
    moved = load_scenario(world.scenario, {slider.key: slider.high for slider in sliders})
    notes = " ".join(unused_keys(moved, world.nodes, world.case, bool(world.timeline.dates)))
    idle = {key for keys in re.findall(r"((?:\S+ and )*\S+) ha(?:s|ve) no effect", notes) for key in keys.split()}
    return [slider for slider in sliders if slider.key not in idle]


def _switches(world: World) -> list[Switch]:
    scenario, switches = world.scenario, []
    own_prices = any(site.alone or site.settings.market or site.settings.day_ahead_prices for site in world.nodes)
    if _commits_units(world):
        outages, kinds = {"true": "Units fail", "false": "None"}, {"relaxed": "Relaxed", "integer": "Integer, slower"}
        switches += [
            Switch("outages", "Forced outages", "market.outages", value_text(scenario.market.outages), outages),
            Switch("commitment", "Unit commitment", "market.commitment", scenario.market.commitment, kinds),
        ]
    elif not (own_prices or _grid_has_series(world)):  # either allows only one design
        designs = {"paper": "Cars move no price", "nodal": "Nodal: cars move prices"}
        switches.append(Switch("design", "Market design", "market.design", scenario.market.design, designs))
    if clears_a_market(world):
        own = scenario.day_ahead.clearings
        counts = {
            str(count): f"{count:,}, taken in turn" if count > 1 else "One for all days"
            for count in sorted({1, CLEARINGS, own}, reverse=True)
        }
        switches.append(Switch("clearings", "Day-ahead clearings", "day_ahead.clearings", str(own), counts))
    if not all("planning" in site.settings.fleet for site in world.nodes):
        plans = {"per-vehicle": "Car by car", "pooled": "Pooled, as in the paper"}
        switches.append(Switch("planning", "Planning", "fleet.planning", scenario.fleet.planning, plans))
    shared = not all("foresight" in site.settings.fleet for site in world.nodes)
    if shared and (_sites_only(world) or scenario.fleet.foresight != "full"):
        known = {
            "full": "Every car in advance",
            "parked": "Cars that are plugged in",
            "stated": "Only what drivers state",
        }
        switches.append(Switch("foresight", "Foresight", "fleet.foresight", scenario.fleet.foresight, known))
    return switches


def _commits_units(world: World) -> bool:
    return world.scenario.market.commitment != "none"


def _sites_only(world: World) -> bool:
    return all(site.alone for site in world.nodes)


def _grid_has_series(world: World) -> bool:
    return world.case.series is not None
