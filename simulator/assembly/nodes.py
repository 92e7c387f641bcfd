"""Which nodes a scenario has, where they sit, and what they demand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...market.site.connection import Connection
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.limits import PowerLimit
from ...scenarios.basics.tariff import Tariff
from ...scenarios.basics.timeline import Timeline
from ...scenarios.draws.demand import paper_history, shaped_history
from ...scenarios.readers import InputCalendar
from ...scenarios.settings.fleet import Fleet, Storage
from ...scenarios.settings.schema import PAPER_CASE, Node, Scenario, stands_alone
from .files import Files
from .limits import limit_of
from .solar import Solar, solar_of
from .time_zones import on_one_clock

_PAPER_FIXED_SHARE = {2: 0.90, 3: 0.85}


@dataclass(frozen=True, eq=False)
class NodeInputs:
    """A node, with every default filled in."""

    name: str
    settings: Node
    """Its keys, with its files put on the clock that all nodes share."""
    fleet: Fleet
    bus: int | None
    """None for a node that names no bus, and replays its prices or stands alone."""
    history_mw: Floats
    """Total demand, day × hour."""
    metered_mw: Floats
    """The same, as finely as its file and the steps allow."""
    fixed_share: float
    ev_mwh: float | None
    """The daily charging energy that its lots are sized for, where the case gives its load."""
    tariff: Tariff | None
    alone: bool
    """Whether it has a tariff, and is in no wholesale market."""
    storage: tuple[Storage, ...]
    """Its batteries, without any that can hold or move nothing."""
    solar: Solar | None
    clock: InputCalendar | None
    """The input whose time zone its files follow."""
    limit: PowerLimit | None
    export_limit: PowerLimit | None

    def connection(self, values: Callable[[PowerLimit], Floats]) -> Connection | None:
        """Its connection, given the `values` that each limit takes in the steps in question; None without a limit."""
        if not (either := self.limit or self.export_limit):
            return None
        no_limit = np.full(len(values(either)), np.inf)
        import_mw, export_mw = (values(one) / 1000 if one else no_limit for one in (self.limit, self.export_limit))
        return Connection(import_mw, export_mw, curtails=self.solar is not None)

    @property
    def lowest_mw(self) -> float:
        """The least value of its load file. Below zero the meter exports."""
        return float(self.metered_mw.min())

    @property
    def has_v2g(self) -> bool:
        """Whether any of its cars may discharge."""
        return any(lot.v2g_share for lot in self.fleet.lot_kinds().values())

    @property
    def may_export(self) -> bool:
        """Whether anything at it can give power, or its load file shows exports."""
        return bool(self.solar or self.storage or self.has_v2g or self.lowest_mw < 0)

    def dated(self, timeline: Timeline) -> bool:
        """Whether its days have dates, from files or on its tariff's calendar."""
        return bool(timeline.dates or self.tariff)

    def solar_on(self, scenario: Scenario, timeline: Timeline, day: int) -> tuple[Floats, Floats]:
        """The solar power that is expected by clock hour, and what comes by step."""
        assert self.solar
        return self.solar.day(scenario, timeline, day, self.dated(timeline))


def find_nodes(scenario: Scenario, case: Case, files: Files) -> list[NodeInputs]:
    """The listed nodes, and then the other buses that `network.ev_buses` gives lots."""
    files.settle_currency(scenario)
    aligned = on_one_clock({name: _with_load_rule(node) for name, node in scenario.nodes.items()}, files)
    nodes = {name: node for name, (node, _) in aligned.items()}
    clocks = {name: clock for name, (_, clock) in aligned.items()}
    taken: dict[int, str] = {}
    for name, node in nodes.items():
        if (bus := _bus_of(name, node, case)) is not None and taken.setdefault(bus, name) != name:
            raise InputError(f"nodes.{name} and nodes.{taken[bus]} are both at bus {bus}. Give each its own bus.")
    loaded = case.buses[case.load_mw > 0].tolist() if case.name != PAPER_CASE else list(_PAPER_FIXED_SHARE)
    chosen = scenario.network.ev_buses
    for bus in loaded if chosen == "all" else chosen:
        if bus not in loaded:
            raise InputError(f"network.ev_buses: {case.name} has no load at a bus {bus}. Choose buses that have load.")
        if bus not in taken:
            nodes.setdefault(str(bus), Node())
    if not nodes:
        raise InputError(
            f"No node has cars: {case.name} has no load bus with lots. List one, as [nodes.BUS] with a load."
        )
    found = [_node_inputs(name, settings, clocks.get(name), scenario, case, files) for name, settings in nodes.items()]
    return sorted(found, key=lambda node: (node.bus is None, node.bus or 0))


