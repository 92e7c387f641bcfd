"""The reference of tables and columns."""

from gridlot.results.columns import REPRODUCTION, SINGLE_RUN, STATISTICS, STORED

from .markdown import table

_INTRODUCTION = """# Tables and columns

Prices are per MWh. They and all sums of money are in the `currency` of [the manifest](folders.md#the-manifest). In a
sweep, every table starts with one column for each varied key, named by its full key; lists and values of mixed types
are given as JSON text. A drawn day has 24 hours, and a replayed day has 23 or 25 when the clocks change.
[Short steps](../model/steps.md#how-steps-add-up-to-hours) explains how steps are combined into hours."""


def columns_page() -> str:
    parts = [_INTRODUCTION]
    for title, layouts, call in (
        ("Tables of every run and study", STORED, ""),
        ("Statistics of a study", STATISTICS, "()"),
        ("Further tables of a single run", SINGLE_RUN, ""),
        ("Tables of a reproduction", REPRODUCTION, ""),
    ):
        parts.append(f"## {title}")
        for name, layout in layouts.items():
            rows = ([", ".join(f"`{one}`" for one in names.split()), text] for names, text in layout.columns.items())
            parts += [f"### `{name}{call}`", layout.rows, table(["Column", "Meaning"], rows)]
    return "\n\n".join(parts)
