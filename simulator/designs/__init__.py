"""The market designs, and which of them a scenario asks for."""

from typing import Any

from ...scenarios.settings.schema import MarketSettings
from .base import MarketDesign
from .committed import CommittedDesign
from .nodal import NodalDesign
from .paper import PaperDesign

DESIGNS: dict[str, type[MarketDesign[Any]]] = {"paper": PaperDesign, "nodal": NodalDesign}


def design_of(market: MarketSettings) -> type[MarketDesign[Any]]:
    """The design that `market.design` and `market.commitment` name."""
    return DESIGNS[market.design] if market.commitment == "none" else CommittedDesign
