"""The overviews of a batch, a sweep and a reproduction."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import pandas as pd

from ...comparison import (
    all_nodes,
    baselines,
    bill_table,
    compared_policies,
    lead_policy,
    lead_savings,
    lead_summary,
    policies_with_foresight,
    with_companion_savings,
)
from ...figures.batch.profiles import stored_days
from ...figures.sweep import sweep_keys
from ...formatting import (
    amount,
    count,
    delivered_text,
    interval_text,
    key_name,
    measure_noun,
    money,
    number,
    quantity,
    setting_text,
    shortfall_note,
    worst_setting,
)
from ...presentation import COMMITMENT, NODAL, NODAL_MARKETS, PAPER, SITES, presentation_of
from ...statistics import BILL, SYSTEM, baseline_of, lead_measure
from ...statistics.bills import compared_bill, is_whole_month
from ...statistics.shortfall import counts_shortfall, has_shortfall_cost
from ...storage.store import Results
from ..reproduction import headline_savings
from ..system import system_measures, system_totals
from ..wording import (
    daily_level,
    in_generation_cost,
    interval_scope,
    named_measure,
    percent_gap,
    saving_assumptions,
    saving_clause,
    share_enrolled,
)
from .base import MOST_LEADING, Fact, Overview, ordered_cautions


def batch_overview(results: Results) -> Overview:
    """What the best policy saves, and what could undo that."""
    policy, measure, shown = lead_policy(results), lead_measure(results), presentation_of(results)
    cost = all_nodes(lead_summary(results), policy).iloc[0]
    days, dates = count(cost["days"], "day"), stored_days(results)["date"].dropna()
    against = [name for name in baselines(results) if name != policy]
    tables = [with_companion_savings(results, lead_savings(results, baseline)) for baseline in against]
    if rows := [all_nodes(table, policy).to_dict("records")[0] for table in tables]:
        headline = f"Over {days}, {saving_clause(results, rows[0])}{in_generation_cost(rows[0])}"
        lede = _batch_lede(results, rows, tables[0])
    else:
        headline = f"Over {days}, {policy} {daily_level(results, quantity(results, measure, cost['cost_mean']))}"
        lede = "Only one policy ran, so there is no saving to show. To compare several, list them with --policy."
        lede = " ".join([lede, *_shortfall_included(results, cost["delivered_share"])])
    if shown in NODAL_MARKETS and measure != BILL and not counts_shortfall(results, measure):
        lede = " ".join([lede, *shortfall_note(results, SYSTEM)])  # the key figures include it
    subject = f"{shown.dated_study} from {dates.iloc[0]} to {dates.iloc[-1]}" if len(dates) else f"A batch of {days}"
    facts = _bill_facts(results) if measure == BILL else _FACTS[shown](results)
    return Overview(subject, headline, lede, facts, *ordered_cautions(results))


def _shortfall_included(results: Results, least_share: float) -> list[str]:
    """For a lone policy's cost: that it includes shortfall cost, if it does, and how much energy was delivered."""
    if not (note := shortfall_note(results)) or not (share := delivered_text(least_share)):
        return note
    return [*note, f"Cars got {share} % of the energy that they asked for{worst_setting(results)}."]


def _cost_facts(results: Results) -> list[Fact]:
    """The best policy's saving, its mean day and its worst days."""
    policy, measure = lead_policy(results), lead_measure(results)
    cost = all_nodes(lead_summary(results), policy).iloc[0]
    worst, less = ("highest", "were lower") if measure.unit else ("dearest", "cost less")
    facts, included = [], " plus shortfall" * counts_shortfall(results, measure)
    for row in all_nodes(lead_savings(results), policy).to_dict("records"):
        saved, days = row["expected_saving"], count(cost["days"], "day")
        facts += [
            (quantity(results, measure, abs(saved)), f"{'lost' if saved < 0 else 'saved'} a day, on average"),
            (number(row["days_better"] * cost["days"]), f"of {days} {less} than under {row['baseline']}"),
        ]
    return [
        *facts,
        (
            quantity(results, measure, cost["cost_mean"]),
            f"mean daily {measure_noun(measure)}{included} under {policy}",
        ),
        (quantity(results, measure, cost["cost_cvar"]), f"mean of its {worst} 5 % of days"),
    ]


