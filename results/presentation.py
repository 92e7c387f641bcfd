"""The units and the wording in which each kind of market is shown, and the one place that chooses among them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .statistics import EFFECTIVE, GENERATION, Measure
from .statistics.designs import COMMITMENT_DESIGN, NODAL_DESIGN, PAPER_DESIGN, design_of
from .statistics.measures import SPIKE_MARGIN
from .storage.store import Results


@dataclass(frozen=True, eq=False)
class Presentation:
    """How the results of one kind of market are shown. The defaults are those of the paper's market."""

    # Units
    prefix: str = "M"
    """The prefix of W and Wh in loads, energies and prices."""
    per_mega: int = 1
    """How many such units make a MW or a MWh."""
    price_format: str = ",.2f"
    mean_price_digits: int = 2

    # Measures
    implied_measure: Measure | None = EFFECTIVE
    """The measure that a sentence means by "cost", and so need not name."""
    companion_measures: Mapping[str, Measure] = field(default_factory=dict)
    """The measures whose saving stands beside every other saving, by the prefix of their columns."""
    effective_cost: str = (
        "Effective cost is what consumers paid less what the operator kept, so no policy can look cheap by leaving the "
        "operator with a loss."
    )
    system_cost: str = (
        "System cost is what the generators cost, plus unserved load at the price cap, plus each drawn price shock on "
        "the load beyond its day-ahead quantity."
    )

    # What the policies knew and shared
    knowledge: str = "Policies could see each {held}real-time price {seen}, and knew {known}."
    foresight: str = "All prices and cars were known to {policies}."
    policy_notes: Mapping[str, str] = field(
        default_factory=lambda: {
            "bids": "{policy} did not see a step’s real-time price before it bid, but its bids were cleared at that "
            "price, so its load responds to it."
        }
    )
    """What else to say of a built-in policy, if it ran. `{policy}` is its name in the results."""
    common_inputs: str = "prices"
    """The inputs that are the same under all policies, beside the cars."""
    one_clearing: str = (
        "All days share one day-ahead clearing. Another could move the savings by far more than their intervals show. "
        "Set day_ahead.clearings = 30 to take that in."
    )
    shared_clearing: str = "the one day-ahead clearing that all days share"

    # Who pays
    cost_sharing: str = (
        "Drivers pay the announced price for what the cars draw, and other consumers for the rest. Each step’s credit "
        "or lump-sum charge is shared in proportion to the energy drawn in that step. Owners bear any wear."
    )
    payers: Mapping[str, str] = field(
        default_factory=lambda: {"others_cost": "Other consumers", "operator_loss": "Operator’s loss"}
    )
    """Who pays beside the drivers, by their columns of `who_pays`."""
    paid_in_all: tuple[str, str] = ("effective_cost", "Effective cost")
    """The column that they all add up to, and its heading."""
    payers_note: str = "Under a retail price the operator bears a loss, or keeps a gain, which is a negative loss."
    enrolment_sharing: str = (
        "Drivers who are not enrolled charge on arrival and pay the flat price. What that leaves uncovered, and the "
        "incentive, fall on the other consumers where the operator breaks even or passes on a utility’s bill, and "
        "otherwise on the operator."
    )
    payment_notes: Mapping[str, str] = field(
        default_factory=lambda: {
            "tariff": "Under {policy} a node pays its utility’s bill, and under other policies their own prices."
        }
    )
    """What else to say of payments, if a policy ran."""

    # Words and figures
    dated_study: str = "A backtest"
    price_name: str = "price"
    price_title: str = "Announced price"
    price_column: str = "price"
    """The column of `hours` that holds the price to which the cars respond."""
    price_taker: str = "aggregator"
    price_caption: str = (
        "The {announced} price is {price:z,.2f} {unit}, and the real-time price {real_time_is} {rt_price:z,.2f}."
    )
    fixed_load_name: str = "Fixed load"
    net_load_name: str = "Used, with cars"
    fan_charts: tuple[str, ...] = ("rt_price", "price", "cars_parked", "ev_mw")
    map_prices: tuple[str, ...] = ("day-ahead",)
    """The prices that the map of the network can show, the usual ones first."""
    spike_margin: float | None = None
    """Where spikes are results, how far above the day-ahead price they begin. None where they are drawn or given."""
    system_price_title: str = "The real-time price, before shocks"
    system_price_note: str = (
        "The price is that of the dispatch at the loads that were drawn, as a mean over the nodes weighted by their "
        "fixed load. A node settles at its own price plus a drawn shock, which no policy moves."
    )
    beyond_congestion: str = (
        "They also carry what each bus is expected to pay in real time, so they can differ with no line full."
    )
    """Why else prices can differ between buses."""
    policies_move_prices: bool = False
    buys_wholesale: bool = True


