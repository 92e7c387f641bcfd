"""The overview of a batch."""

from typing import Any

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
from ...formatting import amount, count, delivered_text, interval_text, measure_noun, money, number, quantity
from ...presentation import NODAL, PAPER, SITES, presentation_of
from ...statistics import BILL, baseline_of, lead_measure
from ...statistics.bills import is_whole_month
from ...storage.store import Results
from ..system import system_measures
from ..wording import daily_level, in_generation_cost, interval_scope, saving_assumptions, saving_clause
from .base import Fact, Overview, ordered_cautions


def batch_overview(results: Results) -> Overview:
    """What the best policy saves, and what could undo that."""
    policy, measure, shown = lead_policy(results), lead_measure(results), presentation_of(results)
    cost = all_nodes(lead_summary(results), policy).iloc[0]
    days, dates = count(cost["days"], "day"), stored_days(results)["date"].dropna()
    against = [name for name in baselines(results) if name != policy]
    tables = [with_companion_savings(results, lead_savings(results, baseline)) for baseline in against]
    if rows := [all_nodes(table, policy).to_dict("records")[0] for table in tables]:
        headline = f"Over {days}, {saving_clause(results, rows[0])}{in_generation_cost(rows[0])}"
        lede = " ".join([_lede(results, rows, interval_scope(tables[0])), *saving_assumptions(results, tables[0])])
    else:
        headline = f"Over {days}, {policy} {daily_level(results, quantity(results, measure, cost['cost_mean']))}"
        lede = "Only one policy ran, so there is no saving to show. To compare several, list them with --policy."
    subject = f"{shown.dated_study} from {dates.iloc[0]} to {dates.iloc[-1]}" if len(dates) else f"A batch of {days}"
    facts = _bill_facts(results) if measure == BILL else _FACTS[shown](results)
    return Overview(subject, headline, lede, facts, *ordered_cautions(results))


def _cost_facts(results: Results) -> list[Fact]:
    """The best policy's saving, its mean day and its worst days."""
    policy, measure = lead_policy(results), lead_measure(results)
    cost = all_nodes(lead_summary(results), policy).iloc[0]
    worst, less = ("highest", "were lower") if measure.unit else ("dearest", "cost less")
    facts = []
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
            f"mean daily {measure_noun(measure)} under {policy}",
        ),
        (quantity(results, measure, cost["cost_cvar"]), f"mean of its {worst} 5 % of days"),
    ]


def system_facts(results: Results) -> list[Fact]:
    """The best policy's day in each measure of the nodal design, beside the baseline's."""
    by_policy = all_nodes(lead_summary(results)).set_index("policy")
    policy, baseline, facts = lead_policy(results), baseline_of(results), []
    for measure, title, column in system_measures(results):
        if measure.name != "curtailed_mwh":
            own, other = (quantity(results, measure, by_policy[column][name]) for name in (policy, baseline))
            title += " on a mean day" * (results.manifest["kind"] != "run" and measure.name != "peak_mw")
            facts.append((own, title if policy == baseline else f"{title}; {other} under {baseline}"))
    return facts


_FACTS = {PAPER: _cost_facts, NODAL: system_facts, SITES: _cost_facts}


def _bill_facts(results: Results) -> list[Fact]:
    """A mean bill is of whole months alone: a part of one has less energy, and all of its demand charge."""
    table, policies = bill_table(results), list(dict.fromkeys([lead_policy(results), baseline_of(results)]))
    whole, days = table[is_whole_month(table)], count(lead_summary(results)["days"].iloc[0], "day")
    if months := whole["month"].nunique():
        what = "mean monthly bill under {}" if months > 1 else f"bill of {whole['month'].iloc[0]} under {{}}"
        what += f", of {count(months, 'whole month')}" * (1 < months < table["month"].nunique())
        sums = whole.groupby("policy")["bill"].sum() / months
    else:
        what, sums = f"billed for the {days} under {{}}", table.groupby("policy")["bill"].sum()
    peak_kw = table.groupby("policy")["demand_kw"].max()
    return [
        *((money(results, sums[policy]), what.format(policy)) for policy in policies),
        *((f"{amount(peak_kw[policy])} kW", f"highest demand under {policy}") for policy in policies),
    ]


def _lede(results: Results, rows: list[dict[Any, Any]], scope: str) -> str:
    """`rows` are the best policy's savings against each baseline, and `scope` is what their intervals hold for."""
    row, common_inputs = rows[0], presentation_of(results).common_inputs
    interval = interval_text(row["expected_percent_low"], row["expected_percent_high"])
    text = f"Every policy met the same cars and the same {common_inputs}. {_why_best(results)}"
    if not interval:
        text += f"One {'month' if lead_measure(results) == BILL else 'day'} gives no interval."
    elif interval[-1].isdigit():
        text += f"The 95 % interval of the saving is {interval} %{scope}."
    else:
        samples = "months" if lead_measure(results) == BILL else "days"
        text += f"These {samples} are too few to bound the saving in percent."
    if share := delivered_text(row["delivered_share"]):
        text += f" Cars got {share} % of the energy that they asked for." * (share != "100")
    if len(rows) > 1:
        against = f"{saving_clause(results, rows[1])}{in_generation_cost(rows[1])}"
        text += f" When cars that simply charge as they arrive are the yardstick, {against}."
    return text


def _why_best(results: Results) -> str:
    """Why this policy leads the page, if others could have."""
    policy, *others = compared_policies(results)
    if not others or policy in policies_with_foresight(results):
        return ""
    table = all_nodes(lead_savings(results)).set_index("policy")["expected_saving"]
    better = [name for name in others if table[name] > table[policy] + 0.005]
    limits = ["do not know the future"] * bool(set(others) & set(policies_with_foresight(results)))
    limits += [f"deliver about as much as {baseline_of(results)}"] * bool(
        set(better) - set(policies_with_foresight(results))
    )
    among = f"that {' and '.join(limits)}" if limits else f"compared with {baseline_of(results)}"
    return f"Of the policies {among}, {policy} does best. "
