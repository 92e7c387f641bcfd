"""Read a tariff: `files` finds its record in a download, and `urdb` says what the record's fields mean."""

from .files import read_tariff

__all__ = ["read_tariff"]
