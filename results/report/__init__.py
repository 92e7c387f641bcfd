"""One self-contained page for a run, batch, sweep or reproduction."""

from .render import write_report

__all__ = ["write_report"]
