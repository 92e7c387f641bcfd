"""How little it takes to make cars herd where day-ahead prices tie. From this folder:

gridlot batch nodal --days 100 --set day_ahead.clearings=30 --measure peak_mw \\
  --policy biased_price:Higher,biased_price:Lower,day-ahead,real-time,flat
"""

from gridlot.market.policies import Decision, Observation, Policy


class Higher(Policy):
    """Announces a cent per MWh more than the day-ahead price, so later hours of the same price look cheaper.

    The bias has to exceed 0.001 $/MWh, by which the aggregator sets tied hours apart.
    """

    name = "higher"
    knows = "past"
    bias: float = 0.01
    """What is added to the day-ahead price, $/MWh."""

    def decide(self, hour: Observation) -> Decision:
        return Decision(price=hour.da_price[0] + self.bias, neutral=False)


class Lower(Higher):
    """Announces a cent less, so the running hour wins every tie."""

    name = "lower"
    knows = "past"
    bias = -0.01
