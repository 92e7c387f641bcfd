"""Tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

_MOST_ROWS = 60


def narrow(labels: Sequence[str]) -> list[str]:
    """Dotted keys broken at their dots, to keep columns narrow."""
    return [label.replace(".", ".\n") for label in labels]


def text_table(title: str, labels: Sequence[str], figures: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A table of label columns and then figure columns. No cell is read as markup, and no figure is cut."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, title=Text(f"\n{title}"))
    table.title_justify, table.show_edge, table.min_width = "left", False, min(len(title), 78)
    for label in labels:
        table.add_column(Text(label), overflow="fold")
    for figure in figures:
        table.add_column(Text(figure), justify="right", no_wrap=True)
    cells = list(rows)
    for row in cells[:_MOST_ROWS]:
        table.add_row(*(Text("".join(c if c.isprintable() else "?" for c in str(cell))) for cell in row))
    if len(cells) > _MOST_ROWS:
        table.caption = Text(f"… and {len(cells) - _MOST_ROWS:,} more rows, which the report shows")
    return table
