"""Read a tariff: `files` finds its record, `spellings` renames its fields, and `urdb` says what they mean."""

from .files import read_tariff

__all__ = ["read_tariff"]
