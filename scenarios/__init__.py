"""Scenarios: the schema, the bundled cases, file readers and random draws."""

from .basics.errors import InputError
from .draws.drivers import DriverBehaviour, Rewards, Visits
from .draws.spikes import PriceProcess
from .settings.loading import load_scenario
from .settings.schema import Scenario

__all__ = ["DriverBehaviour", "InputError", "PriceProcess", "Rewards", "Scenario", "Visits", "load_scenario"]
