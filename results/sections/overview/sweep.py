"""The overview of a sweep."""

import math
from typing import Any

import pandas as pd

from ...comparison import all_nodes, baselines, lead_policy, lead_savings, lead_summary, with_companion_savings
from ...figures.sweep import sweep_keys
from ...formatting import count, delivered_text, key_name, measure_noun, number, quantity, setting_text
from ...statistics import lead_measure
from ...storage.store import Results
from ..wording import daily_level, named_measure, percent_gap, saving_assumptions
from .base import MOST_LEADING, Overview, ordered_cautions


def sweep_overview(results: Results) -> Overview:
    """The range of the best policy's saving, and where in the sweep it is large."""
    keys, policy, against = sweep_keys(results), lead_policy(results), baselines(results)
    totals = all_nodes(lead_summary(results))
    points = count(math.prod(map(len, results.manifest["varied"].values())), "setting")
    days = count(totals["days"].max(), "day")
    lede = f"Each setting ran for {days}" + ("." if "seed" in keys else ", on the same random draws.")
    if against:
        table = all_nodes(with_companion_savings(results, lead_savings(results, against[0])), policy)
        lede += _in_generation_cost(table)
        if (share := delivered_text(table["delivered_share"].min())) not in ("", "100"):
            lede += f" At the worst setting its cars got {share} % of the energy that they asked for."
        headline, doubts = f"Across {points}, {policy} {_saving_range(results, table)}", []
        ends = [
            (f"{number(row['expected_percent'], 2)} %", row) for row in _least_and_greatest(table, "expected_percent")
        ]
        if len(against) > 1 and policy != against[1]:
            lede += f" When cars that simply charge as they arrive are the yardstick, {policy} "
            early = all_nodes(with_companion_savings(results, lead_savings(results, against[1])), policy)
            lede += f"{_saving_range(results, early)}.{_in_generation_cost(early)}"
        lede += " " + " ".join(saving_assumptions(results, lead_savings(results, against[0])))
        if unclear := int(((table["expected_percent_low"] < 0) & (table["expected_percent_high"] > 0)).sum()):
            doubts.append(f"At {count(unclear, 'setting')}, {policy} cannot be told apart from {against[0]}.")
    else:
        ends = [
            (quantity(results, lead_measure(results), row["cost_mean"]), row)
            for row in _least_and_greatest(totals, "cost_mean")
        ]
        sizes = " to ".join(dict.fromkeys(end for end, _ in ends))
        headline, doubts = f"Across {points}, {policy} {daily_level(results, sizes)}", []
    what = "saving" if against else measure_noun(lead_measure(results))
    facts = [
        (figure, f"{word} {what}, at {setting_text(keys, [row[key] for key in keys])}")
        for word, (figure, row) in zip(("least", "greatest"), ends, strict=False)
    ]
    first, further = ordered_cautions(results)
    first = [*doubts, *first]
    return Overview(
        subject=f"A sweep: {' × '.join(map(key_name, keys))}",
        headline=headline,
        lede=lede,
        facts=[*facts, *((points.split()[0], "settings"), (days.split()[0], "days at each"))],
        cautions=first[:MOST_LEADING],
        further_cautions=[*first[MOST_LEADING:], *further],
    )


def _least_and_greatest(table: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    ordered = table.dropna(subset=column).sort_values(column)
    return ordered.iloc[[0, -1]].to_dict("records") if len(ordered) else []


def _saving_range(results: Results, table: pd.DataFrame) -> str:
    """The least and the greatest of a policy's savings, as the rest of a sentence."""
    low, high, baseline = table["expected_percent"].min(), table["expected_percent"].max(), table["baseline"].iloc[0]
    measure = named_measure(results)
    if math.isnan(low) or low == high == 0:
        return f"shows no saving{f' in {measure.title}' if measure else ''} against {baseline}"
    if low < 0 < high and measure:
        return f"is from {-low:.2f} % above to {high:.2f} % below {baseline} in {measure.title}"
    if low < 0 < high:
        return f"costs from {-low:.2f} % more to {high:.2f} % less than {baseline}"
    sizes = dict.fromkeys(number(size, 2) for size in sorted([abs(low), abs(high)]))
    return percent_gap(results, " to ".join(sizes), baseline, saves=high > 0)


def _in_generation_cost(table: pd.DataFrame) -> str:
    """The same range in generation cost as a sentence, in the nodal design."""
    if "generation_percent" not in table or table["generation_percent"].isna().all():
        return ""
    sizes = dict.fromkeys(number(size, 2) for size in table["generation_percent"].agg(["min", "max"]))
    return f" In generation cost, {table['policy'].iloc[0]} saves {' to '.join(sizes)} %."
