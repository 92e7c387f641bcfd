"""The section of a day's report that shows the network."""

from ..figures.network import congested, network_map, price_kinds
from ..phrases import count
from ..statistics import is_nodal
from ..store import Results
from .page import Section

_EXPECTED_IN_PRICES = "They also carry what each bus is expected to pay in real time"


def network_sections(results: Results) -> list[Section]:
    """The map of one day’s prices and line flows, if the day was cleared on a network."""
    if not results.has("buses"):
        return []
    lines = results.table("lines")
    flow_mw = lines["rt_flow_mw" if is_nodal(results) else "flow_mw"].to_numpy(float)
    full = lines.loc[congested(flow_mw, lines["limit_mw"].to_numpy(float)), "hour"].nunique()
    title = f"The network is congested in {count(full, 'hour')}" if full else "No line reaches its limit"
    more = "Real-time prices also carry any shock drawn at a node" if is_nodal(results) else _EXPECTED_IN_PRICES
    text = (
        f"When a line is full, cheap power cannot reach every bus, and prices part. {more}, so they can differ with no "
        "line full. The map follows the wiring, not geography."
    )
    choices = {"Prices": price_kinds(results)}
    return [Section("network", title, [text], lambda prices: [network_map(results, prices)], choices)]
