"""What charging does to cost, spikes, shed load and CO2 when units are committed and spikes have a cause."""

from typing import NamedTuple

import pandas as pd

from gridlot.results import Results, figures
from gridlot.results.statistics.intervals import Estimate, mean_interval
from gridlot.results.statistics.measures import SPIKE_MARGIN
from gridlot.scenarios.settings.schema import MarketSettings
from gridlot.simulator.study_fit import fit_study

from .cells import cell, code, delivered, number, with_interval
from .nodal import PLEXOS_COST
from .study import Study

RTS = "rts-gmlc --set network.case=data/rts-gmlc"
RTS_WITH_LOTS = f"{RTS} --set 'network.ev_buses=[113,115,118,213,215,218,313,315,318]'"
SCARCITY = "scarcity --days 224"
PLAIN = "--set policies.plain.use=bids --set policies.plain.valuation=day-ahead"
ON_ARRIVAL, SMART, TWO_WAY = "On arrival", "Smart", "Two-way"
MEASURES = {
    "generation_cost": ("Generation cost, $1,000", 1e-3, 1),
    "spikes": ("Spike hours", 1, 2),
    "spike_size": ("Size of a spike, $/MWh", 1, 0),
    "unserved_mw": ("Shed load, MWh", 1, 1),
    "co2_t": ("CO2, t", 1, 0),
    "system_cost": ("System cost, $1,000", 1e-3, 1),
}
HEADS = [*(head for head, _, _ in MEASURES.values()), "Delivered, %"]


class Days(NamedTuple):
    """One policy's days at one point of a study."""

    totals: pd.DataFrame
    delivered: str

    @staticmethod
    def of(results: Results, policy: str, key: str | None = None, value: object = None) -> "Days":
        system, summary = (
            table[(table["policy"] == policy) & (table[key] == value if key else True)]
            for table in (results.system, results.summary("system_cost").query("node == 'all'"))
        )
        excess = system["rt_price"] - system["da_price"]
        system = system.assign(spikes=1.0 * (excess > SPIKE_MARGIN), excess=excess.where(excess > SPIKE_MARGIN, 0.0))
        totals = system.groupby("day").sum(numeric_only=True)
        # The size of a spike is a ratio. By the delta method, these daily values have its mean and its sampling error.
        spikes = totals["spikes"].mean() or 1.0
        size = totals["excess"].mean() / spikes
        totals["spike_size"] = size + (totals["excess"] - size * totals["spikes"]) / spikes
        return Days(totals, delivered(summary) if summary["delivered_share"].notna().any() else "")

    def mean(self, column: str, less: "Days | None" = None) -> Estimate:
        """The mean of a day, or of its difference from the same day of another study."""
        values = self.totals[column] - (less.totals[column] if less else 0)
        run = (values.index.to_numpy() - 1) // MarketSettings().run_days
        return mean_interval(values.to_numpy(), dependent=True, run=run)

    def cells(self, less: "Days | None" = None) -> list[str]:
        """A cell for each of `HEADS`."""
        means = ((self.mean(column, less), factor, digits) for column, (_, factor, digits) in MEASURES.items())
        cells = [with_interval([factor * end for end in mean], digits) for mean, factor, digits in means]
        return [*cells, self.delivered]


