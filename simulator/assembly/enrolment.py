"""What a node's drivers are offered on one day under one policy."""

from collections.abc import Sequence
from functools import cached_property

from ...agents.aggregator import RetailTerms
from ...market.billing.account import Account, Billing
from ...market.flexibility.enrolment import EnrolmentTerms, PostedPrices
from ...market.forecasts.outlook import MarketDay, Outlook
from ...market.policies import KnownRates
from ...market.policies.checks import posted_prices
from ...market.policies.configured import ConfiguredPolicy
from ...market.wholesale.settlement import marked_up
from ...scenarios.basics.arrays import Floats
from ...scenarios.settings.plugins import plugin_errors
from ...scenarios.settings.schema import Tariffs


class DriverTerms:
    """The flat price, the incentive, and the prices that the policy posts. All the node's lots share them."""

    def __init__(self, policy: ConfiguredPolicy, market: MarketDay, billing: Billing, tariffs: Tariffs) -> None:
        self._policy, self._market, self._billing, self._tariffs = policy, market, billing, tariffs
        self.retail = RetailTerms(marked_up(market.outlook.mean_da_price, tariffs.flat_markup), tariffs.incentive)

    def enrolment(self) -> EnrolmentTerms:
        """The terms that drivers weigh."""
        return EnrolmentTerms(self._tariffs.incentive, lambda: self._posted)

    @cached_property
    def _posted(self) -> Sequence[PostedPrices]:
        """As the day begins, and again once tomorrow's market has cleared."""
        market = self._market
        outlooks = (0, market.outlook), (market.cleared_from, market.cleared)
        return [PostedPrices(since, self._prices(outlook)) for since, outlook in outlooks if outlook]

    def _prices(self, outlook: Outlook) -> Floats:
        rates = KnownRates(
            clock=outlook.clock.copy(),
            da_price=outlook.da_price.copy(),
            mean_da_price=outlook.mean_da_price,
            utility_price=self._billing.rates.copy() if isinstance(self._billing, Account) else None,
            tariffs=self._tariffs,
        )
        with plugin_errors(f"Policy {self._policy.name!r}: posted_prices()"):
            return posted_prices(self._policy.new(), rates)
