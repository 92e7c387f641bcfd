"""The system operator, as a Mesa agent."""

from collections.abc import Container, Iterator, Sequence
from functools import partial

from mesa import Agent, Model

from ..market.errors import PlanError, SolverError
from ..market.policies import Decision, JointPolicy, Observation
from ..market.policies.base import OperatorRules
from ..market.policies.bids import Bids
from ..market.policies.checks import audit_step, resolve_decision
from ..market.policies.configured import ConfiguredPolicy
from ..market.wholesale.exchange import Exchange, SystemObservation
from ..scenarios.settings.plugins import describe_crash
from .aggregator import Aggregator, Announcement


class SystemOperator(Agent):  # type: ignore[misc]
    """Prices every node in each step by its policy, and holds the policy to what it may know and the lots can do."""

    def __init__(
        self,
        model: Model,
        day: int,
        aggregators: Sequence[Aggregator],
        exchange: Exchange,
        policy: ConfiguredPolicy,
        rules: OperatorRules,
        audits: Container[tuple[str, int]] = (),
    ) -> None:
        """`audits` holds the nodes and hours, from 1, that a second solver is to check."""
        super().__init__(model)
        knows = policy.kind.knows
        self.day, self.rules, self.audits, self._knows, self._policy_name = day, rules, audits, knows, policy.name
        first = policy.new()
        self._joint = first if isinstance(first, JointPolicy) else None
        self.policies = {
            aggregator: policy.new() if place and self._joint is None else first
            for place, aggregator in enumerate(aggregators)
        }
        self._foreseen = dict(zip(aggregators, exchange.foreseen(), strict=True)) if knows == "future" else {}
        price_seen = knows == "present" and not rules.unseen
        self._exchange, self._bidding = exchange, isinstance(first, Bids)
        self._blind = not price_seen and knows != "future" and not self._bidding  # a bidder learns what cleared
        self._observe_system = exchange.observer(future=knows == "future", price_seen=price_seen)

    @property
    def revenue(self) -> float:
        """What consumers have paid so far today, less the wholesale cost, $."""
        return sum(
            node.steps.total(step.price * step.net_mw) - step.credit - step.wholesale_cost
            for node in self.policies
            for step in node.statements
        )

    def observations(self, now: int) -> list[Observation]:
        """What its policy may know of each node as a step begins."""
        return [self._observation(aggregator, now) for aggregator in self.policies]

    def announce(self, now: int) -> None:
        """Tell every aggregator this step's price, and with it the schedule that follows."""
        hours = self.observations(now)
        decisions = self._clear_bids(now, hours) if self._bidding else self._decisions(hours)
        for (aggregator, policy), hour in zip(self.policies.items(), hours, strict=True):
            try:
                decision = next(decisions)
                price, schedule, fallback = resolve_decision(decision, hour)
                audited = (hour.node, hour.hour) in self.audits and audit_step(policy, hour)
            except Exception as error:
                raise self._failure(hour, "decide", error) from error
            aggregator.announcement = Announcement(price, schedule, decision.neutral, fallback, audited)

    def _observation(self, aggregator: Aggregator, now: int) -> Observation:
        return Observation(
            day=self.day,
            hour=aggregator.steps.hour_of(now) + 1,
            now=now,
            node=aggregator.node,
            seen_price=aggregator.seen_price,
            past_rt_prices=aggregator.finished_prices(now) if self._blind else aggregator.past_rt_prices,
            fixed_mw=aggregator.inflexible_mw,
            base_cost=aggregator.base_cost(),
            offer=aggregator.offer,
            outlook=aggregator.outlook,
            rules=self.rules,
            knows=self._knows,
            foreseen=self._foreseen.get(aggregator),
            system=partial(self._system, now) if self._observe_system else None,
            account=aggregator.account,
            cars_known=aggregator.cars_known,
            follows_plan=aggregator.follows_plan,
            limited=aggregator.load_manager.limited,
            shortfall_cost=aggregator.shortfall_cost,
            history=aggregator.history,
        )

    def _system(self, now: int) -> SystemObservation:
        """What may be known of the grid, with the cars that stay out in its loads."""
        assert self._observe_system
        known = self._observe_system(now)
        load_mw = known.conditions.load_mw.copy()
        for bus, aggregator in zip(known.buses.tolist(), self.policies, strict=True):
            if aggregator.unenrolled_outlook_mw is not None:
                load_mw[:, bus] += aggregator.unenrolled_outlook_mw[now:]
        return known._replace(conditions=known.conditions._replace(load_mw=load_mw))

    def _clear_bids(self, now: int, hours: Sequence[Observation]) -> Iterator[Decision]:
        """Each node gets the price and the load at which its curve meets the market."""
        assert isinstance(self._joint, Bids)
        try:
            offers = self._joint.offers(hours)
        except Exception as error:
            raise self._failure(hours[0], "later_prices", error) from error
        bids = [node.hand_in(now, offer) for node, offer in zip(self.policies, offers, strict=True)]
        return iter(self._joint.accept(hours, offers, self._exchange.clear(now, bids)))

    def _failure(self, hour: Observation, method: str, error: Exception) -> Exception:
        where = f"Policy {self._policy_name!r}, day {self.day}, hour {hour.hour}, node {hour.node}"
        if isinstance(error, PlanError | SolverError):
            return type(error)(f"{where}: {error}")
        return PlanError(f"{where}: {method}() raised {describe_crash(error)}")

    def _decisions(self, hours: Sequence[Observation]) -> Iterator[Decision]:
        """Each is made when it is asked for, so that an error can name its node."""
        if self._joint is None:
            for place, policy in enumerate(self.policies.values()):
                yield policy.decide(hours[place])
        elif len(decisions := list(self._joint.decide_all(hours))) == len(hours):
            yield from decisions
        else:
            raise PlanError(f"decide_all() returned {len(decisions)} decisions for {len(hours)} nodes.")
