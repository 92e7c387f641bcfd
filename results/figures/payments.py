"""What each party pays along one key of a sweep. The other keys go on a slider."""

from typing import Any

import numpy as np
import pandas as pd

from ..comparison import driver_table, payment_days, with_delivered_share
from ..errors import ResultsError
from ..formatting import currency, delivered_text, interval_text, key_name, number, setting_text
from ..presentation import presentation_of
from ..statistics.enrolment import enrolment_of
from ..statistics.payments import STAYS_A_YEAR, payment_savings
from ..storage.store import Results
from .common.animation import Frame
from .common.axis_ranges import padded_range
from .common.intervals import clearing_note, open_end_note, open_ends, whiskers
from .common.selection import choose
from .common.style import Spec, axis, chart, escape, label, policy_colour
from .common.traces import hovers, line
from .sweep import key_axis, key_combinations, key_levels, sweep_keys, with_slider

_ENDS = ["value", "low", "high"]


def payment_quantities(results: Results) -> list[str]:
    """What `sweep_payments` can draw of these results."""
    split, has_operator = enrolment_of(results).some_stay_out, "operator_loss" in presentation_of(results).payers
    return ["enrolled", *["unenrolled"] * split, "others", *["operator"] * has_operator, "kept", *["share"] * split]


def sweep_payments(results: Results, quantity: str = "others", key: str | None = None) -> Spec:
    """What one party pays under each policy along a varied key, at all nodes together.

    `quantity` is `enrolled` or `unenrolled` for a driver's cost of one stay, `others` for the change in the other
    consumers' cost from the key's first value, `operator` for its loss, `kept` for what an enrolled driver keeps in a
    year, or `share` for the share of the drivers who enrol.
    """
    keys = sweep_keys(results)
    if not results.has_column("days", "cars_enrolled"):
        raise ResultsError("These results do not record who enrolled. Run the sweep again to draw this figure.")
    key, quantity = choose("varied key", key, keys), choose("quantity", quantity, payment_quantities(results))
    title, unit, table = _points(results, quantity, key)
    levels, others = key_levels(results, key), [other for other in keys if other != key]
    numeric, limits = not isinstance(levels[0], bool | str), padded_range(np.append(table[_ENDS], 0), 0.06)
    if quantity in ("enrolled", "unenrolled"):  # one scale for both, wide enough that rounding shows no slope
        limits = padded_range(np.outer(table[["enrolled_per_stay", "unenrolled_per_stay"]], [0.99, 1.01]), 0.06)
    x = levels if numeric else list(range(len(levels)))
    rows = {(row["policy"], row[key], *(row[other] for other in others)): row for row in table.to_dict("records")}
    steps = []
    for name, rest in key_combinations(results, others):
        traces: list[Spec] = []
        for policy in results.manifest["policies"]:
            found, colour = [rows.get((policy, level, *rest)) for level in levels], policy_colour(results, policy)
            value, low, high = np.array([[row[end] if row else np.nan for end in _ENDS] for row in found], float).T
            group = {"legendgroup": escape(policy)}
            own = line(policy, x, value, colour) | group | hovers([_hover(row, key, unit) for row in found])
            own.update(mode="lines+markers" if numeric else "markers", marker={"size": 8, "color": colour})
            own.update(error_y=whiskers(value, low, high, colour, limits))
            traces += [open_ends(x, low, high, colour, limits) | group, own]
        steps.append(Frame(name, traces))
    along = axis(key_name(key)) if numeric else key_axis(results, key, range=[-0.5, len(levels) - 0.5])
    notes = ["The bars are 95 % intervals."] * bool(table["low"].notna().any())
    notes += clearing_note(table["clearings"], table["low"]) + open_end_note(table[_ENDS])
    figure = chart(title, steps[0].changes, along, axis(unit, range=limits), 280, notes, showlegend=True)
    return with_slider(figure, steps)


def _points(results: Results, quantity: str, key: str) -> tuple[str, str, pd.DataFrame]:
    """The title, the unit, and the rows with a `value`, and its `low` and `high` if it is a difference."""
    table, money = with_delivered_share(results, driver_table(results)), currency(results)
    driver = "an enrolled driver" if enrolment_of(results).matters else "a driver"
    if quantity == "others":
        first, keys = key_levels(results, key)[0], [*results.manifest["varied"], "policy"]
        saved = payment_savings(payment_days(results), {key: first}).set_index(keys).astype(float)
        rise = -saved[["others_cost", "others_cost_high", "others_cost_low"]].set_axis(_ENDS, axis=1)
        table = table.join(rise, on=keys) if len(rise) else table.assign(**dict.fromkeys(_ENDS, np.nan))
        table.loc[table[key] == first, "value"] = 0.0
        payer = presentation_of(results).payers["others_cost"]
        return f"{payer}: the rise in cost from {setting_text([key], [first])}", f"{money} a day", table
    if quantity in ("enrolled", "kept") and enrolment_of(results).some_stay_out:
        table["delivered_share"] = table["enrolled_delivered_share"]
    if quantity == "kept":
        table = table.assign(value=table["per_year"], low=table["per_year_low"], high=table["per_year_high"])
        return f"What {driver} keeps against the flat price", f"{money} a year of {STAYS_A_YEAR} stays", table
    title, unit, value = {
        "enrolled": (f"What {driver} pays", f"{money} a stay", table["enrolled_per_stay"]),
        "unenrolled": ("What any other driver pays", f"{money} a stay", table["unenrolled_per_stay"]),
        "operator": ("The operator’s loss", f"{money} a day", table["operator_loss"]),
        "share": ("Drivers enrolled", "%", 100 * table["enrolled_share"]),
    }[quantity]
    return title, unit, table.assign(value=value, low=np.nan, high=np.nan)


def _hover(row: dict[Any, Any] | None, key: str, unit: str) -> str:
    if row is None:
        return ""
    digits = 2 if abs(row["value"]) < 100 else 0
    interval, share = interval_text(row["low"], row["high"], digits), delivered_text(row["delivered_share"])
    lines = [f"{number(row['value'], digits)} {unit}", *[f"95 % interval: {interval}"] * bool(interval)]
    lines += [f"Energy delivered: {share} %"] * bool(share)
    return "<br>".join(
        [f"<b>{label(row['policy'], 40)}</b>", *map(escape, lines), label(setting_text([key], [row[key]]), 48)]
    )
