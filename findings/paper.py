"""The paper's tables and figures beside ours."""

import numpy as np
import pandas as pd

from gridlot.results import figures

from .cells import MU2, cell, code, delivered, number, with_interval
from .study import Study

REPRODUCE = "gridlot reproduce --days 500"
PUBLISHED_MEAN_PRICE = {"2": 109.1, "3": 102.6}
PUBLISHED_SPIKE_RATIO = {0.25: 1.3, 2.5: 3.5, 5.0: 6.0}


def _ours(row: pd.Series, digits: int = 0) -> str:
    return with_interval(row[["ours", "low", "high"]], digits)


def paper_headlines(study: Study) -> None:
    results = study.run(REPRODUCE)
    claims, rows = results.table("headlines"), []
    for _, row in claims.iterrows():
        digits = 0 if row["unit"] == "$ a day" else 2
        name = f"Node {row['node']}, μ2 = {row['spike_location']:g}, against `{row['baseline']}`, {row['unit']}"
        days = f"{number(row['day_low'], digits)} to {number(row['day_high'], digits)}"
        rows.append([name, number(row["published"], digits), _ours(row, digits), days, delivered(row)])
    study.table(["Saving of `dynamic`", "The paper", "gridlot", "The middle 95 % of our days", "Delivered, %"], rows)
    study.figure(figures.paper_headlines(results), "Each saving that the paper states, beside ours")
    published, percent = claims["published"], claims.query("unit == '%'")
    study.claim("no published saving is in our interval", not published.between(claims["low"], claims["high"]).any())
    study.claim("each would be an ordinary day", published.between(claims["day_low"], claims["day_high"]).all())
    study.claim("our percentages are larger", (percent["ours"] > percent["published"]).all())


def paper_table1(study: Study) -> None:
    results = study.run(REPRODUCE)
    fit = results.table("table1_fit").set_index("policy")
    columns = [
        "RMS distance from the published EV load, MW: mean (least to greatest)",
        "From the published price, $/MWh",
    ]
    study.table(
        ["Policy", *columns, f"Consumers pay, $ (the paper: {number(fit['published_cost'].iloc[0])})", "Delivered, %"],
        (
            [
                code(policy),
                with_interval(row[["ev_rms_mw", "ev_rms_min", "ev_rms_max"]]),
                number(row["price_rms"], 2),
                number(row["consumer_cost"]),
                delivered(row),
            ]
            for policy, row in fit.iterrows()
        ),
    )
    study.figure(figures.paper_figure7(results, "directed"), "The published charging load, and that of directed")
    study.claim("directed is nearest", fit["ev_rms_mw"].idxmin() == fit["price_rms"].idxmin() == "directed")
    study.claim("dynamic's prices lie farthest", fit["price_rms"].idxmax() == "dynamic")


def paper_table2(study: Study) -> None:
    table = study.run(REPRODUCE).table("table2")
    cost, price = (rows for _, rows in table.groupby("quantity", sort=False))
    study.table(
        ["Policy", "Γ", "Cost, $ a day: the paper", "gridlot", "$/MWh: the paper", "gridlot", "Delivered, %"],
        (
            [
                *(code(row["policy"]), number(row["robustness"], 1), number(row["published"]), _ours(row)),
                *(number(per_mwh["published"], 2), number(per_mwh["ours"], 2), delivered(row)),
            ]
            for (_, row), (_, per_mwh) in zip(cost.iterrows(), price.iterrows(), strict=True)
        ),
    )
    dynamic, adhoc = cost.query("policy == 'dynamic'")["ours"], cost.query("policy == 'adhoc'")["ours"].item()
    study.claim("Γ hardly matters, and dynamic beats adhoc", 0 < 5 * np.ptp(dynamic) < adhoc - dynamic.max())
    study.claim("our costs are a few percent lower", (cost["ours"] / cost["published"]).between(0.94, 0.99).all())


