"""What a pricing policy sees, and what it answers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.settings.schema import Tariffs
from ..billing.account import Account
from ..errors import PlanError
from ..flexibility.offer import Offer, Schedule
from ..forecasts.outlook import Outlook
from ..pricing.control_variate import ApproximateResponse
from ..pricing.problem import PricingProblem
from ..site.history import SiteHistory
from ..wholesale.exchange import SystemObservation
from ..wholesale.settlement import average_cost
from .parameters import assign, checked, defaults_to_supply, unwrap_fields

Knowledge = Literal["past", "present", "future"]


class OperatorRules(NamedTuple):
    """The operator's settings."""

    solver: str
    robustness: float
    price_limit: float
    tariffs: Tariffs
    unseen: bool
    """Whether a price is known only once it has ceased to hold."""
    step_minutes: int = 60


class Observation(NamedTuple):
    """All that can be known at one node as a step begins, which is an hour by default. Prices are in $/MWh.

    Arrays have an entry for each step, from this one at index 0 to the end of the planning horizon. They are copies,
    which a policy may change. Every charging load is that of the enrolled cars and the node's battery, and is negative
    where more is discharged than charged.
    """

    day: int
    """The day, from 1."""
    hour: int
    """The hour in which the step lies, from 1."""
    now: int
    """The step, from 0."""
    node: str
    """The node's name."""
    seen_price: float
    """What the operator knows of this step's real-time price. Policies read `rt_price`."""
    past_rt_prices: tuple[float, ...]
    """The real-time prices of today's earlier steps. With short steps and `operator.sees = "previous"`, the day-ahead
    price stands in for a price whose interval has not ended."""
    fixed_mw: float
    """This step's fixed load at the node, less its solar power, with the cars that are not enrolled. It is known even
    where the price is not."""
    base_cost: float
    """This step's wholesale cost if no enrolled car charges, $/h."""
    offer: Offer
    outlook: Outlook
    rules: OperatorRules
    knows: Knowledge
    foreseen: Floats | None
    """The whole horizon's real-time prices, for a policy that knows the future."""
    system: Callable[[], SystemObservation] | None = None
    """In the nodal design, gives what may be known of the whole grid."""
    account: Account | None = None
    """The node's account with its utility, if it has a tariff."""
    cars_known: bool = False
    """Whether its lots know every car of the horizon, and plan for each."""
    follows_plan: bool = True
    """False where the cars may draw less than was planned, as they do when charging tapers."""
    limited: bool = False
    """Whether the node or one of its lots has a limit in kW. A load that is out of reach is then cut, and no error."""
    shortfall_cost: float | None = None
    """The cost of a kWh that is not delivered, if the scenario gives one."""
    history: SiteHistory | None = None
    """The node's recent days, for a policy that `weighs_shortfall`."""

    @property
    def step_minutes(self) -> int:
        """The length of a step."""
        return self.rules.step_minutes

    @property
    def held(self) -> int:
        """How many steps share this step's real-time price, from this one on."""
        return self.outlook.held - self.now % self.outlook.held

    @property
    def rt_price(self) -> float:
        """This step's real-time price, or where `operator.sees` is "previous", an estimate of it."""
        if self.knows == "past":
            raise PlanError('it declares knows = "past", so nothing that it does may rest on this hour\'s price.')
        return self.seen_price

    @property
    def rt_prices(self) -> Floats:
        """The real-time prices as they will turn out. Only a policy with `knows = "future"` may read them."""
        if self.foreseen is None:
            raise PlanError('rt_prices holds the future. Only a policy that declares knows = "future" may read it.')
        return self.foreseen[self.now :].copy()

    @property
    def clock(self) -> Ints:
        """The clock hour in which each step lies."""
        return self.outlook.clock[self.now :].copy()

    @property
    def da_price(self) -> Floats:
        """Day-ahead prices. They are also the aggregator's estimates of the later prices."""
        return self.outlook.da_price[self.now :].copy()

    @property
    def da_mw(self) -> Floats:
        """Day-ahead quantities."""
        return self.outlook.da_mw[self.now :].copy()

    @property
    def rt_low(self) -> Floats:
        """The lower ends of the price band: the 10 % quantiles of the real-time prices."""
        return self.outlook.rt_low[self.now :].copy()

    @property
    def rt_high(self) -> Floats:
        """The upper ends of the price band: the 90 % quantiles of the real-time prices."""
        return self.outlook.rt_high[self.now :].copy()

    @property
    def least_mw(self) -> float:
        """The least that the cars can draw now without delivering less energy in the end."""
        return self.offer.load_range_mw()[0]

    @property
    def most_mw(self) -> float:
        """The most that the cars can draw now, within all limits."""
        return self.offer.load_range_mw()[1]

    def periods(self) -> Ints | None:
        """How many short steps may be planned as one: this one alone, the rest of its hour, and then whole hours."""
        if (per_hour := 60 // self.step_minutes) == 1:
            return None
        ends = [0, 1, self.held, *range(per_hour - self.now % per_hour, self.offer.steps + 1, per_hour)]
        return np.diff(np.unique(ends))

    def response_mw(self, price: float) -> float:
        """What the aggregator would draw at a price."""
        return self.offer.curve.load_at(price)

    def average_cost(self, ev_mw: float) -> float | None:
        """The price that covers the wholesale cost at this charging load, or None if none within the limit does."""
        return average_cost(self.base_cost + self.rt_price * ev_mw, self.fixed_mw + ev_mw, self.rules.price_limit)

    def problem(self, *, strict: bool = False, robustness: float | None = None) -> PricingProblem:
        """The data of the paper's robust problem for this step. A price that has been seen carries no risk.

        `robustness` takes the place of the operator's.
        """
        outlook, now, certain = self.outlook, self.now, 1 if self.rules.unseen else self.held
        expected_price, risk_price = outlook.expected_price[now:], outlook.risk_price[now:]
        if certain > 1:
            expected_price, risk_price = expected_price.copy(), risk_price.copy()
            expected_price[:certain], risk_price[:certain] = self.rt_price, 0.0
        return PricingProblem(
            rt_price=self.rt_price,
            fixed_mw=self.fixed_mw,
            base_cost=self.base_cost,
            expected_price=expected_price,
            risk_price=risk_price,
            exposure_mw=outlook.exposure_mw[now:],
            budget=(self.rules.robustness if robustness is None else robustness) * (self.offer.steps - certain),
            price_limit=self.rules.price_limit,
            strict=strict,
        )


class KnownRates(NamedTuple):
    """The prices that are known ahead at a node, $/MWh. Arrays run from the day's first step to the horizon's last."""

    clock: Ints
    """The clock hour in which each step lies."""
    da_price: Floats
    """Day-ahead prices. Until tomorrow's have cleared, today's stand in for them."""
    mean_da_price: float
    """Their mean over today, on which the flat price is built."""
    utility_price: Floats | None
    """The energy rates of the node's utility tariff, if it has one."""
    tariffs: Tariffs
    """The scenario's `[tariffs]`."""


class Decision(NamedTuple):
    """A policy's answer for one step."""

    price: float | None = None
    """The price to announce. By default the average cost at the load `ev_mw`; or, without that, the real-time price."""
    ev_mw: float | Schedule | None = None
    """The charging load to impose, from `least_mw` to `most_mw`. None leaves it to the aggregator's response."""
    neutral: bool = True
    """Whether a lump-sum credit brings the operator's revenue for the step to zero."""
    later_prices: ArrayLike | None = None
    """The prices that the aggregator is told to expect in the later steps, in place of the day-ahead prices. Give one
    price for all, one for each later step, or an array as long as `da_price`, whose first entry is ignored."""


class Policy(ABC):
    """Subclass this to price steps your own way. One instance serves one node for one day.

    Its parameters are its public annotated attributes with defaults, such as `level: float = 90`. A table
    `[policies.NAME]` sets them, and so do keywords: `Mine(level=80)`, or `Mine(level=80, name="cautious")`.
    """

    name: ClassVar[str]
    """Its name in tables and reports; by default, the name of the class."""
    knows: ClassVar[Knowledge] = "present"
    """Which real-time prices it reads: `"past"` for those of earlier steps, `"present"` for this step's too, and
    `"future"` for all. With `"future"` its lots also know every car."""
    prompt: ClassVar[bool] = False
    """Whether, under `foresight = "parked"`, a car that arrives during a step starts to charge at once. Otherwise it
    waits for the next step's plan."""
    bills: ClassVar[bool] = False
    """Whether consumers pay their node's tariff. What the announced prices leave of its bill is a lump sum."""
    weighs_shortfall: ClassVar[bool] = False
    """Whether its lots learn from past stays how far to trust drivers, given a tariff and a `shortfall_cost`."""
    dry_run: ClassVar[bool] = True
    """Under unit commitment, whether the operator first runs it through the expected day, and commits units for the
    load that it draws there. Otherwise they are committed for the charging that the day-ahead market cleared."""
    sketch: ClassVar[ApproximateResponse] = ApproximateResponse()
    """An approximation of its response to the price. It affects only how much noise the control variate removes."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A subclass may read the price that its parent ignores, or plan, so "past" and `prompt` do not pass on."""
        super().__init_subclass__(**keywords)
        cls.prompt = vars(cls).get("prompt", cls.prompt and "decide" not in vars(cls))
        if cls.knows == "past" and "knows" not in vars(cls):
            cls.knows = "present"
        unwrap_fields(cls)

    def __init__(self, *arguments: Any, **parameters: Any) -> None:
        """Check and set parameters. Where a later base class has an `__init__`, the arguments are for that."""
        kind, bases = type(self), type(self).__mro__
        if any("__init__" in vars(base) for base in bases[bases.index(Policy) + 1 : -1]):
            super().__init__(*arguments, **parameters)
            return
        if arguments:
            raise TypeError(f"{kind.__name__}() takes its parameters as keywords.")
        given = {"name": parameters.pop("name")} if "name" in parameters else {}
        if parameters:
            given |= checked(kind, parameters, f"{kind.__name__}.", kind.__name__)
        assign(self, {key: value for key, value in defaults_to_supply(kind).items() if key not in vars(self)} | given)

    def named(self, name: str) -> Self:
        """A copy of this instance that has this name in tables and reports."""
        other = copy.copy(self)
        assign(other, {"name": name})
        return other

    @abstractmethod
    def decide(self, hour: Observation) -> Decision:
        """The price for this step and, if the policy directs it, the charging load."""

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        """The prices that drivers are told as they plug in, from which they work out their reward for accepting.

        Give one for each step of `rates`, or one for all. By default they are the day-ahead prices.
        """
        return rates.da_price


class JointPolicy(Policy):
    """A policy that decides for all nodes at once. One instance serves them all for one day."""

    @abstractmethod
    def decide_all(self, hours: Sequence[Observation]) -> Sequence[Decision]:
        """A decision for each node, in the same order."""

    def decide(self, hour: Observation) -> Decision:
        return self.decide_all([hour])[0]
