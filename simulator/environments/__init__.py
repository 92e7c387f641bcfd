"""The market for training agents: the operator in Gymnasium, and the aggregators in PettingZoo."""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ImportError as error:
    raise ImportError(f'The environments need {error.name}. In gridlot\'s folder, run: pip install ".[rl]"') from error

from .charging import ChargingEnv
from .observing import FEATURES
from .pricing import PricingEnv

__all__ = ["FEATURES", "ChargingEnv", "PricingEnv"]

gymnasium.register("gridlot/Pricing-v0", entry_point=f"{__name__}:PricingEnv")