PAPER = Presentation()
"""A wholesale market whose prices the cars do not move."""

NODAL = replace(
    PAPER,
    implied_measure=None,
    companion_measures={"generation": GENERATION},
    effective_cost=(
        "Payments are the nodes’ effective cost: what they pay the wholesale market. That includes what generators and "
        "congested lines earn beyond their cost, so payments can fall while the system gains nothing."
    ),
    knowledge=(
        f"{PAPER.knowledge} The price that they saw was that of the day-ahead charging; what they then drew moved it."
    ),
    policy_notes={
        "coordinated": "{policy} also knew the grid, and every node’s cars.",
        "bids": "{policy} did not see a step’s real-time price before it bid; its bids were cleared with the "
        "generators, so its load and that price were set together.",
        "hindsight": "{policy} minimises system cost, and can be beaten in any other measure.",
    },
    common_inputs="loads and shocks",
    one_clearing=(
        "All days share one day-ahead clearing, so the market expects the same draw of cars on all days. The intervals "
        "leave out how much other draws differ. Set day_ahead.clearings = 30 to take that in."
    ),
    map_prices=("real-time", "before shocks", "day-ahead"),
    beyond_congestion="Real-time prices also carry any shock drawn at a node, so they can differ with no line full.",
    policies_move_prices=True,
)
"""A wholesale market whose LMPs come from a real-time dispatch that includes the cars."""

COMMITMENT = replace(
    NODAL,
    system_cost=(
        "System cost is what the generators cost, starts included, plus short reserve at its price on the demand "
        "curve, plus shed load at the price cap."
    ),
    knowledge=(
        f"{PAPER.knowledge} Units were committed for each policy’s own expected load, and the price that it saw was "
        "that of this load; what its cars then drew moved it."
    ),
    foresight="The day’s outages, weather and cars were known to {policies}.",
    policy_notes={
        **NODAL.policy_notes,
        "hindsight": "{policy} plans on an approximate dispatch, after the units are committed, so another policy "
        "can beat it even in system cost.",
    },
    common_inputs="loads, weather and outages",
    one_clearing=(
        "The day-ahead market clears every day, but expects the same draw of cars on all days. That is what “one "
        "clearing” means here, and the intervals leave out how much other draws differ. Set day_ahead.clearings = 30 "
        "to take that in."
    ),
    shared_clearing="the one draw of cars that the day-ahead market expects on all days",
    map_prices=("real-time", "day-ahead"),
    spike_margin=SPIKE_MARGIN,
    system_price_title="The real-time price",
    system_price_note="The price is a mean of the buses’ LMPs, weighted by their forecast load.",
    beyond_congestion="When reserve falls short, real-time prices rise at all buses together.",
)
"""The nodal market with unit commitment, whose price spikes come from outages, forecast errors and short reserve."""

SITES = replace(
    PAPER,
    prefix="k",
    per_mega=1000,
    price_format=",.4f",
    mean_price_digits=3,
    knowledge="Policies knew the tariff’s rates and {known}.",
    policy_notes={},
    common_inputs="tariff",
    cost_sharing=(
        "Drivers pay the energy rate for what the cars draw, and the site’s other load pays for the rest. Demand and "
        "fixed charges are shared in proportion to the energy drawn on the day that they arise. Owners bear any wear."
    ),
    payers={"others_cost": "Site’s owner"},
    paid_in_all=("consumer_cost", "Bill and wear"),
    payers_note="",
    enrolment_sharing=(
        "Drivers who are not enrolled charge on arrival and pay the flat price. What that leaves uncovered, and the "
        "incentive, fall on the site’s owner, who also pays for any other load."
    ),
    payment_notes={},
    dated_study="A site",
    price_name="energy rate",
    price_title="Energy rate",
    price_column="rt_price",
    price_taker="site",
    price_caption="The energy rate is {rt_price:z,.4f} {unit}.",
    fixed_load_name="Other load",
    net_load_name="At the meter",
    fan_charts=("cars_parked", "ev_mw"),
    buys_wholesale=False,
)
"""No wholesale market: every node is a site that buys under a tariff."""

NODAL_MARKETS = (NODAL, COMMITMENT)
WHOLESALE_MARKETS = (PAPER, *NODAL_MARKETS)

_BY_DESIGN = {PAPER_DESIGN: PAPER, NODAL_DESIGN: NODAL, COMMITMENT_DESIGN: COMMITMENT}


def presentation_of(results: Results) -> Presentation:
    """The presentation that suits these results."""
    return SITES if results.manifest.get("sites_only") else _BY_DESIGN[design_of(results)]