def system_facts(results: Results, without: Collection[str] = ("curtailed_mwh",)) -> list[Fact]:
    """The best policy's day in each measure of the nodal design, beside the baseline's."""
    by_policy = system_totals(results).set_index("policy")
    policy, baseline, facts = lead_policy(results), baseline_of(results), []
    for measure, title, column in system_measures(results):
        if measure.name not in without:
            own, other = (quantity(results, measure, by_policy[column][name]) for name in (policy, baseline))
            title += " on a mean day" * (results.manifest["kind"] != "run" and measure.name != "peak_mw")
            facts.append((own, title if policy == baseline else f"{title}; {other} under {baseline}"))
    return facts


def commitment_facts(results: Results) -> list[Fact]:
    """`system_facts`, with the hours of price spikes in place of payments and the peak."""
    by_policy = all_nodes(lead_summary(results)).set_index("policy")
    hours, policy, baseline = by_policy["spike_hours"] * by_policy["days"], lead_policy(results), baseline_of(results)
    beside = f"; {hours[baseline]:,.0f} under {baseline}" * (policy != baseline)
    facts = system_facts(results, without=("curtailed_mwh", "effective_cost", "peak_mw"))
    return [*facts[:2], (count(hours[policy], "hour"), f"with a price spike{beside}"), *facts[2:]]


_FACTS = {PAPER: _cost_facts, NODAL: system_facts, COMMITMENT: commitment_facts, SITES: _cost_facts}


def _bill_facts(results: Results) -> list[Fact]:
    """A mean bill is of whole months alone: a part of one has less energy, and all of its demand charge."""
    table, policies = bill_table(results), list(dict.fromkeys([lead_policy(results), baseline_of(results)]))
    table, included = table.assign(bill=compared_bill(table)), " plus shortfall" * has_shortfall_cost(results)
    whole, days = table[is_whole_month(table)], count(lead_summary(results)["days"].iloc[0], "day")
    if months := whole["month"].nunique():
        what = f"mean monthly bill{included}" if months > 1 else f"bill{included} of {whole['month'].iloc[0]}"
        what += " under {}"
        what += f", of {count(months, 'whole month')}" * (1 < months < table["month"].nunique())
        sums = whole.groupby("policy")["bill"].sum() / months
    else:
        billed = f"bill{included}" if included else "billed"
        what, sums = f"{billed} for the {days} under {{}}", table.groupby("policy")["bill"].sum()
    peak_kw = table.groupby("policy")["demand_kw"].max()
    return [
        *((money(results, sums[policy]), what.format(policy)) for policy in policies),
        *((f"{amount(peak_kw[policy])} kW", f"highest demand under {policy}") for policy in policies),
    ]


def _batch_lede(results: Results, rows: list[dict[Any, Any]], table: pd.DataFrame) -> str:
    """`rows` are the best policy's savings against each baseline, and `table` has all those against the first."""
    row, common_inputs = rows[0], presentation_of(results).common_inputs
    interval = interval_text(row["expected_percent_low"], row["expected_percent_high"])
    text = f"Every policy met the same cars and the same {common_inputs}. {_why_best(results)}"
    if not interval:
        text += f"One {lead_measure(results).period} gives no interval."
    elif interval[-1].isdigit():
        text += f"The 95 % interval of the saving is {interval} %{interval_scope(results, table)}."
    else:
        text += f"These {lead_measure(results).period}s are too few to bound the saving in percent."
    if share := delivered_text(row["delivered_share"]):
        text += f" Cars got {share} % of the energy that they asked for." * (share != "100")
    if len(rows) > 1:
        against = f"{saving_clause(results, rows[1])}{in_generation_cost(rows[1])}"
        text += f" When cars that simply charge as they arrive are the yardstick, {against}."
    return " ".join([text, *share_enrolled(results, row["policy"]), *saving_assumptions(results, table)])


def _why_best(results: Results) -> str:
    """Why this policy leads the page, if others could have."""
    policy, *others = compared_policies(results)
    with_foresight = set(policies_with_foresight(results))
    if not others or policy in with_foresight:
        return ""
    table = all_nodes(lead_savings(results)).set_index("policy")["expected_saving"]
    better = {name for name in others if table[name] > table[policy] + 0.005}
    limits = ["do not know the future"] * bool(set(others) & with_foresight)
    limits += [f"deliver about as much as {baseline_of(results)}"] * bool(better - with_foresight)
    among = f"that {' and '.join(limits)}" if limits else f"compared with {baseline_of(results)}"
    return f"Of the policies {among}, {policy} does best. "


