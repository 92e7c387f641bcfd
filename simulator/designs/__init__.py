"""The market designs, by their names in `market.design`."""

from typing import Any

from .base import MarketDesign
from .nodal import NodalDesign
from .paper import PaperDesign

DESIGNS: dict[str, type[MarketDesign[Any]]] = {"paper": PaperDesign, "nodal": NodalDesign}
