"""A load node's aggregator, as a Mesa agent."""

from collections.abc import Sequence
from functools import partial
from operator import is_not
from typing import Any, NamedTuple

import numpy as np
from mesa import Agent, Model

from ..market.billing.account import Account, Billing, DailyBill
from ..market.flexibility.connected import offer_within
from ..market.flexibility.enrolment import EnrolmentTerms
from ..market.flexibility.offer import Offer, Schedule
from ..market.flexibility.response_curve import ResponseCurve
from ..market.forecasts.outlook import MarketDay, Outlook
from ..market.forecasts.price_distribution import CAP, FLOOR
from ..market.site.connection import Connection
from ..market.site.history import KEPT_DAYS, SiteHistory
from ..market.wholesale.demand_bids import DemandBid
from ..market.wholesale.settlement import neutral_credit, wholesale_cost
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.steps import Steps
from .battery import Battery
from .load_manager import LoadManager, share_connection
from .lot import ParkingLot

_LOADS = "loads"
"""Their name among what a node carries over. No lot has it, since their names end in a number."""


class Announcement(NamedTuple):
    """What the operator tells a node for one step."""

    price: float
    schedule: Schedule
    neutral: bool
    fallback: bool
    """Whether the real-time price stands in because no price could cover the cost."""
    audited: bool


class Statement(NamedTuple):
    """One settled step at one node. Each field is a column of the tables `steps` and `hours`, of the same type."""

    da_mw: float
    da_price: float
    rt_price: float
    rt_low: float
    rt_high: float
    fixed_mw: float
    ev_mw: float
    price: float
    credit: float
    wholesale_cost: float
    cars_parked: int
    cars_charging: int
    delivered_mw: float
    fallback: bool
    audited: bool
    seen_price: float
    discharge_mw: float
    storage_mw: float
    solar_mw: float
    unenrolled_mw: float

    @property
    def net_mw(self) -> float:
        """What the node draws from the grid."""
        return self.fixed_mw + self.ev_mw + self.storage_mw - self.solar_mw


_CREDIT = Statement._fields.index("credit")


