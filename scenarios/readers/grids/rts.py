# FORWARDER
from .rts_gmlc.reader import read_rts

__all__ = ["read_rts"]
