"""Put the dated files of all nodes on one clock."""

from collections.abc import Mapping

from ...scenarios.readers import InputCalendar, aligned_source, check_one_calendar, reference_calendar
from ...scenarios.settings.schema import Node
from .files import Files


def on_one_clock(nodes: Mapping[str, Node], files: Files) -> dict[str, tuple[Node, InputCalendar | None]]:
    """The nodes, with each file converted to the time zone of the day-ahead prices, and the input that leads.

    A node without price files follows the first that has them, or else the best known clock among its own files.
    """
    inputs = {name: dated for name, node in nodes.items() if (dated := _dated(node, files))}
    leads = {
        name: reference_calendar(own["day_ahead_prices"], list(own.values()))
        for name, own in inputs.items()
        if "day_ahead_prices" in own
    }
    if not leads:
        leads = {name: min(own.values(), key=lambda one: (one.in_utc, not one.local)) for name, own in inputs.items()}
    check_one_calendar(leads, files.note)
    converted = {name: (node, next(iter(leads.values()), None)) for name, node in nodes.items()}
    for name, own in inputs.items():
        lead = leads.get(name) or next(iter(leads.values()))
        sources = {key: aligned_source(lead, dated, files.note) for key, dated in own.items()}
        converted[name] = nodes[name].model_copy(update=sources), lead
    return converted


def _dated(node: Node, files: Files) -> dict[str, InputCalendar]:
    """A node's files that have dates, by their keys."""
    found = {
        key: InputCalendar.of_series(source, files.series(source, "load" if key == "load" else "prices"))
        for key in ("day_ahead_prices", "real_time_prices", "load")
        if (source := getattr(node, key))
    }
    if node.sessions and (log := files.log(node.sessions)).dated:
        found["sessions"] = InputCalendar.of_log(node.sessions, log, replayed=node.sessions.mode == "replay")
    if node.solar and not (series := files.series(node.solar, "solar")).in_standard_time:
        found["solar"] = InputCalendar.of_series(node.solar, series)
    return found
