"""What is saved, and who pays, when only some drivers enrol."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gridlot.results import Results, figures
from gridlot.results.statistics.payments import kept_by_drivers, payment_savings, policy_days, who_pays

from .cells import cell, code, compared, delivered, number, savings
from .plots import lines_by_policy
from .study import Study

HOMES = """gridlot sweep overnight --days 300 --set market.design=nodal --set day_ahead.clearings=30
    --set 'tariffs.peak_hours=[17,18,19,20,21,22]'"""
SHARE, MARKUP, BASELINE = "fleet.enrolment", "tariffs.peak_markup", "on-arrival"
_SAVINGS = ["Saving in system cost, %", "In generation cost, %", "Change in the peak, MW", "Delivered, %"]
_GROUPS = [
    "An enrolled stay costs, $",
    "Another stay costs, $",
    "An enrolled driver keeps, $ a year",
    "Other consumers pay more, $1,000 a day",
    "The operator loses more, $1,000 a day",
]


class _Tables:
    """A sweep's savings against charging on arrival, and its payments against those of one policy at one point."""

    def __init__(self, results: Results, against: dict[str, object]) -> None:
        keys, days = ["policy", *results.manifest["varied"]], policy_days(results)
        self.system, self.generation, self.peak = (
            savings(results, BASELINE, measure) for measure in ("system_cost", "generation_cost", "peak_mw")
        )
        tables = who_pays(results), kept_by_drivers(days), payment_savings(days, against)
        self.paid, self.kept, self.saved = (table.set_index(keys).sort_index() for table in tables)
        self.enrolled: pd.Series = self.paid["cars_enrolled"] / self.paid["cars"]

    def saving_cells(self, *row: object) -> list[str]:
        system, generation, peak = (table.loc[row] for table in (self.system, self.generation, self.peak))
        return [cell(system), cell(generation), cell(peak, "saving", 0, -1), delivered(system)]

    def group_cells(self, *row: object) -> list[str]:
        paid, kept, saved = (table.loc[row] for table in (self.paid, self.kept, self.saved))
        return [
            *(number(paid[f"{group}_per_stay"], 2) for group in ("enrolled", "unenrolled")),
            cell(kept, "per_year", 0) if paid["cars_enrolled"] else "",
            *(cell(saved, party, 1, -1e-3) for party in ("others_cost", "operator_loss")),
        ]


def enrolment_shares(study: Study) -> None:
    shares = [0.1, 0.3, 0.6, 1]
    results = study.run(f"""{HOMES} --set tariffs.peak_markup=0.5 --set tariffs.incentive=0.25
        --vary {SHARE}=0,{",".join(map(str, shares))} --policy {BASELINE},tou,day-ahead,bids""")
    found = _Tables(results, {SHARE: 0})
    rows = [(policy, share) for policy in compared(results, BASELINE) for share in shares]

    def table(heads: list[str], cells: Callable[..., list[str]]) -> None:
        labelled = ([code(policy), number(100 * share), *cells(policy, share)] for policy, share in rows)
        study.table(["Policy", "Enrolled, %", *heads], labelled)

    study.text("**Against charging on arrival.**")
    table(_SAVINGS, found.saving_cells)
    for suffix, source, column, title, y, sign in (
        ("-saving", found.system, "expected_percent", "System cost saved against charging on arrival", "Saving, %", 1),
        ("-peak", found.peak, "saving", "The day's peak above that of charging on arrival", "MW", -1),
    ):
        figure = lines_by_policy(results, source, column, title=title, x="Share of drivers enrolled", y=y, sign=sign)
        study.figure(figure, f"{title}, by the share of drivers enrolled", suffix)
    study.text("**Who pays.** The last two columns compare with the same policy when nobody is enrolled.")
    table(_GROUPS, found.group_cells)
    study.figure(figures.sweep_payments(results), "What each group pays, by the share of drivers enrolled", "-payments")

    saving, peak, kept = found.system["expected_percent"], found.peak, found.kept["per_year"]
    study.claim("with few, every policy lowers the peak alike", np.ptp(peak["saving"][:, 0.3]) < 10)
    study.claim("tou saves less with all than with most", saving["tou", 1] < saving["tou", 0.6])
    study.claim(
        "and then raises the peak", peak.loc[("tou", 1), "saving_high"] < 0 < peak.loc[("tou", 0.6), "saving_low"]
    )
    study.claim(
        "day-ahead with all saves nothing clear", found.system.loc[("day-ahead", 1), "expected_percent_low"] < 0
    )
    study.claim("bids saves more with every driver", saving["bids"].is_monotonic_increasing)
    study.claim("and lowers the peak further", peak.loc["bids", "saving"].is_monotonic_increasing)
    study.claim("early drivers keep the most", all(kept[one, 0.1] > kept[one, 1] for one in ("day-ahead", "bids")))
    study.claim("others gain even where no load moves", found.saved.loc[(BASELINE, 0.3), "others_cost_low"] > 0)
    others = found.saved.loc["bids"]
    study.claim("others gain under bids", (others["others_cost_low"] > 0).all())
    study.claim(
        "more than generation saves", (others["others_cost"] > found.generation["saving"]["bids"][shares]).all()
    )


def peak_markups(study: Study) -> None:
    markups, common = [0.01, 0.25, 0.5, 1, 2], f"{HOMES} --set tariffs.incentive=0.25"
    results = study.run(f"""{common} --set fleet.reluctance=1 --vary {MARKUP}={",".join(map(str, markups))}
        --policy {BASELINE},tou""")
    found = _Tables(results, {"policy": BASELINE})
    labels = {markup: [number(100 * markup), number(100 * found.enrolled["tou", markup])] for markup in markups}
    heads = ["Peak mark-up, %", "Enrolled, %"]
    study.text("**`tou` against charging on arrival.**")
    study.table([*heads, *_SAVINGS], ([*labels[one], *found.saving_cells("tou", one)] for one in markups))
    study.text("**Who pays.** The last two columns compare with `on-arrival`, which bills the average cost.")
    study.table([*heads, *_GROUPS], ([*labels[one], *found.group_cells("tou", one)] for one in markups))

    other = study.run(f"""{common} --set fleet.behaviour=examples.driver_behaviour:BillMinded
        --vary {MARKUP}=0.01,2 --policy {BASELINE},tou""")
    minded = _Tables(other, {"policy": BASELINE})
    study.text("**The same, if drivers compare `tou` with the flat price that staying out costs.**")
    study.table(
        [*heads, *_SAVINGS],
        (
            [number(100 * one), number(100 * minded.enrolled["tou", one]), *minded.saving_cells("tou", one)]
            for one in (0.01, 2)
        ),
    )
    saving, peak = found.system["expected_percent"]["tou"], found.peak.loc["tou"]
    study.claim("a larger mark-up enrols more", found.enrolled["tou"].is_monotonic_increasing)
    study.claim("the saving is greatest in between", saving.idxmax() not in (0.01, 2))
    study.claim("the least lowers the peak most", peak["saving"].idxmax() == 0.01)
    study.claim("steep ones raise it", (peak.loc[1:, "saving_high"] < 0).all())
    study.claim("others pay ever more", found.saved.loc["tou", "others_cost"].is_monotonic_decreasing)
    moved = -found.saved.loc[("tou", 2), "others_cost"]
    study.claim("a steep mark-up moves far more than it saves", moved > 10 * found.system.loc[("tou", 2), "saving"])
    study.claim("bill-minded drivers do not follow", np.ptp(minded.enrolled["tou"]) < 0.001)


STUDIES = [enrolment_shares, peak_markups]