def sweep_overview(results: Results) -> Overview:
    """The range of the best policy's saving, and where in the sweep it is large."""
    keys, policy, against = sweep_keys(results), lead_policy(results), baselines(results)
    totals = all_nodes(lead_summary(results))
    points = count(math.prod(map(len, results.manifest["varied"].values())), "setting")
    days = count(totals["days"].max(), "day")
    lede = f"Each setting ran for {days}" + ("." if "seed" in keys else ", on the same random draws.")
    if against:
        table = all_nodes(with_companion_savings(results, lead_savings(results, against[0])), policy)
        lede += _generation_range(table)
        if (share := delivered_text(table["delivered_share"].min())) not in ("", "100"):
            lede += f" At the worst setting its cars got {share} % of the energy that they asked for."
        headline, doubts = f"Across {points}, {policy} {_saving_range(results, table)}", []
        ends = _least_and_greatest(table, "expected_percent", lambda percent: f"{number(percent, 2)} %")
        if len(against) > 1 and policy != against[1]:
            lede += f" When cars that simply charge as they arrive are the yardstick, {policy} "
            early = all_nodes(with_companion_savings(results, lead_savings(results, against[1])), policy)
            lede += f"{_saving_range(results, early)}.{_generation_range(early)}"
        lede += " " + " ".join(
            [*share_enrolled(results, policy), *saving_assumptions(results, lead_savings(results, against[0]))]
        )
        if unclear := int(((table["expected_percent_low"] < 0) & (table["expected_percent_high"] > 0)).sum()):
            doubts.append(f"At {count(unclear, 'setting')}, {policy} cannot be told apart from {against[0]}.")
    else:
        ends = _least_and_greatest(totals, "cost_mean", partial(quantity, results, lead_measure(results)))
        sizes = " to ".join(dict.fromkeys(end for end, _ in ends))
        headline, doubts = f"Across {points}, {policy} {daily_level(results, sizes)}", []
        lede = " ".join([lede, *_shortfall_included(results, totals["delivered_share"].min())])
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
        facts=[*facts, (points.split()[0], "settings"), (days.split()[0], "days at each")],
        cautions=first[:MOST_LEADING],
        further_cautions=[*first[MOST_LEADING:], *further],
    )


def _least_and_greatest(table: pd.DataFrame, column: str, form: Callable[[float], str]) -> list[tuple[str, Any]]:
    """The two extremes of a column as text, each with its row."""
    rows = table.dropna(subset=column).sort_values(column).to_dict("records")
    return [(form(row[column]), row) for row in rows[:1] + rows[-1:]]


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


def _generation_range(table: pd.DataFrame) -> str:
    """The same range in generation cost as a sentence, in the nodal design."""
    if "generation_percent" not in table or table["generation_percent"].isna().all():
        return ""
    sizes = dict.fromkeys(number(size, 2) for size in table["generation_percent"].agg(["min", "max"]))
    return f" In generation cost, {table['policy'].iloc[0]} saves {' to '.join(sizes)} %."


def reproduction_overview(results: Results) -> Overview:
    """Our headline savings beside the paper's."""
    claims, days = results.table("headlines").to_dict("records"), count(results.manifest["days_done"], "day")
    percents = [claim for claim in claims if claim["unit"] == "%"]
    ours, theirs = (" and ".join(f"{claim[key]:.1f} %" for claim in percents) for key in ("ours", "published"))
    within = sum(claim["day_low"] <= claim["published"] <= claim["day_high"] for claim in claims)
    leading, further = ordered_cautions(results)
    return Overview(
        subject="Subramanian and Das (2019), Energy 167, run again",
        headline=f"Dynamic pricing saves {ours} in our runs, where the paper reports {theirs}",
        lede=(
            f"These are savings against a flat price at node {percents[0]['node']}, with small and with large price "
            f"spikes. Ours are expected savings from {days}, where the paper’s tables rest on one to four. "
            f"Of its {len(claims)} headline savings, {within} {'lies' if within == 1 else 'lie'} within the middle "
            f"95 % of our single days. {' '.join(saving_assumptions(results, headline_savings(results)))}"
        ),
        cautions=leading,
        further_cautions=further,
    )
