"""Tables for the terminal."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table
from rich.text import Text

_MOST_ROWS = 60
_COLUMN_GAP = 2
_LONGEST_UNBROKEN_LABEL = 24


class _ContinuedTable(Table):
    """A table whose last figure columns continue below, with the labels again, if the terminal is too narrow."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        labels = [column for column in self.columns if not column.no_wrap]
        room = options.max_width + _COLUMN_GAP - sum(map(_width_needed, labels))
        groups: list[list[Column]] = [[]]
        for column in self.columns[len(labels) :]:
            if groups[-1] and sum(map(_width_needed, [*groups[-1], column])) > room:
                groups.append([])
            groups[-1].append(column)
        for figures in groups:
            part = copy.copy(self)
            part.columns = [*labels, *figures]
            part.title = self.title if figures is groups[0] else Text("\ncontinued")
            part.caption = self.caption if figures is groups[-1] else None
            yield from Table.__rich_console__(part, console, options)


def _width_needed(column: Column) -> int:
    """The width of the column's longest line, with the gap to the next column."""
    width = max(cell_len(line) for cell in [column.header, *column.cells] for line in str(cell).split("\n"))
    return _COLUMN_GAP + (width if column.no_wrap else min(width, _LONGEST_UNBROKEN_LABEL))


def narrow(labels: Sequence[str]) -> list[str]:
    """Dotted keys broken at their dots, to keep columns narrow."""
    return [label.replace(".", ".\n") for label in labels]


def text_table(title: str, labels: Sequence[str], figures: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A table of label columns and then figure columns. No cell is read as markup, and no figure is cut."""
    table = _ContinuedTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, title=Text(f"\n{title}"))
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
