"""A single day: one node's animation, load and response to price, and the LMPs and line flows of the network."""

from collections.abc import Collection
from typing import ClassVar

from ..figures.common.selection import nodes
from ..figures.day.grid_events import SPIKE
from ..figures.day.network import FLOWS, congested, market_of_prices, network_map, price_kinds
from ..figures.day.node import arrivals_and_departures, day_ahead_quantity, day_panels, response_curve
from ..formatting import count
from ..presentation import COMMITMENT, NODAL, NODAL_MARKETS, PAPER, SITES, WHOLESALE_MARKETS, Presentation
from ..statistics.measures import SPIKE_MARGIN
from ..storage.store import Results
from .base import Charts, Section


class AnimationSection(Section):
    """A lot from above, with its node's prices, load and occupancy."""

    key, commands = "day", ("run",)
    markets: ClassVar[Collection[Presentation]] = (PAPER, NODAL)
    chart_note = (
        "The charts count all the node’s lots, and what is still to come is faint. "
        "The grey band is the range of real-time prices that the operator guards against. A triangle marks a "
        f"spike, more than {100 * SPIKE:.0f} % above the day-ahead price; one too high for the scale sits at its edge."
    )

    def heading(self) -> str:
        return "The day, step by step" if self.results.has("steps") else "The day, hour by hour"

    def charts(self) -> Charts:
        results = self.results
        lot_note = (
            "Each mark is a car in the node’s first lot. It darkens as its battery fills, and its space lights up "
            "while it charges; cars take turns within a step, so more can charge than there are chargers. "
        )
        if results.has_column("days", "discharge_mwh"):
            lot_note += "A green space is a car that gives energy back. "
        if any(part.isna().any(axis=None) for part in results.parts("vehicles", ["arrival_charge"])):
            lot_note += "Charging logs give no battery size, so their cars show the share of their need that is met. "
        notes = [lot_note, self.chart_note]
        return Charts(lambda node: day_panels(results, node), {"Node": nodes(results)}, notes, max_bytes=3_400_000)


class CommitmentAnimationSection(AnimationSection):
    """The same under unit commitment, with the grid's outages and reserve above the prices."""

    markets = (COMMITMENT,)
    chart_note = (
        "Read the charts from the top. An outage or a forecast error uses up reserve, and the price that a policy sees "
        f"spikes: a shaded step is more than {SPIKE_MARGIN:g} per MWh above the day-ahead price. If enough cars back "
        "off, the real-time price, at which the step settles, stays low. Cars that all charge at once can also cause a "
        "spike. Reserve is each hour’s mean, so it can run short for part of an hour that looks safe."
    )


class SiteAnimationSection(AnimationSection):
    """The same for a site, whose only price is its energy rate."""

    markets = (SITES,)
    chart_note = "The prices are the tariff’s energy rates. What is still to come is faint."


class PurchaseSection(Section):
    """The day-ahead quantity beside the load, and the arrivals and departures."""

    key, title, commands = "purchase", "What was bought, and who came", ("run",)
    markets: ClassVar[Collection[Presentation]] = WHOLESALE_MARKETS
    intro = (
        "The operator buys each hour’s energy a day ahead, before it knows the demand. Whatever the node then uses "
        "above or below that quantity is bought or sold at the real-time price."
    )

    def charts(self) -> Charts:
        return Charts(
            lambda node: [day_ahead_quantity(self.results, node), arrivals_and_departures(self.results, node)],
            {"Node": nodes(self.results)},
        )


class SiteLoadSection(PurchaseSection):
    """The same for a site, which has no day-ahead quantity."""

    title, markets = "What was used, and who came", (SITES,)
    intro = "A site buys nothing ahead. Its meter counts the cars together with any other load."


class ResponseSection(Section):
    """The aggregator's response curve in each step."""

    key, title = "response", "How the cars answer a price"
    commands, markets = ("run",), WHOLESALE_MARKETS
    intro = (
        "An aggregator charges now if the announced price beats the prices it expects later, so its load falls in "
        "steps as the price rises. Under dynamic pricing the operator picks a point on these stairs. A policy that "
        "sets the load itself, or plans against other prices, can land off them."
    )

    def charts(self) -> Charts:
        return Charts(lambda node: [response_curve(self.results, node)], {"Node": nodes(self.results)})


class _NetworkSection(Section):
    key, commands, needs_table = "network", ("run",), "buses"

    def heading(self) -> str:
        return _network_title(self.results, price_kinds(self.results)[0])

    def text(self) -> list[str]:
        return [
            "When a line is full, cheap power cannot reach every bus, and prices part. "
            f"{self.presentation.beyond_congestion} The map follows the wiring, not geography."
        ]

    def charts(self) -> Charts:
        titles = {prices: _network_title(self.results, prices) for prices in price_kinds(self.results)}
        return Charts(lambda prices: [network_map(self.results, prices)], {"Prices": list(titles)}, titles=titles)


class DayAheadNetworkSection(_NetworkSection):
    """The network in the paper's market, which clears it only a day ahead."""

    markets = (PAPER,)


class NodalNetworkSection(_NetworkSection):
    """The network in the nodal design, in real time and a day ahead."""

    markets = NODAL_MARKETS


def _network_title(results: Results, prices: str) -> str:
    """In how many hours a line is at its limit, in the market that these prices come from."""
    lines, market = results.table("lines"), market_of_prices(prices)
    at_limit = congested(lines[FLOWS[market]].to_numpy(float), lines["limit_mw"].to_numpy(float))
    if hours := lines.loc[at_limit, "hour"].nunique():
        return f"The network is congested in {count(hours, 'hour')} of the {market} market"
    return f"No line reaches its limit in the {market} market"
