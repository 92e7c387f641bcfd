# FORWARDER
import sys

from .storage import recorder
from .storage.recorder import PART_ROWS, Carried, Recorder
from .storage.recorder import DayBlock as Block

__all__ = ["PART_ROWS", "Block", "Carried", "Recorder", "recorder"]
vars(recorder)["Block"] = Block
sys.modules[__name__] = recorder
