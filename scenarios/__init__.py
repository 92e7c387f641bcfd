"""Scenarios: the schema, the bundled cases, file readers and random draws."""

from .errors import InputError
from .loading import load_scenario
from .schema import Scenario

__all__ = ["InputError", "Scenario", "load_scenario"]
