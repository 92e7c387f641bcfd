"""What a site saves on its own bill."""

from gridlot.results import figures

from .cells import delivered, number
from .study import Study

CALTECH = "gridlot batch findings/scenarios/caltech.toml"
PARKED = "--policy tariff --set fleet.foresight=parked"


def caltech(study: Study) -> None:
    both = study.run(f"{CALTECH} --policy on-arrival,tariff")
    bills = {
        "`on-arrival`": both.bills().query("policy == 'on-arrival'"),
        "`tariff`, knowing every car of today and tomorrow": both.bills().query("policy == 'tariff'"),
    }
    for name, options in {
        "`tariff`, knowing the parked cars": PARKED,
        "The same, with departures known to ±1 hour": f"{PARKED} --set fleet.departure_error_hours=1",
        "The same, to ±2 hours": f"{PARKED} --set fleet.departure_error_hours=2",
        "`on-arrival` under a fixed cap of 39.6 kW": "--policy on-arrival --set fleet.limit_kw=39.6",
    }.items():
        bills[name] = study.run(f"{CALTECH} {options}").bills()
    baseline, best, *_, capped = (months["bill"].sum() for months in bills.values())
    study.table(
        ["Policy", "Bill, $", "Saving, %", "Peak demand, kW", "Delivered, %"],
        (
            [
                *(name, number(months["bill"].sum()), number(100 * (1 - months["bill"].sum() / baseline), 1)),
                *(number(months["demand_kw"].max(), 1), delivered(months)),
            ]
            for name, months in bills.items()
        ),
    )
    study.figure(figures.monthly_bills(both), "The month's energy, demand and fixed charges")
    study.claim("a fixed cap gets most of the saving", baseline - capped > 0.8 * (baseline - best))


STUDIES = [caltech]
