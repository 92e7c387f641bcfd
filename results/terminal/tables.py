"""A section's table as text."""

import copy
import re

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table
from rich.text import Text

from ..formatting import uncapitalized
from ..sections.tables import ResultColumn, ResultTable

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


def text_table(data: ResultTable) -> Table:
    """A section's table without its detail columns. No cell is read as markup, and no figure is cut."""
    title = f"{data.title}, {data.unit}" if data.unit else data.title
    table = _ContinuedTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, title=Text(f"\n{title}"))
    table.title_justify, table.show_edge, table.min_width = "left", False, min(len(title), 78)
    labels, figures = ([one for one in columns if not one.is_detail] for columns in (data.labels, data.figures))
    for label in labels:
        table.add_column(Text(_short_heading(label)), overflow="fold")
    for figure in figures:
        table.add_column(Text(_short_heading(figure)), justify="right", no_wrap=True)
    rows = list(zip(*(one.cells for one in (*labels, *figures)), strict=True))
    for row in rows[:_MOST_ROWS]:
        table.add_row(*(Text("".join(c if c.isprintable() else "?" for c in cell)) for cell in row))
    if len(rows) > _MOST_ROWS:
        table.caption = Text(f"… and {len(rows) - _MOST_ROWS:,} more rows, which the report shows")
    return table


def _short_heading(column: ResultColumn) -> str:
    """The column's own, or else its heading on two narrow lines."""
    if column.short:
        return column.short
    words = re.split(r" (?!%)", uncapitalized(column.heading))
    breaks = ((" ".join(words[:at]), " ".join(words[at:])) for at in range(1, len(words) + 1))
    return "\n".join(min(breaks, key=lambda lines: max(map(len, lines)))).rstrip()
