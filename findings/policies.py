"""What the policies save in the paper's market, on drawn prices."""

import runpy

from gridlot.results import figures

from .cells import P_S, SEEN, cell, code, compared, delivered, number, savings, summary
from .pages import ROOT
from .study import Study

ALL_POLICIES = """gridlot sweep --days 1000 --set day_ahead.clearings=100 --vary mu2=0.25,2.5
    --vary operator.sees=current,previous --policy flat,on-arrival,day-ahead,cpp,real-time,dynamic,forecast,hindsight"""
POINTS = [(mu2, sees) for mu2 in (0.25, 2.5) for sees in SEEN]
POINT_NAMES = [f"μ2 = {mu2}: {SEEN[sees].lower()}" for mu2, sees in POINTS]


def drawn_prices(study: Study) -> None:
    results = study.run(ALL_POLICIES)
    both, node3 = savings(results), savings(results, node="3")
    for title, table, policies in (
        ("both nodes", both, compared(results)),
        ("node 3", node3, ["on-arrival", "dynamic"]),
    ):
        study.table(
            [f"Saving against `flat` at {title}, %", *POINT_NAMES, "Delivered, %"],
            (
                [code(policy), *(cell(table.loc[policy, *point]) for point in POINTS), delivered(table.loc[policy])]
                for policy in policies
            ),
        )
    study.figure(figures.sweep_lines(results, key="operator.sees"), "Savings with the price seen, and seen late")
    percent = both["expected_percent"]
    share = (percent["forecast"] / percent["hindsight"])[:, "current"]
    study.claim("forecast comes near hindsight", (share > 0.9).all())
    study.claim(
        "forecast beats dynamic", (savings(results, "dynamic").loc["forecast", "expected_percent_low"] > 0).all()
    )
    gain = savings(results, "day-ahead").loc["dynamic"]
    study.claim("dynamic beats day-ahead when it sees", (gain["expected_percent_low"][:, "current"] > 0).all())
    study.claim("and loses to it otherwise", (gain["expected_percent_high"][:, "previous"] < 0).all())


def frequent_spikes(study: Study) -> None:
    results = study.run("""gridlot sweep --days 300 --set day_ahead.clearings=30 --set mu2=2.5 --vary p_s=0.1,0.5,0.9
        --policy flat,on-arrival,dynamic,forecast""")
    table, cost, chances = savings(results), summary(results).loc["flat", "cost_mean"], results.manifest["varied"][P_S]
    rows = [
        [f"`{policy}` saves, %", *(cell(table.loc[policy, p_s]) for p_s in chances), delivered(table.loc[policy])]
        for policy in compared(results)
    ]
    rows.append(["`flat` costs, million $ a day", *(number(cost[p_s] / 1e6, 2) for p_s in chances), ""])
    study.table(["Against `flat`", *(f"p_s = {p_s}" for p_s in chances), "Delivered, %"], rows)
    study.figure(figures.sweep_lines(results), "Savings against the chance of a spike")
    study.claim("dynamic loses to flat", table.loc[("dynamic", 0.9), "expected_percent_high"] < 0)
    study.claim("power gets cheaper as spikes become common", cost[0.5] < cost[0.1])


def who_pays(study: Study) -> None:
    results = study.run("""gridlot batch --days 1000 --set day_ahead.clearings=100 --set fleet.planning=per-vehicle
        --policy dynamic,on-arrival,flat""")
    saved = {
        baseline: [
            savings(results, baseline, f"{whose}_cost").loc["dynamic"] for whose in ("effective", "drivers", "others")
        ]
        for baseline in ("flat", "on-arrival")
    }
    study.table(
        ["`dynamic` saves, $ a day", "In effective cost", "Drivers", "Other consumers", "The operator", "Delivered, %"],
        (
            [
                f"Against `{baseline}`",
                *(cell(row, "saving", 0) for row in rows),
                number(rows[0]["saving"] - rows[1]["saving"] - rows[2]["saving"]),
                delivered(rows[0]),
            ]
            for baseline, rows in saved.items()
        ),
    )
    total, drivers, _ = (row["saving"] for row in saved["flat"])
    study.claim("drivers keep a small part", 0 < drivers < 0.2 * total)
    study.claim("drivers pay more than on arrival", saved["on-arrival"][1]["saving_high"] < 0)


def learnt_rule(study: Study) -> None:
    study.mention("python examples/learn_to_charge.py")
    example = runpy.run_path(str(ROOT / "examples/learn_to_charge.py"))
    weights = example["learn"](1, 4, 1) if study.trial_days else example["learn"]()
    results = example["judge"](weights, study.trial_days or 300)
    simple, best = savings(results, "on-arrival"), savings(results, "forecast")
    study.table(
        ["Saving, $ a day", "Against `on-arrival`", "Against `forecast`", "Delivered, %"],
        (
            [
                name,
                *(cell(one.loc[policy], "expected_saving", 0) if policy in one.index else "" for one in (simple, best)),
                delivered(simple.loc[policy]),
            ]
            for policy, name in {
                "learnt": "The learnt rule",
                "forecast": "`forecast`",
                "hindsight": "`hindsight`",
            }.items()
        ),
    )
    share = simple.loc["learnt", "expected_saving"] / simple.loc["forecast", "expected_saving"]
    study.claim("the rule stays a little short of forecast", 0.9 < share < 1)


STUDIES = [drawn_prices, frequent_spikes, who_pays, learnt_rule]
