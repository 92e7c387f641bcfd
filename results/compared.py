# FORWARDER
from .comparison import baseline_of
from .comparison import lead_savings as savings

__all__ = ["baseline_of", "savings"]
