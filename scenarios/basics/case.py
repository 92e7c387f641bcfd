"""A transmission grid for DC power flow: its buses, branches and generator costs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .arrays import Floats, Ints
from .conditions import GridSeries
from .errors import InputError
from .plants import Plants


@dataclass(frozen=True, eq=False)
class CostBlocks:
    """Generator cost curves: blocks of output P, each at a cost of quadratic × P² + linear × P + constant, in $/h.

    A generator with a polynomial cost is one block; a piecewise linear cost has one block per segment.
    """

    bus: Ints
    min_mw: Floats
    max_mw: Floats
    quadratic: Floats
    linear: Floats
    constant: Floats
    fuel: tuple[str, ...] = ()
    """Each block's fuel; empty if the case names none."""
    co2_t_per_mwh: Floats | None = None

    def cost(self, output_mw: Floats) -> float:
        """The total generation cost C(P), $/h."""
        return float((self.quadratic * output_mw + self.linear) @ output_mw + self.constant.sum())


@dataclass(frozen=True, eq=False)
class Case:
    """The buses, branches and generators in service. Buses are identified by number; arrays are in the file's order."""

    name: str
    buses: Ints
    reference_bus: int
    """The slack bus. Its locational marginal price (LMP) is the energy component of every LMP."""
    load_mw: Floats
    """Each bus's own load, which may be negative."""
    shunt_mw: Floats
    """The power drawn by each bus's shunt conductance, in addition to its load."""
    from_bus: Ints
    to_bus: Ints
    mw_per_rad: Floats
    """Each branch's susceptance, base MVA / (x × tap)."""
    shift_rad: Floats
    limit_mw: Floats
    """Each branch's rating in either direction; infinite where it has none."""
    angle_limits_rad: Floats
    """The lower and upper limit on each branch's voltage angle difference (branch × 2); infinite if there is none."""
    offers: CostBlocks
    file: Path | None = None
    parts: tuple[Path, ...] = ()
    """The files that were read, where `file` is a folder."""
    notes: tuple[str, ...] = ()
    """Notes for the user on the parts of the file that are not modelled."""
    series: GridSeries | None = None
    """Time series of load and of wind, solar and hydro availability, if the case has them."""
    plants: Plants | None = None
    """The plants with their operating limits, if the case was loaded for unit commitment."""

    def with_carbon_price(self, price: float) -> "Case":
        """The case with the price of a tonne of CO2 in all its offers."""
        if not price:
            return self
        if (rates := self.offers.co2_t_per_mwh) is None:
            raise InputError(
                f"market.carbon_price is {price:g}, but {self.name} gives no CO2 rates. Use a grid in RTS-GMLC's "
                "layout, or market.commitment with a table of units that has the column co2_t_per_mwh."
            )
        plants = self.plants and replace(
            self.plants, thermal=tuple(unit.with_carbon_price(price) for unit in self.plants.thermal)
        )
        return replace(self, offers=replace(self.offers, linear=self.offers.linear + price * rates), plants=plants)

    def index(self, buses: Ints) -> Ints:
        """The indices of these bus numbers in `buses`."""
        order = np.argsort(self.buses)
        return order[np.searchsorted(self.buses, buses, sorter=order)]
