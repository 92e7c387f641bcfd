"""Scenarios: the schema, the bundled cases, file readers and random draws."""

from .cars import DriverBehaviour, Visits
from .errors import InputError
from .loading import load_scenario
from .schema import Scenario
from .spikes import PriceProcess

__all__ = ["DriverBehaviour", "InputError", "PriceProcess", "Scenario", "Visits", "load_scenario"]
