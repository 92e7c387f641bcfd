"""What plugs, a connection limit and drivers' statements do to a site's answer."""

import json
from typing import NamedTuple

import pandas as pd

from gridlot.results import Results

from .cells import delivered, number
from .study import Study

CALTECH, CALTECH_2021, BOULDER = (
    f"findings/scenarios/{name}.toml" for name in ("caltech", "caltech-2021", "boulder-site")
)
DRAWN_ERRORS = "--set fleet.foresight=stated --set fleet.statement_error=1 --set fleet.shortfall_cost=0.5"
PRICE = 0.5
LIMIT = "nodes.site.limit_kw"
SEEDS = ",".join(map(str, range(101, 121)))


def plugs(study: Study) -> None:
    varied = "--vary fleet.plugs=6,12,20,28,36 --vary fleet.patience_hours=0,1"
    days = study.run(f"gridlot sweep {CALTECH} --policy on-arrival {varied}").days
    sums = days.groupby(["fleet.plugs", "fleet.patience_hours"]).sum(numeric_only=True)
    sums["reachable"] = 100 * sums["need_kwh"] / sums["asked_kwh"]
    study.table(
        ["Plugs", "Patience, h", "Cars", "Turned away", "Waited", "Mean wait, min", "Can be delivered, %"],
        (
            [
                *map(number, (*place, row["cars"], row["cars_turned_away"], row["cars_waited"])),
                number(60 * row["wait_hours"] / row["cars_waited"]) if row["cars_waited"] else "",
                number(row["reachable"], 2),
            ]
            for place, row in sums.iterrows()
        ),
    )
    study.claim("six plugs deliver under half", sums.loc[(6, 0), "reachable"] < 50)
    study.claim("patience helps little", sums.loc[(6, 1), "reachable"] < 55)


def stated_departures(study: Study) -> None:
    log = "sessions/acndata_sessions_caltech_2021.json"
    stated = [one for one in json.loads((study.data / log).read_bytes())["_items"] if one["userInputs"]]
    left = pd.to_datetime([one["disconnectTime"] for one in stated])
    early = pd.to_datetime([one["userInputs"][0]["requestedDeparture"] for one in stated]) - left > pd.Timedelta("1h")
    columns = ["Sessions with a stated departure", "Those that ended over an hour before the first one stated, %"]
    study.table(columns, [[number(len(stated)), number(100 * early.mean())]])
    study.claim("most drivers leave early", early.mean() > 0.5)


class Site(NamedTuple):
    name: str
    options: str
    limits_kw: range


SITES = [
    Site("Caltech 2021, 6.6 kW chargers", CALTECH_2021, range(2, 15)),
    Site("Caltech 2021, 50 kW chargers", f"{CALTECH_2021} --set fleet.charger_kw=50", range(14, 38, 2)),
    Site("Caltech, March 2019", f"{CALTECH} {DRAWN_ERRORS} --set seed=101", range(28, 42)),
    Site("Boulder 2018", f"{BOULDER} --set fleet.statement_error=1", range(8, 28, 2)),
    Site("`workplace`", "workplace", range(122, 144, 2)),
]


def _totals(results: Results, *keys: str) -> pd.DataFrame:
    """By policy and these keys: the bill plus shortfall, the part of it that no policy can avoid, and more."""
    months = results.bills().groupby(["policy", *keys])
    days = results.days.groupby(["policy", *keys]).sum(numeric_only=True)
    return pd.DataFrame(
        {
            "bill": days["bill"],
            "cost": days["bill"] + days["shortfall_cost"],
            "unavoidable": PRICE * days["lowered_kwh"],
            "demand_kw": months["demand_kw"].max(),
            "delivered_share": 1000 * days["delivered_mwh"] / days["asked_kwh"],
        }
    )


def _fixed_limits(study: Study, options: str, limits_kw: range, *keys: str) -> pd.DataFrame:
    limits = ",".join(map(str, limits_kw))
    results = study.run(f"gridlot sweep {options} --policy on-arrival --vary {LIMIT}={limits}")
    return _totals(results, *keys, LIMIT).loc["on-arrival"]


