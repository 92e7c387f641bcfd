"""The agents, which hold state and decide. `MarketModel` makes them, so use them only to read from."""

from .aggregator import Aggregator
from .battery import Battery
from .lot import ParkingLot
from .operator import SystemOperator
from .vehicle import ElectricVehicle

__all__ = ["Aggregator", "Battery", "ElectricVehicle", "ParkingLot", "SystemOperator"]
