"""The agents. They hold state and decide; the mathematics is in `gridlot.market`."""

from .aggregator import Aggregator
from .battery import Battery
from .lot import ParkingLot
from .operator import SystemOperator
from .vehicle import ElectricVehicle

__all__ = ["Aggregator", "Battery", "ElectricVehicle", "ParkingLot", "SystemOperator"]
