"""The report of a sweep."""

import math
from typing import Any

import pandas as pd

from ..caution_order import MOST_LEADING, ordered_cautions
from ..caveats import terms, without_luck
from ..compared import baseline_of, baselines, contenders, savings, summary, with_generation_cost
from ..figures.costs import noun
from ..figures.sweep import key_name, setting, shown, sweep_heatmap, sweep_keys, sweep_lines
from ..phrases import count, delivered, number, quantity
from ..statistics import ALL_NODES, leading
from ..store import Results
from .page import Page, Section
from .payments import bill_sections, discharge_sections, who_pays_sections
from .system import other_savings, system_sections
from .tables import costs_table, savings_tables
from .wording import EXPECTED, gap, interval_scope, level, meaning, named, places


def sweep_page(results: Results) -> Page:
    """The range of the first policy's saving, and where in the sweep it is large."""
    keys, policy, against = sweep_keys(results), contenders(results)[0], baselines(results)
    totals = _own(summary(results))
    points = count(math.prod(map(len, results.manifest["varied"].values())), "setting")
    days = count(totals["days"].max(), "day")
    lede = f"Each setting ran for {days}" + ("." if "seed" in keys else ", on the same random draws.")
    if against:
        table = _own(with_generation_cost(results, savings(results, against[0])), policy)
        lede += _in_generation_cost(table)
        if (share := delivered(table["delivered_share"].min())) not in ("", "100"):
            lede += f" At the worst setting its cars got {share} % of the energy that they asked for."
        headline, doubts = f"Across {points}, {policy} {_span(results, table)}", []
        ends = [(f"{number(row['expected_percent'], 2)} %", row) for row in _ends(table, "expected_percent")]
        if len(against) > 1 and policy != against[1]:
            lede += f" When cars that simply charge as they arrive are the yardstick, {policy} "
            early = _own(with_generation_cost(results, savings(results, against[1])), policy)
            lede += f"{_span(results, early)}.{_in_generation_cost(early)}"
        lede += f" {terms(results, savings(results, against[0]))}"
        if unclear := int(((table["expected_percent_low"] < 0) & (table["expected_percent_high"] > 0)).sum()):
            doubts.append(f"At {count(unclear, 'setting')}, {policy} cannot be told apart from {against[0]}.")
    else:
        ends = [(quantity(results, leading(results), row["cost_mean"]), row) for row in _ends(totals, "cost_mean")]
        sizes = " to ".join(dict.fromkeys(end for end, _ in ends))
        headline, doubts = f"Across {points}, {policy} {level(results, sizes)}", []
    facts = [
        (figure, f"{word} {'saving' if against else noun(results)}, at {setting(keys, [row[key] for key in keys])}")
        for word, (figure, row) in zip(("least", "greatest"), ends, strict=False)
    ]
    first, further = ordered_cautions(results)
    first = [*doubts, *first]
    return Page(
        subject=f"A sweep: {' × '.join(map(key_name, keys))}",
        headline=headline,
        lede=lede,
        facts=[*facts, *((points.split()[0], "settings"), (days.split()[0], "days at each"))],
        cautions=first[:MOST_LEADING],
        further_cautions=[*first[MOST_LEADING:], *further],
        sections=[
            *(*_heatmap(results, keys), _lines(results, keys), *system_sections(results, totals)),
            *(*other_savings(results, totals), _tables(results, keys, totals)),
            *(*bill_sections(results), *discharge_sections(results), *who_pays_sections(results)),
        ],
    )


def _own(table: pd.DataFrame, policy: str | None = None) -> pd.DataFrame:
    """The rows for all nodes, of one policy or of all."""
    table = table[table["node"] == ALL_NODES]
    return table if policy is None else table[table["policy"] == policy]


def _ends(table: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    ordered = table.dropna(subset=column).sort_values(column)
    return ordered.iloc[[0, -1]].to_dict("records") if len(ordered) else []


def _span(results: Results, table: pd.DataFrame) -> str:
    """The least and the greatest of a policy's savings, as the rest of a sentence."""
    low, high, baseline = table["expected_percent"].min(), table["expected_percent"].max(), table["baseline"].iloc[0]
    measure = named(results)
    if math.isnan(low) or low == high == 0:
        return f"shows no saving{f' in {measure.title}' if measure else ''} against {baseline}"
    if low < 0 < high and measure:
        return f"is from {-low:.2f} % above to {high:.2f} % below {baseline} in {measure.title}"
    if low < 0 < high:
        return f"costs from {-low:.2f} % more to {high:.2f} % less than {baseline}"
    sizes = dict.fromkeys(number(size, 2) for size in sorted([abs(low), abs(high)]))
    return gap(results, " to ".join(sizes), baseline, saves=high > 0)


def _in_generation_cost(table: pd.DataFrame) -> str:
    """The same range in generation cost as a sentence, in the nodal design."""
    if "generation_percent" not in table or table["generation_percent"].isna().all():
        return ""
    sizes = dict.fromkeys(number(size, 2) for size in table["generation_percent"].agg(["min", "max"]))
    return f" In generation cost, {table['policy'].iloc[0]} saves {' to '.join(sizes)} %."


def _scope(results: Results) -> str:
    return interval_scope(savings(results, baseline_of(results)))


def _heatmap(results: Results, keys: list[str]) -> list[Section]:
    if len(keys) < 2:
        return []
    against = baselines(results)
    text = f"Hover over a cell, or tap it, for its 95 % interval{_scope(results)}."
    if against:
        text = f"Blue is a saving and orange a loss; a figure in brackets cannot be told from zero. {text}"
    return [
        Section(
            "heatmap",
            "Where the saving is" if against else f"Where the {noun(results)} is",
            [f"{text} {meaning(results)}"],
            lambda node, policy: [
                sweep_heatmap(results, node, policy, baseline)
                for baseline in [name for name in against if name != policy] or [policy]
            ],
            {"Node": places(results), "Policy": contenders(results)},
        )
    ]


def _lines(results: Results, keys: list[str]) -> Section:
    names = {key_name(key): key for key in keys}
    text = f"The bars are 95 % intervals{_scope(results)}. "
    text += "The slider sets the other keys, and the axes stay fixed." if len(keys) > 1 else meaning(results)
    against = baselines(results) or [baseline_of(results)]
    return Section(
        "lines",
        "One key at a time" if len(keys) > 1 else f"Along {key_name(keys[0])}",
        [text],
        lambda node, name: [sweep_lines(results, node, names[name], baseline) for baseline in against],
        {"Node": places(results), "Along": list(names)},
    )


def _tables(results: Results, keys: list[str], totals: pd.DataFrame) -> Section:
    headings = {key: key_name(key) for key in keys} | {"policy": "Policy"}

    def worded(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{key: [shown(value) for value in table[key].tolist()] for key in keys})

    text, tables = ["These add up all nodes."], []
    for baseline in baselines(results)[:1]:
        table = _own(with_generation_cost(results, savings(results, baseline)))
        text += [EXPECTED] * bool(without_luck(table).any())
        tables += savings_tables(results, worded(table), headings)
    tables.append(costs_table(results, worded(totals), headings))
    return Section("numbers", "The numbers", text, tables=tables)
