"""What the cars did to the whole system, for the terminal."""

from collections.abc import Sequence

import pandas as pd
from rich.table import Table

from ..caveats import interval_heading
from ..phrases import cents, currency, delivered, number, span, unit_of
from ..statistics.beside import beside, savings_beside
from ..store import Results
from ..undelivered import DELIVERED
from .tables import narrow, text_table


def system_table(results: Results, totals: pd.DataFrame, varied: Sequence[str]) -> Table:
    """Each policy's mean day, from the rows of `Results.summary` for all nodes."""
    money, labels = currency(results), [*varied, "policy"]
    money, scale = (f"thousand {money}", 1000) if totals["system_cost"].abs().max() >= 1e6 else (money, 1)
    # Several keys leave no room for energy; a note still tells of any that is unserved.
    shown = [side for side in beside(results, totals) if len(varied) < 2 or side.measure.unit != "MWh"]
    heads = [f"{title},\n{measure.unit}" if measure.unit else title.replace(" ", "\n") for measure, title, _ in shown]
    heads = [head.replace("mean daily peak,\n", "mean daily\npeak, ") for head in heads]
    rows = (
        [
            *(row[name] for name in labels),
            *(
                number(row[column] / scale, 1) if scale > 1 and not measure.unit else cents(row[column])
                for measure, _, column in shown
            ),
            delivered(row["delivered_share"]),
        ]
        for row in totals.to_dict("records")
    )
    when = "" if results.manifest["kind"] == "run" else " on a mean day"
    return text_table(f"The system{when}, costs in {money}", narrow(labels), [*heads, DELIVERED], rows)


def other_savings(results: Results, totals: pd.DataFrame, baseline: str) -> Table:
    """A batch's savings in the measures that do not lead."""
    rows, interval = [], ""
    for side, table in savings_beside(results, totals, baseline):
        interval = interval_heading(table)
        for at, row in enumerate(table.to_dict("records")):
            digits = 0 if table["expected_saving"].abs().max() >= 100 else 1
            rows.append(
                [
                    *("" if at else f"{side.title}, {unit_of(results, side.measure)}", row["policy"]),
                    number(row["expected_saving"], digits),
                    span(row["expected_saving_low"], row["expected_saving_high"], digits),
                    *(number(row["expected_percent"], 2), delivered(row["delivered_share"])),
                ]
            )
    figures = ["a day", interval, "%", DELIVERED]
    return text_table(f"Other savings against {baseline}", ["in", "policy"], figures, rows)
