"""The map of one day's LMPs and line flows, if the day was cleared on a network."""

from typing import ClassVar

from ..figures.day.network import FLOWS, congested, market_of_prices, network_map, price_kinds
from ..formatting import count
from ..presentation import NODAL, PAPER
from ..storage.store import Results
from .base import Charts, Section


class _NetworkSection(Section):
    key, commands, needs_table = "network", ("run",), "buses"
    beyond_congestion: ClassVar[str]
    """Why prices can differ between buses without congestion."""

    def heading(self) -> str:
        return _title(self.results, price_kinds(self.results)[0])

    def text(self) -> list[str]:
        return [
            f"When a line is full, cheap power cannot reach every bus, and prices part. {self.beyond_congestion}, so "
            "they can differ with no line full. The map follows the wiring, not geography."
        ]

    def charts(self) -> Charts:
        titles = {prices: _title(self.results, prices) for prices in price_kinds(self.results)}
        return Charts(lambda prices: [network_map(self.results, prices)], {"Prices": list(titles)}, titles=titles)


class DayAheadNetworkSection(_NetworkSection):
    """The network in the paper's market, which clears it only a day ahead."""

    markets = (PAPER,)
    beyond_congestion = "They also carry what each bus is expected to pay in real time"


class NodalNetworkSection(_NetworkSection):
    """The network in the nodal design, in real time and a day ahead."""

    markets = (NODAL,)
    beyond_congestion = "Real-time prices also carry any shock drawn at a node"


def _title(results: Results, prices: str) -> str:
    """In how many hours a line is at its limit, in the market that these prices come from."""
    lines, market = results.table("lines"), market_of_prices(prices)
    at_limit = congested(lines[FLOWS[market]].to_numpy(float), lines["limit_mw"].to_numpy(float))
    if hours := lines.loc[at_limit, "hour"].nunique():
        return f"The network is congested in {count(hours, 'hour')} of the {market} market"
    return f"No line reaches its limit in the {market} market"