def paper_table3(study: Study) -> None:
    table = study.run(REPRODUCE).table("table3").query("markup == 0").set_index(["quantity", "policy"])
    cost, revenue = table.loc["effective_cost"], table.loc["operator_revenue"]
    above = cost[["published", "ours"]] - cost.loc["dynamic", ["published", "ours"]]
    columns = ["Effective cost", "Above `dynamic`", "Operator's revenue"]
    study.table(
        ["$ a day", *(name for column in columns for name in (f"{column}: the paper", "gridlot")), "Delivered, %"],
        (
            [
                code(policy),
                *(number(one.loc[policy, whose]) for one in (cost, above, revenue) for whose in ("published", "ours")),
                delivered(cost.loc[policy]),
            ]
            for policy in ("flat", "tou", "cpp", "dynamic")
        ),
    )
    ours, tariffs = above["ours"], revenue.drop("dynamic")
    study.claim("the same order, with cpp level", ours["flat"] > ours["tou"] > 10 * abs(ours["cpp"]))
    study.claim("our operator does worse", (tariffs["ours"] < tariffs["published"]).all())
    study.claim(
        "the paper's flat loss is no ordinary day", tariffs.loc["flat", "published"] > tariffs.loc["flat", "day_high"]
    )


def paper_rivals(study: Study) -> None:
    table = study.run(REPRODUCE).table("savings").query("node == '3' and policy != 'adhoc'").set_index(["policy", MU2])
    percent = table["expected_percent"]
    sizes = (0.25, 2.5)
    study.table(
        [
            "Saving against `flat` at node 3",
            *(f"μ2 = {mu2}: {name}" for mu2 in sizes for name in ("%", "break-even price, $/MWh")),
            "Delivered, %",
        ],
        (
            [
                code(policy),
                *(
                    text
                    for row in (table.loc[policy, mu2] for mu2 in sizes)
                    for text in (cell(row), number(row["break_even_price"]))
                ),
                delivered(table.loc[policy]),
            ]
            for policy in percent[:, 0.25].sort_values().index
        ),
    )
    study.claim("on-arrival gets most of it", percent["on-arrival", 0.25] > 0.6 * percent["dynamic", 0.25])
    for simple in ("cpp", "real-time"):
        study.claim(f"{simple} does as well", (percent[simple] > 0.98 * percent["dynamic"]).all())


def paper_inputs(study: Study) -> None:
    results = study.run(REPRODUCE)
    hours = results.table("figure5").query("node == '2'")
    ratio = results.table("figure6").query("spike_probability == 0.9").groupby("spike_location")["ratio"].median()
    days = study.run("gridlot batch --days 30 --set day_ahead.clearings=30 --policy flat")
    prices = days.hours.groupby(["node", "day"])["da_price"].mean().groupby("node").agg(["mean", "min", "max"])
    rows = [
        [
            f"Mean day-ahead price at node {node}, $/MWh (range over clearings)",
            paper,
            with_interval(prices.loc[node], 1),
        ]
        for node, paper in PUBLISHED_MEAN_PRICE.items()
    ]
    means = hours[["published_da_mw", "da_mw"]].mean()
    rows.append(["Figure 5: mean day-ahead quantity at node 2, MW", *map(number, means)])
    for name, column in {"fixed load, MW": "fixed_mw", "quantity, MW": "da_mw", "price, $/MWh": "da_price"}.items():
        distance = np.sqrt(np.mean((hours[column] - hours[f"published_{column}"]) ** 2))
        rows.append([f"Figure 5: RMS distance of one clearing from Table 1's {name}", "", number(distance, 1)])
    for mu2, paper in PUBLISHED_SPIKE_RATIO.items():
        rows.append([f"Figure 6: median price ratio at p_s = 0.9, μ2 = {mu2:g}", f"{paper:g}", number(ratio[mu2], 2)])
    study.table(["Quantity", "The paper", "gridlot"], rows)


def pooled_planning(study: Study) -> None:
    day = "--set nodes.2.market=tests/paper/table1.csv --set nodes.2.sessions=tests/paper/lot.csv --solver curve"
    command = f"gridlot sweep --days 1 {day} --vary fleet.planning=pooled,per-vehicle"
    days = study.run(f"{command} --policy dynamic,dynamic-strict,directed").days.query("node == '2' and day == 1")
    days = days.assign(energy=days["short_kwh"] / days["need_kwh"], short=days["cars_short"] / days["cars"])
    study.table(
        ["Planning", "Policy", "Energy that no car receives, %", "Cars that leave short, %"],
        (
            [
                code(row["fleet.planning"]),
                code(row["policy"]),
                number(100 * row["energy"], 1),
                number(100 * row["short"]),
            ]
            for _, row in days.iterrows()
        ),
    )
    short = days.groupby("fleet.planning")["cars_short"]
    study.claim("only pooled plans leave cars short", short.min()["pooled"] > 0 == short.max()["per-vehicle"])


STUDIES = [paper_headlines, paper_table1, paper_table2, paper_table3, paper_rivals, paper_inputs, pooled_planning]