def _growing_fleet(study: Study, scenario: str, key: str, sizes: list[float]) -> dict[str, dict[str, list[Estimate]]]:
    """Two tables: what the cars add to a system without any, and what smart and two-way charging change of that.

    Returns the second table, by kind of charging and measure, with an entry for each size.
    """
    vary = f"--vary {key}={','.join(map(str, sizes))}"
    no_cars = Days.of(study.run(f"gridlot batch {scenario} --set {key}=0 --policy on-arrival"), "on-arrival")
    one_way = study.run(f"gridlot sweep {scenario} {vary} --policy on-arrival,coordinated")
    two_way = study.run(f"gridlot sweep {scenario} {vary} --set fleet.v2g_share=0.5 --policy coordinated")
    kinds = {ON_ARRIVAL: (one_way, "on-arrival"), SMART: (one_way, "coordinated"), TWO_WAY: (two_way, "coordinated")}
    fleets = {(size, kind): Days.of(*source, key, size) for size in sizes for kind, source in kinds.items()}
    added = {size: fleets[size, ON_ARRIVAL].mean("load_mw").value / no_cars.mean("load_mw").value - 1 for size in sizes}
    name = {size: f"{number(100 * share, 1)} % more load" for size, share in added.items()}

    study.text("**A mean day without cars, and what the cars add to it.**")
    rows = [[name[size], kind, *days.cells(no_cars)] for (size, kind), days in fleets.items()]
    study.table(["Fleet", "Charging", *HEADS], [["No cars", "", *no_cars.cells()], *rows])
    study.text("**The change from charging on arrival**, with the same cars on the same days.")
    pairs = {
        (size, kind): (days, fleets[size, ON_ARRIVAL]) for (size, kind), days in fleets.items() if kind != ON_ARRIVAL
    }
    rows = [[name[size], kind, *days.cells(less)] for (size, kind), (days, less) in pairs.items()]
    study.table(["Fleet", "Charging", *HEADS], rows)
    return {
        kind: {
            column: [fleets[size, kind].mean(column, fleets[size, ON_ARRIVAL]) for size in sizes] for column in MEASURES
        }
        for kind in (SMART, TWO_WAY)
    }


def _unclear(changes: list[Estimate]) -> bool:
    return all(change.low < 0 < change.high for change in changes)


def rts_fleets(study: Study) -> None:
    changes = _growing_fleet(study, RTS_WITH_LOTS, "network.ev_share", [0.1, 0.3])
    for kind, of in changes.items():
        study.claim(f"{kind} charging has fewer spikes", all(one.high < 0 for one in of["spikes"]))
        study.claim("and a larger fleet removes more", of["spikes"][1].value < of["spikes"][0].value)
        study.claim(
            "the small fleet sheds less, the large one unclear",
            of["unserved_mw"][0].high < 0 < of["unserved_mw"][1].high,
        )
        study.claim("CO2 and the size of spikes do not clearly change", _unclear(of["co2_t"] + of["spike_size"]))
    study.claim("smart charging burns more", all(one.low > 0 for one in changes[SMART]["generation_cost"]))
    study.claim("two-way charging does not clearly", _unclear(changes[TWO_WAY]["generation_cost"]))


def scarcity_fleets(study: Study) -> None:
    changes = _growing_fleet(study, SCARCITY, "fleet.lots", [50, 100, 200])
    for kind, of in changes.items():
        cost = of["generation_cost"]
        study.claim(f"{kind} charging has fewer spikes", all(one.high < 0 for one in of["spikes"]))
        study.claim("it costs more with few cars, and less with many", cost[0].low > 0 > cost[-1].high)
        study.claim("with many it sheds less", of["unserved_mw"][-1].high < 0)
        study.claim(
            "CO2 rises with the paper's fleet, and falls with twice it", of["co2_t"][1].low > 0 > of["co2_t"][2].high
        )


