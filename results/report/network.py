"""The section of a day's report that shows the network."""

from ..figures.network import FLOWS, congested, market_of, network_map, price_kinds
from ..phrases import count
from ..statistics import is_nodal
from ..store import Results
from .page import Section

_EXPECTED_IN_PRICES = "They also carry what each bus is expected to pay in real time"


def network_sections(results: Results) -> list[Section]:
    """The map of one day’s prices and line flows, if the day was cleared on a network."""
    if not results.has("buses"):
        return []
    more = "Real-time prices also carry any shock drawn at a node" if is_nodal(results) else _EXPECTED_IN_PRICES
    text = (
        f"When a line is full, cheap power cannot reach every bus, and prices part. {more}, so they can differ with no "
        "line full. The map follows the wiring, not geography."
    )
    titles = {prices: _title(results, prices) for prices in price_kinds(results)}
    return [
        Section(
            "network",
            titles[price_kinds(results)[0]],
            [text],
            lambda prices: [network_map(results, prices)],
            {"Prices": price_kinds(results)},
            titles=titles,
        )
    ]


def _title(results: Results, prices: str) -> str:
    """In how many hours a line is at its limit, in the market that these prices come from."""
    lines, market = results.table("lines"), market_of(prices)
    at_limit = congested(lines[FLOWS[market]].to_numpy(float), lines["limit_mw"].to_numpy(float))
    if hours := lines.loc[at_limit, "hour"].nunique():
        return f"The network is congested in {count(hours, 'hour')} of the {market} market"
    return f"No line reaches its limit in the {market} market"
