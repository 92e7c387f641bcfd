"""What a node's drivers are offered on one day under one policy."""

from functools import cache, partial

from ...market.billing.account import Account, Billing
from ...market.flexibility.enrolment import EnrolmentTerms, PostedPrices
from ...market.forecasts.outlook import MarketDay
from ...market.policies import KnownRates
from ...market.policies.checks import posted_prices
from ...market.policies.configured import ConfiguredPolicy
from ...market.wholesale.settlement import marked_up
from ...scenarios.settings.plugins import plugin_errors
from ...scenarios.settings.schema import Tariffs


def enrolment_terms(policy: ConfiguredPolicy, market: MarketDay, billing: Billing, tariffs: Tariffs) -> EnrolmentTerms:
    """The flat price, the incentive, and the prices that the policy posts. All the node's lots share them."""
    flat_price = marked_up(market.outlook.mean_da_price, tariffs.flat_markup)
    return EnrolmentTerms(flat_price, tariffs.incentive, cache(partial(_posted, policy, market, billing, tariffs)))


def _posted(policy: ConfiguredPolicy, market: MarketDay, billing: Billing, tariffs: Tariffs) -> list[PostedPrices]:
    """As the day begins, and again once tomorrow's market has cleared."""
    posted = []
    for since, outlook in ((0, market.outlook), (market.cleared_from, market.cleared)):
        if outlook:
            rates = KnownRates(
                clock=outlook.clock.copy(),
                da_price=outlook.da_price.copy(),
                mean_da_price=outlook.mean_da_price,
                utility_price=billing.rates.copy() if isinstance(billing, Account) else None,
                tariffs=tariffs,
            )
            with plugin_errors(f"Policy {policy.name!r}: posted_prices()"):
                posted.append(PostedPrices(since, posted_prices(policy.new(), rates)))
    return posted
