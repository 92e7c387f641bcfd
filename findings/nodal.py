"""What the policies do when the cars move the LMPs."""

import json

from gridlot.results import figures

from .cells import SEEN, cell, code, compared, delivered, number, savings, summary
from .plots import lines_by_policy
from .study import Study

LOTS = "fleet.lots"
PLEXOS_COST = 27.01e6
"""The day-ahead cost of 5 to 18 July 2020 in the PLEXOS run that is published with RTS-GMLC, $."""


def nodal_savings(study: Study) -> None:
    results = study.run("""gridlot sweep nodal --days 300 --set day_ahead.clearings=30
        --vary operator.sees=current,previous --vary mu2=0.25,2.5
        --policy flat,on-arrival,day-ahead,real-time,dynamic,forecast,coordinated,hindsight""")
    system, generation = (savings(results, measure=measure) for measure in ("system_cost", "generation_cost"))
    rows = []
    for policy in compared(results):
        indifferent = policy in ("on-arrival", "day-ahead", "hindsight")
        for sees, name in {"current": "Either"}.items() if indifferent else SEEN.items():
            cells = [cell(table.loc[policy, sees, mu2]) for mu2 in (0.25, 2.5) for table in (system, generation)]
            rows.append([code(policy), name, *cells, delivered(system.loc[policy])])
    columns = [f"μ2 = {mu2}: {cost} cost" for mu2 in (0.25, 2.5) for cost in ("system", "generation")]
    study.table(["Saving against `flat`, %", "Knowledge", *columns, "Delivered, %"], rows)
    study.figure(figures.sweep_lines(results, key="operator.sees"), "Savings in system cost and in generation cost")
    saved, spent = system["expected_saving"], generation["expected_saving"]
    study.claim("most is in the shocks", (spent["dynamic", "current"] < saved["dynamic", "current"] / 2).all())
    study.claim("on-arrival saves more fuel", spent["dynamic", "current", 0.25] < spent["on-arrival", "current", 0.25])
    share = saved["coordinated"] / saved["hindsight"]
    study.claim("coordinated comes near hindsight", (share["current"] > 0.9).all())
    study.claim("but gets about half when late", share["previous"].between(0.4, 0.6).all())


def herding(study: Study) -> None:
    results = study.run("""gridlot batch nodal --days 300 --set day_ahead.clearings=30 --measure peak_mw
        --policy examples.biased_price:Higher,day-ahead,real-time,dynamic,coordinated,flat""")
    peaks = savings(results, measure="peak_mw")
    names = {"day-ahead": "The day-ahead price", "higher": "The day-ahead price plus one cent per MWh"}
    names |= {"real-time": "The real-time price", "dynamic": "The price of `dynamic`"}
    names |= {"coordinated": "The price and the load of `coordinated`"}
    study.table(
        ["The operator announces", "The day's peak above that of `flat`, MW", "Delivered, %"],
        ([name, cell(peaks.loc[one], "saving", 0, -1), delivered(peaks.loc[one])] for one, name in names.items()),
    )
    study.figure(figures.system_load(results), "The mean day's load under each price")
    added = -peaks["saving"]
    study.claim("a cent moves as much as real-time", abs(added["higher"] / added["real-time"] - 1) < 0.15)
    study.claim("the day-ahead price raises no peak", added["day-ahead"] < 0)


