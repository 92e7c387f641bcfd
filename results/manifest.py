# FORWARDER
from .storage.manifest import Manifest, read_manifest

__all__ = ["Manifest", "read_manifest"]