def scarcity_checks(study: Study) -> None:
    policies = "--policy on-arrival,flat,day-ahead,dynamic,coordinated,bids,hindsight"
    usual = study.run(f"gridlot batch {SCARCITY} {policies}")
    late = study.run(f"gridlot batch {SCARCITY} --set operator.sees=previous --policy coordinated")
    plain = study.run(f"gridlot batch {SCARCITY} {PLAIN} --policy plain")
    baseline, seen_late = Days.of(usual, "on-arrival"), "`coordinated`, price seen late"
    cases = {code(policy): (Days.of(usual, policy), baseline) for policy in usual.manifest["policies"][1:]}
    cases[seen_late] = Days.of(late, "coordinated"), baseline
    cases["`bids` by day-ahead prices"] = Days.of(plain, "plain"), baseline
    rows = ([name, *days.cells(less)] for name, (days, less) in cases.items())
    study.table(["The change from `on-arrival` in a mean day", *HEADS], rows)
    study.figure(figures.price_duration(usual), "The real-time price of all hours, from the dearest, by policy")

    fitted = [["", "", ""]] * len(usual.manifest["policies"])  # a trial has too few days to fit
    if not study.trial_days:
        table = fit_study(usual).table
        fitted = [[code(row["policy"]), cell(row, "p_s", 3), cell(row, "mu2", 1)] for _, row in table.iterrows()]
    study.table(["As `gridlot fit` counts the nodes' prices", "p_s", "μ2"], fitted)
    spikes, cost = (
        {name: days.mean(one, less) for name, (days, less) in cases.items()} for one in ("spikes", "generation_cost")
    )
    study.claim("seen late, coordinated makes more spikes", spikes[seen_late].low > 0)
    study.claim("bids make fewer, though they see no price", spikes["`bids`"].high < 0)
    system, co2_t = (
        {name: days.mean(one, less) for name, (days, less) in cases.items()} for one in ("system_cost", "co2_t")
    )
    study.claim(
        "they lower both costs, and raise CO2",
        max(cost["`bids`"].high, system["`bids`"].high) < 0 < co2_t["`bids`"].low,
    )
    study.claim("by day-ahead prices they save no clear system cost", _unclear([system["`bids` by day-ahead prices"]]))
    study.claim("dynamic makes more spikes, and costs more", spikes["`dynamic`"].low > 0 and cost["`dynamic`"].low > 0)


def scarcity_integer(study: Study) -> None:
    results = study.run(
        f"gridlot batch {SCARCITY} --set market.commitment=integer --policy on-arrival,coordinated,bids"
    )
    smart, bids, baseline = (Days.of(results, policy) for policy in ("coordinated", "bids", "on-arrival"))
    rows = [["`coordinated`", *smart.cells(baseline)], ["`bids`", *bids.cells(baseline)]]
    study.table(["The change from `on-arrival` in a mean day", *HEADS], rows)
    study.claim("coordinated still has fewer spikes", smart.mean("spikes", baseline).high < 0)
    study.claim("but larger ones", smart.mean("spike_size", baseline).low > 0)
    study.claim("it raises generation cost", smart.mean("generation_cost", baseline).low > 0)
    study.claim("and saves no clear system cost", _unclear([smart.mean("system_cost", baseline)]))
    study.claim("bids have fewer spikes too", bids.mean("spikes", baseline).high < 0)
    study.claim(
        "and no clear saving", _unclear([bids.mean(one, baseline) for one in ("system_cost", "generation_cost")])
    )


def rts_committed_plexos(study: Study) -> None:
    dates = "--set network.from=2020-07-05 --set network.to=2020-07-18"
    results = study.run(f"""gridlot sweep {RTS} {dates} --set 'network.ev_buses=[101]' --set fleet.lots=0
        --set market.outages=false --vary market.commitment=relaxed,integer --policy on-arrival""")
    cost = results.system.groupby("market.commitment")["day_ahead_cost"].sum()
    study.table(
        ["Day-ahead cost without cars, 5 to 18 July 2020", "gridlot, million $", "PLEXOS, million $", "Difference, %"],
        (
            [f"`{kind}`", number(own / 1e6, 2), number(PLEXOS_COST / 1e6, 2), number(100 * (own / PLEXOS_COST - 1), 1)]
            for kind, own in cost.items()
        ),
    )
    study.claim("both are within 3 % of PLEXOS", ((cost / PLEXOS_COST - 1).abs() < 0.03).all())


STUDIES = [rts_fleets, scarcity_fleets, scarcity_checks, scarcity_integer, rts_committed_plexos]