def more_cars(study: Study) -> None:
    results = study.run("""gridlot sweep nodal --days 120 --set day_ahead.clearings=30
        --vary fleet.lots=10,25,50,100,200,300
        --policy flat,on-arrival,tou,day-ahead,real-time,dynamic,forecast,coordinated,hindsight""")
    system, generation, peak = (savings(results, measure=one) for one in ("system_cost", "generation_cost", "peak_mw"))
    for suffix, table, column, title, y, sign in (
        ("-system", system, "expected_percent", "System cost saved against flat", "Saving, %", 1),
        ("-generation", generation, "percent", "Generation cost saved against flat", "Saving, %", 1),
        ("-peak", peak, "saving", "The day's peak above that of flat", "MW", -1),
    ):
        x = "Lots at each node (the paper has 100)"
        figure = lines_by_policy(results, table, column, title=title, x=x, y=y, sign=sign)
        study.figure(figure, f"{title}, by the size of the fleet", suffix)

    flat, price = summary(results, "system_cost").loc["flat"], results.hours.groupby(LOTS)["da_price"].mean()
    columns = ["Charging, MWh a day", "Mean day-ahead LMP, $/MWh", "System cost, million $ a day", "Peak, MW"]
    study.table(
        ["Lots at each node, under `flat`", *columns],
        (
            [
                lots,
                number(row["ev_mwh"]),
                number(price[lots], 1),
                number(row["cost_mean"] / 1e6, 2),
                number(row["mean_peak_mw"]),
            ]
            for lots, row in flat.iterrows()
        ),
    )
    rows = []
    for policy in compared(results):
        herds = peak.loc[policy].query("saving_high < 0").index
        savings_cells = [cell(table.loc[policy, 300]) for table in (system, generation)]
        peak_cells = [cell(peak.loc[policy, 300], "saving", 0, -1), herds.min() if len(herds) else "None"]
        rows.append([code(policy), *savings_cells, *peak_cells, delivered(system.loc[policy])])
    columns = ["Saving in system cost, %", "In generation cost, %", "Peak above that of `flat`, MW"]
    study.table(["With 300 lots", *columns, "Fewest lots at which it raises the peak", "Delivered, %"], rows)
    spent = generation["saving"].drop("hindsight")
    largest = spent[:, 300]
    study.claim("coordinated saves twice the rest", largest["coordinated"] > 2 * largest.drop("coordinated").max())
    study.claim("small fleets do best without chasing", spent[:, 25].idxmax() in ("on-arrival", "day-ahead"))
    study.claim("coordinated never herds", peak.loc["coordinated", "saving_high"].min() > 0)


def rts_year(study: Study) -> None:
    results = study.run(
        "gridlot batch nodal --set network.case=data/rts-gmlc --policy flat,on-arrival,day-ahead,dynamic"
    )
    policies, rows, saved = compared(results), [], {}
    for measure, name in {
        "system_cost": "System cost, $",
        "generation_cost": "Generation cost, $",
        "peak_mw": "Peak, MW",
        "curtailed_mwh": "Curtailment, MWh",
        "co2_t": "CO2, t",
        "unserved_mwh": "Unserved energy, MWh",
    }.items():
        table = saved[measure] = savings(results, measure=measure)
        flat = summary(results, measure).loc["flat"]
        rows.append(
            [name, number(flat["cost_mean"]), *(cell(table.loc[one], "expected_saving", 0) for one in policies)]
        )
    rows.append(["Delivered, %", delivered(flat), *(delivered(table.loc[policy]) for policy in policies)])
    study.table(["A mean day", "Under `flat`", *(f"`{policy}` saves" for policy in policies)], rows)
    study.figure(figures.generation_change(results, "dynamic", "flat"), "How dynamic changes the output of each fuel")
    system, generation = (saved[one].loc["dynamic", "expected_saving"] for one in ("system_cost", "generation_cost"))
    study.claim("most of dynamic's saving is in the shocks", generation < system / 2)
    study.claim("CO2 rises", (saved["co2_t"]["saving_high"] < 0).all())


def rts_plexos(study: Study) -> None:
    dates = [f"2020-07-{day:02}" for day in range(5, 19)][: study.trial_days]
    command = "gridlot opf data/rts-gmlc --date {}"
    study.mention(command.format(dates[0]) + f"  # and each date to {dates[-1]}")
    cost = sum(json.loads(study.output(command.format(date), mention=False))["cost"] for date in dates)
    study.table(
        ["Day-ahead cost without cars", "gridlot, million $", "PLEXOS, million $", "Difference, %"],
        [
            [
                "5 to 18 July 2020",
                number(cost / 1e6, 2),
                number(PLEXOS_COST / 1e6, 2),
                number(100 * (cost / PLEXOS_COST - 1), 1),
            ]
        ],
    )
    study.claim("costs come out low", cost < PLEXOS_COST)


STUDIES = [nodal_savings, herding, more_cars, rts_year, rts_plexos]