def case_history(scenario: Scenario, case: Case, bus: int) -> Floats:
    """The demand history that follows from a bus's load in the case."""
    if case.series is not None:
        return case.series.forecast.load_mw[:, :, case.index(np.array([bus]))[0]] * scenario.network.load_scale
    return shaped_history(bus) * scenario.network.load_scale * float(case.load_mw[case.buses == bus][0])


def _with_load_rule(settings: Node) -> Node:
    """The node, whose load may show exports only if a tariff bills them."""
    if settings.load and not settings.tariff:
        return settings.model_copy(update={"load": settings.load.without_exports()})
    return settings


def _bus_of(name: str, settings: Node, case: Case) -> int | None:
    bus = settings.bus if settings.bus is not None else int(name) if name.isdecimal() else None
    if bus in case.buses:
        return bus
    if settings.bus is None and (settings.market or settings.day_ahead_prices or stands_alone(name, dict(settings))):
        return None
    if bus is None:
        raise InputError(f"nodes.{name}: its name is not a bus number. Add `bus = …`, or name it after its bus.")
    raise InputError(
        f"nodes.{name}: {case.name} has no bus {bus}. Its buses run from {case.buses.min()} to {case.buses.max()}."
    )


def _node_inputs(
    name: str, settings: Node, clock: InputCalendar | None, scenario: Scenario, case: Case, files: Files
) -> NodeInputs:
    bus, ev_mwh, metered = _bus_of(name, settings, case), None, None
    fixed_share = _PAPER_FIXED_SHARE.get(bus or 0, 0.90) if case.name == PAPER_CASE else 0.90
    if bus is None and settings.tariff:
        fixed_share = 1.0
    if settings.load:
        days = files.days(settings.load, "load").values()
        history, metered = (np.array([day.folded(count) for day in days]) for count in (1, files.per_hour))
        if metered.min() < 0 and not settings.tariff:
            raise InputError(
                f"{settings.load.file} has a load of {metered.min():g} MW. A node's demand cannot be negative, unless "
                "it has a tariff that bills its exports. Give it one, or give solar power its own file in `solar`."
            )
    elif case.name == PAPER_CASE and bus in _PAPER_FIXED_SHARE:
        history = paper_history(str(bus))
    elif bus is not None and case.load_mw[case.buses == bus] > 0:
        history, fixed_share = case_history(scenario, case, bus), 1.0 if case.series else 1 - scenario.network.ev_share
        if not (settings.sessions or "lots" in settings.fleet):
            ev_mwh = scenario.network.ev_share * float(history.sum(axis=1).mean())
    elif settings.market:
        history = files.market(settings.market)["da_mw"].to_numpy()[None]
    elif bus is None and (settings.tariff or settings.sessions or settings.solar or settings.storage):
        history = np.zeros((1, 24))
    else:
        raise InputError(
            f"nodes.{name} has no demand. Name a file in nodes.{name}.load, or choose a bus that has load."
        )
    fleet, storage = scenario.fleet.overridden(settings.fleet), settings.storage
    if storage and storage.wear_cost is None:
        storage = storage.model_copy(update={"wear_cost": fleet.wear_cost})
    return NodeInputs(
        name=name,
        settings=settings,
        fleet=fleet,
        bus=bus,
        history_mw=history,
        metered_mw=history if metered is None else metered,
        fixed_share=fixed_share if settings.fixed_share is None else settings.fixed_share,
        ev_mwh=ev_mwh,
        tariff=files.tariff(settings.tariff, f"The tariff of node {name}") if settings.tariff else None,
        alone=stands_alone(name, dict(settings)),
        storage=(storage,) if storage and storage.mw and storage.mwh else (),
        solar=solar_of(settings.solar, settings.solar_mw, files) if settings.solar else None,
        clock=clock,
        limit=limit_of(settings.limit_kw, clock, files),
        export_limit=limit_of(settings.export_limit_kw, clock, files),
    )
