# FORWARDER
import sys

from .storage import store
from .storage.store import Table, export_csv

__all__ = ["Table", "export_csv", "store"]
sys.modules[__name__] = store
