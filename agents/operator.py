"""The system operator, as a Mesa agent."""

from collections.abc import Container, Sequence

from mesa import Agent, Model

from ..market.errors import PlanError, SolverError
from ..market.policies import Policy, policy_name
from ..market.policies.base import Hour, Rules
from ..market.policies.baselines import Hindsight
from ..market.policies.checks import audit_hour, resolve_decision
from ..scenarios.settings.plugins import describe_crash
from .aggregator import Aggregator, Announcement


class SystemOperator(Agent):  # type: ignore[misc]
    """Prices every node each hour by its policy, and holds the policy to the lots' limits."""

    def __init__(
        self,
        model: Model,
        day: int,
        aggregators: Sequence[Aggregator],
        policy: type[Policy],
        rules: Rules,
        audits: Container[tuple[str, int]] = (),
    ) -> None:
        """`audits` holds the nodes and hours, from 1, that a second solver is to check."""
        super().__init__(model)
        self.day, self.rules, self.audits = day, rules, audits
        self.policies = {aggregator: policy() for aggregator in aggregators}
        for aggregator, own in self.policies.items():
            if isinstance(own, Hindsight):
                own.rt_prices = aggregator.market.rt_price

    @property
    def revenue(self) -> float:
        """What consumers have paid so far today, less the wholesale cost, $."""
        hours = (hour for aggregator in self.policies for hour in aggregator.statements)
        return sum(hour.price * (hour.fixed_mw + hour.ev_mw) - hour.credit - hour.wholesale_cost for hour in hours)

    def announce(self, now: int) -> None:
        """Tell every aggregator this hour's price, and with it the schedule that follows."""
        for aggregator, policy in self.policies.items():
            hour = Hour(
                self.day,
                now + 1,
                aggregator.node,
                aggregator.rt_price,
                aggregator.past_rt_prices,
                aggregator.fixed_mw,
                aggregator.cost_at(now, 0.0),
                aggregator.offer,
                aggregator.outlook,
                self.rules,
            )
            try:
                decision = policy.decide(hour)
                price, schedule, fallback = resolve_decision(decision, hour)
                audited = (hour.node, hour.hour) in self.audits and audit_hour(policy, hour)
            except Exception as error:
                where = f"Policy {policy_name(type(policy))!r}, day {self.day}, hour {hour.hour}, node {hour.node}"
                if isinstance(error, PlanError | SolverError):
                    raise type(error)(f"{where}: {error}") from error
                raise PlanError(f"{where}: decide() raised {describe_crash(error)}") from error
            aggregator.announcement = Announcement(price, schedule, decision.neutral, fallback, audited)