def stated_values(study: Study) -> None:
    """Each step from a kind world to the real one."""
    stated = f"{CALTECH} {DRAWN_ERRORS} --set seed=101"
    learning = _totals(study.run(f"gridlot batch {stated} --policy on-arrival,tariff"))
    told = _totals(study.run(f"gridlot batch {CALTECH} --policy tariff --set fleet.shortfall_cost={PRICE}")).iloc[0]
    days = study.run(
        f"gridlot batch {CALTECH} --policy tariff {DRAWN_ERRORS.rpartition(' --set')[0]} --set seed=101"
    ).days
    bill, share = days["bill"].sum(), 1000 * days["delivered_mwh"].sum() / days["asked_kwh"].sum()
    trusting = {"bill": bill, "cost": bill + PRICE * (1 - share) * days["asked_kwh"].sum(), "delivered_share": share}
    fixed = _fixed_limits(study, stated, SITES[2].limits_kw)
    rows = {
        "`on-arrival`, with no limit": learning.loc["on-arrival"],
        "`tariff`, told the true values": told,
        "`tariff`, taking the stated values as true": pd.Series(trusting | {"demand_kw": days["demand_kw"].max()}),
        "`tariff` on stated values, with the shortfall cost": learning.loc["tariff"],
        "`on-arrival` on stated values, under the best fixed limit": fixed.loc[fixed["cost"].idxmin()],
    }
    costs = [row["cost"] for row in rows.values()]
    study.table(
        ["Policy", "Bill, $", "With shortfall, $", "Saving with shortfall, %", "Peak demand, kW", "Delivered, %"],
        (
            [
                *(name, number(row["bill"]), number(row["cost"]), number(100 * (1 - row["cost"] / costs[0]), 1)),
                *(number(row["demand_kw"], 1), delivered(row)),
            ]
            for name, row in rows.items()
        ),
    )
    study.claim("trusting drivers loses most of the saving", costs[0] - costs[2] < (costs[0] - costs[1]) / 2)
    study.claim("the shortfall cost wins most of it back", costs[0] - costs[3] > 0.7 * (costs[0] - costs[1]))


def fixed_limits(study: Study) -> None:
    rows, above = [], []
    for site in SITES:
        fixed = _fixed_limits(study, site.options, site.limits_kw)
        best, tariff = (
            fixed.loc[best_kw := fixed["cost"].idxmin()],
            _totals(study.run(f"gridlot batch {site.options} --policy tariff")).iloc[0],
        )
        more = tariff["cost"] - best["cost"]
        above.append(100 * more / best["cost"])
        rows.append(
            [
                *(site.name, number(best_kw), number(best["cost"]), delivered(best), number(tariff["cost"])),
                *(
                    delivered(tariff),
                    number(above[-1], 1),
                    number(100 * more / (best["cost"] - best["unavoidable"]), 1),
                ),
            ]
        )
        study.claim(
            f"{site.name}: the best limit lies inside the range", site.limits_kw[0] < best_kw < site.limits_kw[-1]
        )
    study.table(
        [
            *("Log", "Best fixed limit, kW", "Its cost, $", "Delivered, %", "`tariff`'s cost, $", "Delivered, %"),
            *("Above the limit's, %", "Without what no policy can deliver, %"),
        ],
        rows,
    )
    study.claim("tariff is within 5 % everywhere", max(above) < 5)


def drawn_errors(study: Study) -> None:
    options = f"{CALTECH} {DRAWN_ERRORS} --vary seed={SEEDS}"
    best = _fixed_limits(study, options, range(30, 40), "seed")["cost"].groupby("seed").min()
    above = 100 * (
        _totals(study.run(f"gridlot sweep {options} --policy tariff"), "seed").loc["tariff", "cost"] / best - 1
    )
    study.table(
        ["Draws of the errors", "Above the best fixed limit, %: least", "Mean", "Most", "Draws in which `tariff` wins"],
        [[len(above), *(number(value, 1) for value in (above.min(), above.mean(), above.max())), (above < 0).sum()]],
    )
    study.claim("every draw is within 5 %", above.max() < 5)
    study.claim("the fixed limit wins on average", above.mean() > 0)


def cold_starts(study: Study) -> None:
    rows, above = [], []
    for name, price, limits_kw in (
        ("January", 0.5, range(4, 14)),
        ("June", 0.5, range(12, 22)),
        ("June", 5, range(20, 40, 2)),
    ):
        options = f"findings/scenarios/boulder-{name.lower()}.toml --set fleet.shortfall_cost={price}"
        best = _fixed_limits(study, options, limits_kw)["cost"].min()
        both = _totals(study.run(f"gridlot batch {options} --policy on-arrival,tariff"))
        above.append(100 * (both.loc["tariff", "cost"] / best - 1))
        costs = map(number, (both.loc["on-arrival", "cost"], best, both.loc["tariff", "cost"]))
        rows.append([name, number(price, 2), *costs, delivered(both.loc["tariff"]), number(above[-1], 1)])
    study.table(
        [
            *("Month", "Shortfall cost, $/kWh", "With no limit, $", "The best fixed limit, $", "`tariff`, $"),
            *("Delivered, %", "Above the limit's, %"),
        ],
        rows,
    )
    study.claim("it can miss 5 %", max(above) > 5)


STUDIES = [plugs, stated_departures, stated_values, fixed_limits, drawn_errors, cold_starts]
