"""The report of many days."""

from dataclasses import replace
from typing import Any

from ..caution_order import ordered_cautions
from ..caveats import terms, without_luck
from ..compared import baseline_of, baselines, bills, contenders, foreseeing, savings, summary, with_generation_cost
from ..figures.animation import sample_panels
from ..figures.costs import convergence, cost_distribution, cost_tail, noun, savings_by_policy
from ..figures.lookup import MOST_LINES, daily, nodes
from ..figures.profiles import calendar, fan_chart, fan_days
from ..phrases import amount, count, delivered, is_site, money, number, quantity, span
from ..statistics import ALL_NODES, BILL, is_nodal, is_whole_month, leading
from ..store import Results
from .page import Page, Section
from .payments import bill_sections, discharge_sections, who_pays_sections
from .system import other_savings, system_facts, system_sections
from .tables import costs_table, savings_tables
from .wording import EXPECTED, in_generation_cost, interval_scope, level, meaning, places, verdict

_MOST_NODES = 12
_DEAR = ("dear", "the more that policy’s worst days cost")
_KEYS = {"node": "Node", "policy": "Policy"}


def batch_page(results: Results) -> Page:
    """What the first policy saves, how sure that is, and what its days look like."""
    totals = summary(results)[summary(results)["node"] == ALL_NODES]
    days = int(totals["days"].iloc[0])
    sections = [
        *(*savings_sections(results), *system_sections(results, totals), *other_savings(results, totals)),
        *(*bill_sections(results), *discharge_sections(results), *who_pays_sections(results)),
        *(*_costs(results, days), *_hours(results, days)),
    ]
    return replace(batch_answer(results), sections=sections)


def batch_answer(results: Results) -> Page:
    """The top of that page: the answer, and what could undo it."""
    policy, costs, measure = contenders(results)[0], summary(results), leading(results)
    totals = costs[costs["node"] == ALL_NODES]
    cost = totals[totals["policy"] == policy].to_dict("records")[0]
    days, dates = count(cost["days"], "day"), calendar(results)["date"].dropna()
    tables = [with_generation_cost(results, savings(results, name)) for name in baselines(results) if name != policy]
    rows = [table[(table["node"] == ALL_NODES) & (table["policy"] == policy)].to_dict("records")[0] for table in tables]
    worst, less = ("highest", "were lower") if measure.unit else ("dearest", "cost less")
    facts = [
        (quantity(results, measure, cost["cost_mean"]), f"mean daily {noun(results)} under {policy}"),
        (quantity(results, measure, cost["cost_cvar"]), f"mean of its {worst} 5 % of days"),
    ]
    if rows:
        headline = f"Over {days}, {verdict(results, rows[0])}{in_generation_cost(rows[0])}"
        lede = f"{_lede(results, rows, interval_scope(tables[0]))} {terms(results, tables[0])}"
        saved = rows[0]["expected_saving"]
        facts[:0] = [
            (quantity(results, measure, abs(saved)), f"{'lost' if saved < 0 else 'saved'} a day, on average"),
            (number(rows[0]["days_better"] * cost["days"]), f"of {days} {less} than under {rows[0]['baseline']}"),
        ]
    else:
        headline = f"Over {days}, {policy} {level(results, facts[0][0])}"
        lede = "Only one policy ran, so there is no saving to show. To compare several, list them with --policy."
    if measure == BILL:
        facts = _bill_facts(results, list(dict.fromkeys([policy, baseline_of(results)])))
    kind, (first, further) = "A site" if is_site(results) else "A backtest", ordered_cautions(results)
    return Page(
        subject=f"{kind} from {dates.iloc[0]} to {dates.iloc[-1]}" if len(dates) else f"A batch of {days}",
        headline=headline,
        lede=lede,
        facts=system_facts(results, totals) if is_nodal(results) and measure != BILL else facts,
        cautions=first,
        further_cautions=further,
    )


def _bill_facts(results: Results, policies: list[str]) -> list[tuple[str, str]]:
    """A mean bill is of whole months alone: a part of one has less energy, and all of its demand charge."""
    table = bills(results)
    whole, days = table[is_whole_month(table)], count(summary(results)["days"].iloc[0], "day")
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
    """`rows` are the leading policy's savings against each baseline, and `scope` is what their intervals hold for."""
    row, met = rows[0], "tariff" if is_site(results) else "loads and shocks" if is_nodal(results) else "prices"
    interval = span(row["expected_percent_low"], row["expected_percent_high"])
    text = f"Every policy met the same cars and the same {met}. {_chosen(results)}"
    if not interval:
        text += f"One {'month' if leading(results) == BILL else 'day'} gives no interval."
    elif interval[-1].isdigit():
        text += f"The 95 % interval of the saving is {interval} %{scope}."
    else:
        text += f"These {'months' if leading(results) == BILL else 'days'} are too few to bound the saving in percent."
    if share := delivered(row["delivered_share"]):
        text += f" Cars got {share} % of the energy that they asked for." * (share != "100")
    if len(rows) > 1:
        against = f"{verdict(results, rows[1])}{in_generation_cost(rows[1])}"
        text += f" When cars that simply charge as they arrive are the yardstick, {against}."
    return text