class Aggregator(Agent):  # type: ignore[misc]
    """Offers its lots' flexibility, splits each step among them, and reconciles its day-ahead position."""

    offer: Offer
    announcement: Announcement

    def __init__(
        self,
        model: Model,
        node: str,
        market: MarketDay,
        lots: Sequence[ParkingLot],
        batteries: Sequence[Battery],
        billing: Billing,
        steps: Steps,
        terms: EnrolmentTerms,
        connection: Connection | None,
        carried: dict[str, dict[str, Any]],
        *,
        foreseeing: bool = False,
    ) -> None:
        """If it is `foreseeing`, it knows what today's fixed load will leave of its connection."""
        super().__init__(model)
        self.node, self.market, self.lots, self.batteries, self.steps = node, market, lots, batteries, steps
        self.billing, self.account = billing, billing if isinstance(billing, Account) else None
        self.members: list[ParkingLot | Battery] = [*lots, *batteries]
        """In the order of the rows of a plan."""
        self.wear_costs: list[float] = []
        """Battery wear in each settled step, $."""
        self.flat_price, self._mixed_lots = terms.flat_price, [lot for lot in lots if lot.uncontrolled]
        enrolments = [lot.enrolments() for lot in lots if terms.incentive]
        self.incentives: list[float] = (terms.incentive * sum(enrolments, np.zeros(steps.today))).tolist()
        """The incentives that are paid in each step, $."""
        self.operator_outlays: list[float] = []
        """In each settled step, the part of the credit that the operator bears and does not pass on to consumers."""
        self.unenrolled_outlook_mw: Floats | None = None
        """What the cars that stay out are expected to draw in each step of the horizon, if there are any."""
        self.unenrolled_mw = 0.0
        self._outlook_sources: list[object] = []
        self.bid: ResponseCurve | None = None
        """The latest curve that it handed in, under a policy that bids."""
        self.follows_plan = all(lot.delivery.follows_plan for lot in lots) and not (connection and self._mixed_lots)
        self.cars_known = all(lot.knows_each_car for lot in lots) and self.follows_plan
        self.outlook = market.outlook
        self.past_rt_prices: tuple[float, ...] = ()
        self.statements: list[Statement] = []
        """Each settled step so far, with the columns of the table `hours` as attributes."""
        self.curves: list[ResponseCurve] = []
        """The response curve that each real-time price met as it began to hold, where the control variate needs it."""
        self.seen_price = self.rt_price = self.fixed_mw = self.ev_mw = self.storage_mw = self.curtailed_mw = 0.0
        self.curtailed_mwh = 0.0
        """The solar energy that has been curtailed today."""
        self.shortfall_cost = lots[0].settings.shortfall_cost if lots else None
        """The cost of a kWh that is not delivered, which all its lots share."""
        self.history: SiteHistory | None = None
        if histories := [lot.history for lot in lots if lot.history]:
            self.history = SiteHistory(
                histories,
                [*map(np.array, carried.get(_LOADS, {}).get("mw", ()))],
                connection.import_mw if connection else np.inf,
            )
        distribution = market.price_distribution
        self._price_range = None if distribution is None else (distribution[0, FLOOR], distribution[0, CAP])
        self.to_mw = np.array([steps.rate(lot.copies / 1000) for lot in self.members])
        self.connection = connection
        self.load_manager = LoadManager(
            lots, batteries, self.to_mw, connection, market, self.history, foreseeing=foreseeing
        )

    @property
    def battery(self) -> Battery | None:
        """The node's battery, if it has one."""
        return next(iter(self.batteries), None)

    @property
    def billed(self) -> DailyBill | None:
        """What the day added to the bill of a node with a tariff, once it is over."""
        return self.billing.bill

    @property
    def inflexible_mw(self) -> float:
        """The load of this step that no policy moves: the fixed load, and the cars that stay out."""
        return self.fixed_mw + self.unenrolled_mw

    def observe(self, now: int, seen_price: float) -> None:
        """Learn this step's fixed load, what is known of its price, and tomorrow's prices if they have cleared."""
        outlook = self.market.known_at(now)
        self.seen_price, self.fixed_mw = seen_price, self.market.fixed_mw.item(now)
        self._position = outlook.da_price.item(now), outlook.da_mw.item(now)

    def expected_price(self) -> float:
        """The estimate of this step's real-time price, from those of the steps that have passed."""
        return self.market.outlook.expect(self.past_rt_prices).item(0)

    def finished_prices(self, now: int) -> tuple[float, ...]:
        """`past_rt_prices`, with the day-ahead price in place of one that still holds."""
        running = now % self.outlook.held
        return self.past_rt_prices[: now - running] + (self._position[0],) * running if running else self.past_rt_prices

    def base_cost(self) -> float:
        """This step's wholesale cost at the seen price if no enrolled car charges, $/h."""
        return wholesale_cost(*self._position, self.seen_price, self.inflexible_mw)

    def make_offer(self, now: int, keep_curve: bool) -> None:
        """Gather what the lots can do. Day-ahead prices are the estimates of the later steps."""
        outlook = self.market.known_at(now)
        room = self.load_manager.room(now, outlook)
        if room and self._mixed_lots:
            share_connection(now, self._mixed_lots, room)
        lots = [lot.offer(now) for lot in self.members]
        self.outlook = self._with_unenrolled(outlook, now) if self._mixed_lots else outlook
        if room and self.unenrolled_outlook_mw is not None:
            room = self.load_manager.room(now, outlook, self.unenrolled_outlook_mw)
        self.offer = offer = offer_within(lots, self.to_mw, outlook.da_price[now:], partial(outlook.ranking, now), room)
        if keep_curve:
            self._keep_curve(now, offer)

    def hand_in(self, now: int, offer: Offer) -> DemandBid:
        """Bid an offer's response curve for this step, on top of the load that no price moves."""
        self.bid = offer.curve
        self._keep_curve(now, offer)
        return DemandBid.of(self.bid, self.inflexible_mw)

    def _keep_curve(self, now: int, offer: Offer) -> None:
        if self._price_range and now % self.outlook.held == 0:
            offer = offer.within(*self._price_range)
            self.curves.append(offer.quick_curve or offer.without_discharge().curve)  # any curve gives a mean of zero

    def _with_unenrolled(self, outlook: Outlook, now: int) -> Outlook:
        """To a policy, the cars that stay out are fixed load. The sum is kept while none of its parts changes."""
        loads_kwh = [lot.uncontrolled.load_kwh for lot in self._mixed_lots if lot.uncontrolled]
        sources, loaded = [outlook, *loads_kwh], self.outlook
        if self.unenrolled_outlook_mw is None or any(map(is_not, sources, self._outlook_sources)):
            copies = np.array([lot.copies for lot in self._mixed_lots])
            self.unenrolled_outlook_mw = self.steps.rate(copies.dot(loads_kwh) / 1000)
            self._outlook_sources, loaded = sources, outlook.with_load(self.unenrolled_outlook_mw)
        self.unenrolled_mw = self.unenrolled_outlook_mw.item(now)
        return loaded

    def dispatch(self, now: int) -> float:
        """Give each lot and the battery its setpoints under the announced schedule. Returns the node's load."""
        offer, _, plan, known_setpoints, order, export_limit_mw, _ = self.announcement.schedule
        order = order if self.steps.per_hour > 1 else None  # hours are few enough to take as they come
        orders, lots = [], len(self.lots)
        for row in range(len(self.members)):
            own = plan.of_lot(row)
            if (setpoints_kwh := known_setpoints[row] if known_setpoints else None) is None:
                setpoints_kwh = offer.lots[row].setpoints(own, order)
            orders.append((own.charge_kwh.item(0), setpoints_kwh))
        mwh = self.load_manager.charge(now, orders, self.announcement.schedule)
        if self.connection:
            export_limit_mw = min(export_limit_mw, self.connection.export_mw.item(now))
        self.ev_mw, self.storage_mw = self.steps.rate(sum(mwh[:lots], 0.0)), self.steps.rate(sum(mwh[lots:], 0.0))
        if self._mixed_lots:
            self.unenrolled_mw = self.steps.rate(
                sum(lot.unenrolled_kwh * lot.copies for lot in self._mixed_lots) / 1000
            )
            self.ev_mw += self.unenrolled_mw
        if self.market.solar_mw is not None:
            beyond_mw = -(self.fixed_mw + self.ev_mw + self.storage_mw) - export_limit_mw
            self.curtailed_mw = min(max(beyond_mw, 0.0), self.market.solar_mw.item(now))
            self.fixed_mw += self.curtailed_mw
            self.curtailed_mwh += self.steps.total(self.curtailed_mw)
        return self.fixed_mw + self.ev_mw + self.storage_mw

    def settle(self, now: int, rt_price: float) -> None:
        """Reconcile what was drawn against the day-ahead purchase, at the real-time price."""
        outlook, steps, (da_price, da_mw) = self.outlook, self.steps, self._position
        price, _, neutral, fallback, audited = self.announcement
        total_mw = self.fixed_mw + self.ev_mw + self.storage_mw
        solar_mw = 0.0 if self.market.solar_mw is None else self.market.solar_mw.item(now) - self.curtailed_mw
        cost = wholesale_cost(da_price, da_mw, rt_price, total_mw)
        parked, charging, delivered_kwh, discharged_kwh, wear_cost = 0, 0, 0.0, 0.0, 0.0
        for lot in self.lots:
            delivery, copies = lot.delivery, lot.copies
            parked += delivery.cars_parked * copies
            charging += delivery.cars_charging * copies
            delivered_kwh += delivery.step_delivered_kwh * copies
            discharged_kwh += delivery.step_discharged_kwh * copies
            wear_cost += delivery.step_discharged_kwh * copies * lot.settings.wear_cost / 1000
        for battery in self.batteries:
            wear_cost += battery.wear_cost
        self.wear_costs.append(wear_cost)
        # Policies price all load alike, so the flat price and the incentive are settled through the credit.
        outlay = steps.total((price - self.flat_price) * self.unenrolled_mw) + self.incentives[now]
        self.operator_outlays.append(0.0 if neutral else outlay)
        self.billing.record(now, total_mw, price, self.curtailed_mw)
        self.rt_price = rt_price
        self.past_rt_prices += (rt_price,)
        self.statements.append(
            Statement(
                da_mw=da_mw,
                da_price=da_price,
                rt_price=rt_price,
                rt_low=outlook.rt_low.item(now),
                rt_high=outlook.rt_high.item(now),
                fixed_mw=self.fixed_mw + solar_mw,
                ev_mw=self.ev_mw,
                price=price,
                credit=steps.total(neutral_credit(price, total_mw, cost)) if neutral else outlay,
                wholesale_cost=steps.total(cost),
                cars_parked=parked,
                cars_charging=charging,
                delivered_mw=steps.rate(delivered_kwh / 1000),
                fallback=fallback,
                audited=audited,
                seen_price=self.seen_price,
                discharge_mw=steps.rate(discharged_kwh / 1000),
                storage_mw=self.storage_mw,
                solar_mw=solar_mw,
                unenrolled_mw=self.unenrolled_mw,
            )
        )

    def effective_cost(self, step: int) -> float:
        """A settled step's wholesale cost and wear, $."""
        return self.statements[step].wholesale_cost + self.wear_costs[step]

    def close_day(self) -> None:
        """Close the day's billing, and pass any bill on to the consumers."""
        for step, credit in enumerate(self.billing.close()):
            before = self.statements[step]
            self.statements[step] = Statement._make((*before[:_CREDIT], credit, *before[_CREDIT + 1 :]))
            self.operator_outlays[step] = 0.0

    def carry_over(self, *, cars: bool) -> dict[str, dict[str, Any]]:
        """The meter and any history, and if `cars` stay overnight those and the battery's charge, as plain data."""
        carried = {member.name: own for member in self.members if (own := member.carry_over(cars=cars))}
        if self.history:
            today_mw = [step.fixed_mw - step.solar_mw + step.unenrolled_mw for step in self.statements]
            carried[_LOADS] = {"mw": [today_mw, *(mw.tolist() for mw in self.history.inflexible_mw)][:KEPT_DAYS]}
        return self.billing.carry_over() | carried
