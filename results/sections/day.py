"""A single day: one node's animation, load and response to price, and the LMPs and line flows of the network."""

from collections.abc import Collection
from typing import ClassVar

from ..figures.common.selection import nodes
from ..figures.day.bids import bid_and_supply, bidding_nodes, clears_off_scale
from ..figures.day.grid_events import SPIKE
from ..figures.day.network import FLOWS, congested, market_of_prices, network_map, price_kinds
from ..figures.day.node import arrivals_and_departures, day_ahead_quantity, day_panels, response_curve
from ..formatting import count
from ..presentation import COMMITMENT, NODAL, NODAL_MARKETS, PAPER, SITES, WHOLESALE_MARKETS, Presentation
from ..site_settings import has_lot_setting
from ..statistics.enrolment import enrolment_of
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
            "while it charges"
        )
        if results.has_column("days", "cars_waited"):
            lot_note += (
                ". A lot with a number of plugs has a space for each, and is drawn as the step ends. The cars that "
                "wait for a plug stand below it. The charts count every car that held a plug during the step. "
            )
        elif has_lot_setting(results, "limit_kw"):
            lot_note += "; the cars share the power that the lot’s limit allows. "
        else:
            lot_note += "; cars take turns within a step, so more can charge than there are chargers. "
        if enrolment_of(results).some_stay_out:
            lot_note += (
                "A circle is an enrolled car, which follows the policy. A cross is not enrolled: it charges on "
                "arrival, and the hatched part of the load is that of such cars. "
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


class BidsSection(Section):
    """The bid and the supply curve in each hour, under a policy that bids."""

    key, title, needs_table = "bids", "Where the bids meet the supply", "supply"
    commands, markets = ("run",), WHOLESALE_MARKETS

    def is_shown(self) -> bool:
        return bool(bidding_nodes(self.results))

    def text(self) -> list[str]:
        text = (
            "Before it knows the price, each aggregator bids what it would draw at every price. Its cars can wait for "
            "the prices that it expects later, so the bid falls in steps as the price rises. "
        )
        if self.presentation.policies_move_prices:
            text += (
                "The supply curve is the node’s real-time price at each load, while the other nodes draw what cleared. "
                "It is drawn through a dozen points. The dispatch clears the bids with the generators, where the "
                "curves cross."
            )
        else:
            text += "Here no load moves the real-time price, so the supply curve is flat, and the bid clears at it."
        if self.results.has("steps"):
            text += " The figure has the first step of each hour."
        if (shown := len(bidding_nodes(self.results))) < len(nodes(self.results)):
            text += f" Supply curves are kept for the {count(shown, 'node')} with the most cars."
        return [text]

    def charts(self) -> Charts:
        results, shown = self.results, bidding_nodes(self.results)
        scales = ["usual prices", *["with spikes"] * any(clears_off_scale(results, node) for node in shown)]
        return Charts(
            lambda node, scale: [bid_and_supply(results, node, spikes=scale != scales[0])],
            {"Node": shown, "Scale": scales},
        )


class ResponseSection(Section):
    """The aggregator's response curve in each step."""

    key, title = "response", "How the cars answer a price"
    commands, markets = ("run",), WHOLESALE_MARKETS
    intro = (
        "An aggregator charges now if the announced price beats the prices it expects later, so its load falls in "
        "steps as the price rises. Under dynamic pricing the operator picks a point on these stairs. A policy that "
        "sets the load itself, or plans against other prices, can land off them."
    )

    def is_shown(self) -> bool:
        """Not if the curve is shown as a bid."""
        return not bidding_nodes(self.results)

    def text(self) -> list[str]:
        results = self.results
        table, step = ("steps", "step") if results.has("steps") else ("hours", "hour")
        every = len(results.table(table, ["node"]))
        missing = every - len(results.table("curves", ["node", step]).drop_duplicates())
        why = (
            f"Over all nodes, {missing:,} of {count(every, step)} have no curve. Where a node’s limit binds while its "
            "cars or its battery can discharge, a curve takes many LPs, and is computed only if the policy needs it."
        )
        return [self.intro, *[why] * bool(missing)]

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