def _chosen(results: Results) -> str:
    """Why this policy leads the page, if others could have."""
    policy, *others = contenders(results)
    if not others or policy in foreseeing(results):
        return ""
    table = savings(results, baseline_of(results)).query("node == @ALL_NODES").set_index("policy")["expected_saving"]
    better = [name for name in others if table[name] > table[policy] + 0.005]
    limits = ["do not know the future"] * bool(set(others) & set(foreseeing(results)))
    limits += [f"deliver about as much as {baseline_of(results)}"] * bool(set(better) - set(foreseeing(results)))
    among = f"that {' and '.join(limits)}" if limits else f"compared with {baseline_of(results)}"
    return f"Of the policies {among}, {policy} does best. "


def savings_sections(results: Results) -> list[Section]:
    """What each policy saves, if there are several."""
    if not (against := baselines(results)):
        return []
    table = with_generation_cost(results, savings(results, against[0]))
    return [
        Section(
            "savings",
            "What each policy saves",
            [
                f"A dot is the mean saving, and its line the 95 % interval{interval_scope(table)}. {meaning(results)}",
                *[EXPECTED] * bool(without_luck(table).any()),
            ],
            lambda node: [savings_by_policy(results, node, baseline) for baseline in against],
            {"Node": places(results)},
            savings_tables(results, table[table["node"].isin(places(results))], _KEYS),
        )
    ]


def _costs(results: Results, days: int) -> list[Section]:
    table, choices = summary(results), {"Node": places(results)}
    crowded = len(results.manifest["policies"]) > MOST_LINES
    rare, worse = ("high", "the higher that policy’s worst days are") if leading(results).unit else _DEAR
    spread = Section(
        "costs",
        f"Ordinary days and {rare} ones",
        [
            "The first chart shows where most days fall. The second gives room to the rare ones: the farther a line "
            f"reaches to the right, {worse}." + (" Click a name in a legend to add its policy." if crowded else "")
        ],
        lambda node: [cost_distribution(results, node), cost_tail(results, node)],
        choices,
        [costs_table(results, table[table["node"].isin(places(results))], _KEYS)],
    )
    settling = Section(
        "convergence",
        "Has the mean settled?",
        [
            "The estimate and its 95 % interval, as days are added. A jump is one extreme day. While jumps still move "
            "a line by much of its band, more days can change the answer."
            + " A band that stops narrowing needs more day-ahead clearings."
            * (daily(results)[ALL_NODES].clearings > 1)
        ],
        lambda node: [convergence(results, node)],
        choices,
    )
    return [spread, settling] if days > 1 and leading(results) != BILL else []


def _hours(results: Results, days: int) -> list[Section]:
    shown, used = nodes(results)[:_MOST_NODES], len(fan_days(results))
    fans = "The line is each hour’s median, and the bands hold the middle 50 % and 90 % of days."
    if baselines(results):
        fans += f" The dotted line is the median under {baseline_of(results)}."
    if used < days:
        fans += f" They are drawn from {used:,} evenly spaced days of the {days:,}."
    if len(shown) < len(nodes(results)):
        fans += f" Of the {len(nodes(results)):,} nodes, the {len(shown)} that charge most are offered."
    fans += " Each hour is the mean of its steps." * results.has("steps")
    quantities = ("rt_price", "price", "cars_parked", "ev_mw")[2 * is_site(results) :]
    sections = [
        Section(
            "fans",
            "The shape of a day",
            [fans],
            lambda node, policy: [fan_chart(results, quantity, node, policy) for quantity in quantities],
            {"Node": shown, "Policy": list(dict.fromkeys([*contenders(results), baseline_of(results)]))},
        ),
        Section(
            "samples",
            "From the cheapest day to the dearest",
            [
                "A few of the node’s days in full, in order of cost. The axes stay fixed, and a real-time price beyond "
                "them is a triangle at the edge."
            ],
            lambda node: sample_panels(results, node),
            {"Node": shown},
        ),
    ]
    return sections[:1] if is_site(results) else sections
