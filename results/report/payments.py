"""The sections on monthly bills, on who pays and on discharge."""

from collections.abc import Mapping

from ..caveats import part_months, terms
from ..compared import baseline_of, bills, savings, total_savings
from ..discharging import EARNINGS, discharge_tables
from ..figures.bills import monthly_bills
from ..figures.sweep import key_name, shown
from ..phrases import amount, capital, cents, currency, delivered, is_site, number, span
from ..statistics import has_earnings, is_billed, who_pays
from ..store import Results
from ..undelivered import with_delivered_share
from .page import Section, Table
from .tables import DELIVERED, interval_heading

SHARING = (
    "Drivers pay the announced price for what the cars draw, and other consumers for the rest. Each step’s credit or "
    "lump-sum charge is shared in proportion to the energy drawn in that step. Owners bear any wear."
)
SHARING_A_BILL = (
    "Drivers pay the energy rate for what the cars draw, and the site’s other load pays for the rest. Demand and fixed "
    "charges are shared in proportion to the energy drawn on the day that they arise. Owners bear any wear."
)
_DISCHARGE = (
    "Energy is counted at the plug. What is lost on the round trip has to be bought again, and wear counts as a "
    "cost. A cycle takes one whole battery’s worth out of a car."
)
CHARGES = {"energy_charge": "Energy charge", "demand_charge": "Demand charge", "fixed_charge": "Fixed charge"}
_PARTS = CHARGES | {"bill": "Bill"}


def bill_sections(results: Results) -> list[Section]:
    """Every policy's monthly bill, where a node has a tariff."""
    if not is_billed(results):
        return []
    table, keys, unit = bills(results), _keys(results, node="Node", month="Month"), currency(results)
    other = {
        "demand_kw": "Highest demand, kW",
        "short_kwh": "Missing when cars left, kWh",
        "carried_kwh": "Still owed at the month’s end, kWh",
    }
    rows = [
        [
            *(shown(row[key]) if key in results.manifest["varied"] else row[key] for key in keys),
            *(number(row[name], 2) for name in _PARTS),
            number(row["days"]),
            delivered(row["delivered_share"]),
            *(amount(row[name]) for name in other),
        ]
        for row in table.to_dict("records")
    ]
    figures = [*(f"{title}, {unit}" for title in _PARTS.values()), "Days billed", DELIVERED, *other.values()]
    text = ["This is what each policy’s load comes to under the node’s tariff, whatever prices the policy followed."]
    drawn = not results.manifest["varied"]
    return [
        Section(
            "bills",
            "The monthly bill",
            [*text, *part_months(table)],
            (lambda node: [monthly_bills(results, node)]) if drawn else None,
            {"Node": list(table["node"].unique())} if drawn else {},
            [Table("Monthly bills", list(keys.values()), figures, rows)],
        )
    ]


def who_pays_sections(results: Results) -> list[Section]:
    """What drivers and other consumers pay a day under each policy, and what that saves each of them."""
    if (paid := who_pays(results)) is None or paid["others_cost"].abs().max() < 0.005:
        return []
    keys, unit, baseline = _keys(results), currency(results), baseline_of(results)
    rows = [[shown(row[key]) if key != "policy" else row[key] for key in keys] for row in paid.to_dict("records")]
    figures = []
    for measure, who in (("drivers_cost", "Drivers"), ("others_cost", "Others")):
        figures += [f"{who} pay, {unit} a day"]
        for row, cost in zip(rows, paid[measure].tolist(), strict=True):
            row.append(cents(cost))
        if len(results.manifest["policies"]) > 1:
            saved = paid[list(keys)].merge(total_savings(results, baseline, measure), how="left", on=list(keys))
            figures += [f"Saved against {baseline}", interval_heading(saved)]
            for row, (mean, low, high) in zip(
                rows, saved[["saving", "saving_low", "saving_high"]].to_numpy(float), strict=True
            ):
                row += [cents(mean), span(low, high, 0 if abs(mean) >= 100 else 2)]
    figures.append(DELIVERED)
    for row, share in zip(rows, with_delivered_share(results, paid)["delivered_share"], strict=True):
        row.append(delivered(share))
    text = f"{SHARING} Under a retail price the operator keeps a gain or a loss, which neither column shows."
    if is_site(results):
        text = SHARING_A_BILL
    elif "tariff" in results.manifest["policies"]:
        text += " Under tariff a node pays its utility’s bill, and under any other policy that policy’s own prices."
    return [
        Section("who", "Who pays", [text], tables=[Table("Who pays, all nodes", list(keys.values()), figures, rows)])
    ]


def discharge_sections(results: Results) -> list[Section]:
    """What was given back, and what it cost and earned, where anything may discharge."""
    labels, varied = list(_keys(results).values()), len(results.manifest["varied"])
    tables = [
        Table(
            title,
            labels,
            [DELIVERED if name.startswith("delivered") else capital(name.replace("\n", " ")) for name in figures],
            [[*map(shown, row[:varied]), *row[varied:]] for row in rows],
        )
        for title, figures, rows in discharge_tables(results)
    ]
    text = [_DISCHARGE]
    if has_earnings(results):
        text.append(f"{EARNINGS} {terms(results, savings(results, baseline_of(results)).iloc[:0])}")
    return [Section("discharge", "What was given back", text, tables=tables)] if tables else []


def _keys(results: Results, **more: str) -> Mapping[str, str]:
    return {key: key_name(key) for key in results.manifest["varied"]} | more | {"policy": "Policy"}
