"""A power system under unit commitment: its network, its plants as arrays, its reserves and its scarcity prices."""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.case import Case
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.plants import ReserveProduct
from ...scenarios.settings.schema import MarketSettings, Prices
from ..grid.network import Network
from .planning_grid import PlanningGrid
from .reserves import ReserveRules, reserve_points_mw
from .units import Units


class Requirements(NamedTuple):
    """What the plants have to meet in some hours or steps, which run along the first axis."""

    load_mw: Floats
    """By bus."""
    available_mw: Floats
    """By renewable."""
    reserve_mw: Floats
    """By reserve product."""

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.load_mw, self.available_mw)

    def at(self, index: slice | Ints) -> "Requirements":
        """Those of some hours or steps."""
        return Requirements(*(values[index] for values in self))

    def followed_by(self, later: "Requirements", hours: int) -> "Requirements":
        """These and then the later ones, up to so many hours."""
        return Requirements(*(np.concatenate(parts)[:hours] for parts in zip(self, later, strict=True)))

    def with_load(self, buses: Ints, extra_mw: Floats) -> "Requirements":
        """The same with more load at some buses, which may be listed twice."""
        load_mw = self.load_mw.copy()
        np.add.at(load_mw.T, buses, extra_mw.T)
        return self._replace(load_mw=load_mw)


class PowerSystem:
    """All that stays the same from day to day. Buses are given by their index."""

    def __init__(self, case: Case, market: MarketSettings, prices: Prices, node_buses: Ints) -> None:
        assert case.plants
        self.case, self.plants, self.node_buses = case, (plants := case.plants), node_buses
        self.cap, self.floor = prices.cap, min(prices.floor, 0.0)
        self.notice_minutes, self.solver = market.start_notice_minutes, market.commitment_solver
        self.integer = market.commitment == "integer"
        products = plants.reserves or _default_reserves(market, frozenset(unit.name for unit in plants.thermal))
        self.units = Units(plants.thermal, [reserve_points_mw(unit, products) for unit in plants.thermal])
        self.unit_bus, self.renewable_bus, self.storage_bus = (
            self._index([plant.bus for plant in kind]) for kind in (plants.thermal, plants.renewables, plants.storage)
        )
        self.dc_from = self._index([line.from_bus for line in plants.dc_lines])
        self.dc_to = self._index([line.to_bus for line in plants.dc_lines])

        # Renewables that the dispatch cannot tell apart are curtailed as one group, in proportion.
        kinds = [
            (plant.bus, plant.must_take, *(plant.name in product.eligible for product in products))
            for plant in plants.renewables
        ]
        groups = list(dict.fromkeys(kinds))
        self.in_group = np.eye(len(groups))[[groups.index(kind) for kind in kinds]]
        """Renewable × group: 1 where it belongs."""
        leaders = [plants.renewables[kinds.index(group)] for group in groups]
        self.group_bus = self._index([plant.bus for plant in leaders])
        self.must_take = np.array([plant.must_take for plant in leaders], bool)
        self.reserves = ReserveRules(products, market.reserve_prices, self.units, [plant.name for plant in leaders])

        own_load = np.flatnonzero((case.load_mw != 0) | (case.shunt_mw != 0))
        self.load_buses: Ints = np.unique(np.concatenate([own_load, node_buses, self.storage_bus]))
        exporting = np.flatnonzero(np.minimum(case.load_mw, case.shunt_mw) < 0)
        self.spill_buses: Ints = np.unique(np.concatenate([self.unit_bus, node_buses, self.storage_bus, exporting]))
        self.planning = PlanningGrid(self)

    @property
    def network(self) -> Network:
        return self.planning.grid.network

    def requirements(self, forecast: Conditions, date: int) -> Requirements:
        """A day's hourly forecast with its reserves. `date` is its place in the case's series, if there are any."""
        total_mw = np.maximum(forecast.load_mw.sum(axis=1), 0)
        reserve_mw = [
            needed[date] if isinstance(needed := product.requirement_mw, np.ndarray) else needed * total_mw
            for product in self.reserves.products
        ]
        return Requirements(*forecast, np.column_stack(reserve_mw))

    def by_bus(self, values: Floats, buses: Ints) -> Floats:
        """Add up … × plant to … × bus."""
        total = np.zeros((*values.shape[:-1], len(self.case.buses)))
        np.add.at(total.T, buses, values.T)
        return total

    def _index(self, buses: list[int]) -> Ints:
        return self.case.index(np.array(buses, np.int64))


def _default_reserves(market: MarketSettings, units: frozenset[str]) -> tuple[ReserveProduct, ...]:
    return (
        ReserveProduct("spinning", True, 10, True, units, market.reserve_share),
        ReserveProduct("flexibility", True, 20, False, units, market.flex_reserve_share),
    )
