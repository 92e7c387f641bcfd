"""What it costs not to know the drivers, and what changes at night."""

import pandas as pd

from gridlot.results import Results, figures
from gridlot.results.statistics import daily_series

from .cells import cell, code, compared, delivered, number, savings, summary, with_interval
from .study import Study

FORESIGHT, MARGIN = "fleet.foresight", "fleet.safety_margin_hours"


def _cars_short(results: Results) -> pd.Series:
    """The percentage of the cars that left short, by policy and point."""
    sums = results.days.groupby(["policy", *results.manifest["varied"]])[["cars_short", "cars"]].sum()
    return 100 * sums["cars_short"] / sums["cars"]


def unknown_drivers(study: Study) -> None:
    command = """gridlot sweep --days 300 --set day_ahead.clearings=30 --set fleet.planning=per-vehicle
        --policy flat,forecast,dynamic"""
    exact = study.run(f"{command} --vary {FORESIGHT}=full,parked")
    blurred = study.run(
        f"{command} --set {FORESIGHT}=parked --set fleet.departure_error_hours=1 --vary {MARGIN}=0,1,2,3,4"
    )
    known, policies, rows, extra = dict(daily_series(exact))["full", "all"], compared(exact), [], {}
    for results, point in [(exact, "parked"), *((blurred, hours) for hours in blurred.manifest["varied"][MARGIN])]:
        days, cells = dict(daily_series(results))[point, "all"], []
        for policy in policies:
            cost = extra[policy, point] = days.mean(days.expected_cost[policy] - known.expected_cost[policy])
            short = _cars_short(results)[policy, point]
            cells += [with_interval(cost), number(short, 2), delivered(summary(results).loc[policy, point])]
        rows.append([*(("None", "None") if results is exact else ("1 h", f"{point} h")), *cells])
    columns = [
        f"`{one}`: {name}" for one in policies for name in ("extra cost, $ a day", "cars short, %", "delivered, %")
    ]
    study.table(["Error in departures", "Safety margin", *columns], rows)
    saved = savings(exact).loc["forecast", "full"]
    study.text(f"With full foresight, `forecast` saves {cell(saved, 'expected_saving', 0)} $ a day against `flat`.")
    study.claim(
        "unknown arrivals cost next to nothing", extra["forecast", "parked"].value < 0.01 * saved["expected_saving"]
    )
    study.claim("three hours serve nearly all", (_cars_short(blurred)[:, 3] < 0.1).all())


def overnight(study: Study) -> None:
    results = study.run(f"""gridlot sweep overnight --days 300 --set day_ahead.clearings=30
        --policy flat,on-arrival,forecast --vary {FORESIGHT}=full,parked""")
    table, short = savings(results), _cars_short(results)
    study.table(
        [
            "Policy",
            code(FORESIGHT),
            "Saving against `flat`, %",
            "Cars short, %",
            "Owed at the end, MWh",
            "Delivered, %",
        ],
        (
            [*map(code, at), cell(row), number(short[at], 1), number(row["carried_kwh"] / 1000), delivered(row)]
            for at, row in table.iterrows()
        ),
    )
    study.figure(figures.sweep_lines(results), "Savings overnight, with and without foresight")
    study.claim("on-arrival loses at night", (table.loc["on-arrival", "expected_percent_high"] < 0).all())
    study.claim("forecast saves", (table.loc["forecast", "expected_percent_low"] > 0).all())


def short_stays(study: Study) -> None:
    results = study.run("""gridlot sweep findings/scenarios/boulder.toml --vary calendar.step_minutes=60,15,5
        --policy on-arrival,day-ahead""")
    short, table, policies = _cars_short(results), summary(results), results.manifest["policies"]
    study.table(
        [
            "Step, minutes",
            *(f"`{policy}`: {name}" for policy in policies for name in ("cars short, %", "delivered, %")),
        ],
        (
            [
                minutes,
                *(
                    text
                    for one in policies
                    for text in (number(short[one, minutes], 1), delivered(table.loc[one, minutes]))
                ),
            ]
            for minutes in (60, 15, 5)
        ),
    )
    study.claim("shorter steps leave fewer short", short["day-ahead"].is_monotonic_increasing)


STUDIES = [unknown_drivers, overnight, short_stays]
