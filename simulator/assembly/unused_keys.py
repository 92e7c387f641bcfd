"""Keys that a scenario moves from their defaults, although nothing in it reads them."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from ...market.policies import POLICIES
from ...scenarios.basics.case import Case
from ...scenarios.draws.drivers import plugin_with
from ...scenarios.settings.fleet import Lot
from ...scenarios.settings.schema import PAPER_CASE, Scenario
from .nodes import NodeInputs

_SPIKES = ("spike_location", "spike_scale", "spike_correlation")
_DRAWN_PRICES = ("spike_probability", *_SPIKES, "noise_mean", "noise_sd")
_OF_COMMITMENT = (
    "commitment_solver", "outages", "start_notice_minutes", "reserve_share", "flex_reserve_share", "reserve_prices",
    "run_days",
)  # fmt: skip
_DAY_AHEAD = ("patterns", "scenarios", "price_draws", "clear_daily", "clearings")
_DRAWN_CARS = (
    "efficiency", "arrival_mean", "arrival_sd", "latest_arrival", "departure_mean", "departure_sd", "latest_departure",
    "shortest_stay", "whole_hours", "arrival_charge", "target_charge", "models",
)  # fmt: skip
_READ_UNDER = {
    "departure_error_hours": ("parked",),
    "safety_margin_hours": ("parked", "stated"),
    "statement_error": ("stated",),
}
_ALIASES = {"first": "from", "last": "to"}
_READ_BY = {
    "operator.robustness": ("dynamic", "dynamic-strict", "directed"),
    "tariffs.flat_markup": ("flat", "tou", "cpp"),
    "tariffs.peak_markup": ("tou",),
    "tariffs.peak_hours": ("tou",),
    "tariffs.critical_markup": ("cpp",),
    "tariffs.critical_threshold": ("cpp",),
}


def unused_keys(scenario: Scenario, nodes: Sequence[NodeInputs], case: Case, dates: bool) -> list[str]:
    """A note for each reason why keys have no effect, whatever the policy.

    `dates` says whether any file gives the days theirs.
    """
    unread = chain(_of_commitment(scenario, case), _of_markets(scenario, nodes, case.series is not None, dates))
    return _notes([*_changed(scenario, unread), *_of_fleets(scenario, nodes)])


def unused_by_policies(scenario: Scenario, policies: Collection[str]) -> list[str]:
    """The same for keys that none of these policies reads. A plug-in may read any."""
    if not set(policies) <= set(POLICIES):
        return []
    unread = (
        (key, f"without the policy {' or '.join(readers)}")
        for key, readers in _READ_BY.items()
        if not set(readers) & set(policies) and not (key == "tariffs.flat_markup" and _some_may_stay_out(scenario))
    )
    return _notes(list(_changed(scenario, unread)))


def _some_may_stay_out(scenario: Scenario) -> bool:
    return any(lot.enrolment < 1 or lot.reluctance or plugin_with("accepts", lot) for lot in scenario.kinds_of_lot())


def _notes(idle: list[tuple[str, str]]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for key, reason in dict(reversed(idle)).items():
        by_reason.setdefault(reason, []).insert(0, key)
    return [
        f"{' and '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect {reason}."
        for reason, keys in reversed(by_reason.items())
    ]


def _changed(scenario: Scenario, unread: Iterator[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    for key, reason in unread:
        section, name = key.split(".")
        if getattr(getattr(scenario, section), name) != getattr(Scenario.model_fields[section].default, name):
            yield f"{section}.{_ALIASES.get(name, name)}", reason


def _of_commitment(scenario: Scenario, case: Case) -> Iterator[tuple[str, str]]:
    if (plants := case.plants) is None:
        keys = ("network.units", *(f"market.{name}" for name in _OF_COMMITMENT))
        yield from ((key, "without market.commitment") for key in keys)
        return
    for name in (*_DRAWN_PRICES, "process", "hold_minutes"):
        yield f"prices.{name}", "under unit commitment, which draws no prices"
    yield from ((f"day_ahead.{name}", "under unit commitment, which clears daily") for name in _DAY_AHEAD[3:])
    if plants.reserves:
        yield from ((f"market.{name}reserve_share", "where the grid names its reserves") for name in ("", "flex_"))
    if not any(unit.fast for unit in plants.thermal):
        yield "market.start_notice_minutes", "where no unit is fast"


def _of_markets(scenario: Scenario, nodes: Sequence[NodeInputs], dated: bool, dates: bool) -> Iterator[tuple[str, str]]:
    prices, paper = scenario.prices, scenario.network.case == PAPER_CASE
    replayed = all(node.alone or node.settings.market or node.settings.day_ahead_prices for node in nodes)
    alone, billed = all(node.alone for node in nodes), any(node.tariff for node in nodes)
    from_case = not paper and any(node.bus is not None and not node.settings.load for node in nodes)
    backtest = all(node.settings.day_ahead_prices for node in nodes)
    committed = scenario.market.commitment != "none"
    drawn_sun = not dates and any(node.solar and not node.tariff for node in nodes)
    nobody_offered = not any(lot.enrolment for node in nodes for lot in node.fleet.lot_kinds().values())
    rules = (
        (alone, "prices", (*_DRAWN_PRICES, "floor", "cap", "process", "hold_minutes"), "without a wholesale market"),
        (nobody_offered, "tariffs", ("incentive",), "where no driver is offered the policy"),
        (alone, "operator", ("sees",), "without a wholesale market"),
        (alone, "calendar", ("clearing_time",), "without a wholesale market"),
        (not billed or dates, "calendar", ("start",), "where files date the days" if billed else "without a tariff"),
        (paper, "network", ("ev_share", "load_scale"), f"on {PAPER_CASE}, which has no loads of its own"),
        (not from_case, "network", ("ev_share",), "where no node takes its load from the case"),
        (replayed and not from_case, "network", ("load_scale",), "where every node replays its prices"),
        (replayed, "day_ahead", _DAY_AHEAD, "where every node replays its prices"),
        (replayed and not drawn_sun, "demand", ("fixed_load",), "where every node replays its prices"),
        (not dated, "network", tuple(_ALIASES), "unless the grid comes with series"),
        (dated, "demand", ("fixed_load",), "where the grid comes with series"),
        (scenario.market.design == "nodal", "day_ahead", _DAY_AHEAD[:3], "in the nodal design"),
        # On one replayed day, the price model is still what `forecast` believes.
        (backtest, "prices", (*_DRAWN_PRICES, "floor", "process"), "in a backtest"),
        (replayed, "prices", ("hold_minutes",), "where every node replays its prices"),
        (prices.process, "prices", _DRAWN_PRICES, "where prices.process draws the prices"),
        (prices.spike_probability in (0, (0,) * 24), "prices", _SPIKES, "where no hour can spike"),
        (scenario.day_ahead.clear_daily, "day_ahead", ("clearings",), "where the market clears daily"),
        (
            not (scenario.calendar.consecutive or committed),
            "calendar",
            ("clearing_time",),
            "unless calendar.consecutive is true",
        ),
    )
    return ((f"{section}.{name}", reason) for holds, section, names, reason in rules if holds for name in names)


def _of_fleets(scenario: Scenario, nodes: Sequence[NodeInputs]) -> Iterator[tuple[str, str]]:
    """A key is unused if no lot that takes its value reads it."""
    overridden = "where every lot overrides it"
    reasons: dict[str, str | None] = {
        f"fleet.{name}": overridden for name in Lot.model_fields if getattr(scenario.fleet, name) != _default(name)
    }
    for node in nodes:
        table, own = f"nodes.{node.name}.fleet", node.settings.fleet
        for kind, lot in node.fleet.lot_kinds().items():
            unread = _unread(node, lot)
            for name in Lot.model_fields:
                if name in node.fleet.kinds.get(kind, ()):
                    key = f"{table if 'kinds' in own else 'fleet'}.kinds.{kind}.{name}"
                elif name in own:
                    key = f"{table}.{name}"
                elif (key := f"fleet.{name}") not in reasons:
                    continue
                reasons[key] = reasons.get(key, overridden) and unread.get(name)
        if node.settings.market and node.settings.fixed_share is not None:
            reasons[f"nodes.{node.name}.fixed_share"] = "where the replayed day gives the fixed load"
        elif node.settings.fixed_share is not None and not (node.settings.load or node.history_mw.any()):
            reasons[f"nodes.{node.name}.fixed_share"] = "where the node has no load"
    return ((key, reason) for key, reason in reasons.items() if reason)


def _default(name: str) -> object:
    return Lot.model_fields[name].default


def _unread(node: NodeInputs, lot: Lot) -> dict[str, str]:
    """The keys that do nothing for one kind of lot at a node, with the reason."""
    unread: dict[str, str] = {}
    decides = plugin_with("accepts", lot)
    if plugin_with("visits", lot):
        unread |= dict.fromkeys(_DRAWN_CARS, "where fleet.behaviour draws the cars")
    if log := node.settings.sessions:
        names = (*_DRAWN_CARS, *["behaviour"] * (not decides), *["arrivals_per_day"] * (log.mode == "replay"))
        unread |= dict.fromkeys(names, "where the cars come from a log")
    if decides:
        unread["reluctance"] = "where fleet.behaviour decides who accepts"
    if not lot.enrolment:
        unread["reluctance"] = "where no driver is offered the policy"
    if not lot.v2g_share:
        lent = node.settings.storage and node.settings.storage.wear_cost is None
        unread |= dict.fromkeys(
            ("least_charge", "export_limit_kw", *["wear_cost"] * (not lent)), "unless fleet.v2g_share is above 0"
        )
    elif reason := unread.pop("efficiency", None):
        unread["least_charge"] = reason
    if node.ev_mwh is not None and len(node.fleet.kinds) < 2 and lot.lots:
        unread["lots"] = "where network.ev_share sizes the lots; nodes.BUS.fleet.lots sets their number at a bus"
    for name, readers in _READ_UNDER.items():
        if node.fleet.foresight not in readers:
            unread[name] = "unless fleet.foresight is " + " or ".join(f'"{reader}"' for reader in readers)
    if lot.plugs is None:
        unread["patience_hours"] = "without fleet.plugs"
    if lot.limit_kw is not None:
        unread["chargers"] = "on a lot's power where fleet.limit_kw is set"
    return unread
