"""What a car earns by feeding the grid."""

import pandas as pd

from .cells import MU2, P_S, SEEN, cell, code, delivered, earnings
from .plots import lines_by_policy
from .study import Study

SHARE = "fleet.v2g_share"


def _per_car(row: pd.Series) -> str:
    return cell(row, "per_car", 0)


def v2g_spikes(study: Study) -> None:
    results = study.run("""gridlot sweep v2g --days 200 --set day_ahead.clearings=30 --policy forecast
        --vary fleet.v2g_share=0,0.5 --vary p_s=0.02,0.1,0.3 --vary mu2=0.25,1,2.5
        --vary operator.sees=current,previous""")
    saved, kept = (earnings(results, measure).loc["forecast", 0.5] for measure in ("effective_cost", "drivers_cost"))
    chances, sizes = (results.manifest["varied"][key] for key in (P_S, MU2))
    for title, table in {"Saved for each car": saved, "Kept by its driver": kept}.items():
        study.table(
            [f"{title}, $ a year", "Knowledge", *(f"μ2 = {mu2:g}" for mu2 in sizes), "Delivered, %"],
            (
                [
                    f"p_s = {p_s}",
                    name,
                    *(_per_car(table.loc[p_s, mu2, sees]) for mu2 in sizes),
                    delivered(table.loc[p_s]),
                ]
                for p_s in chances
                for sees, name in SEEN.items()
            ),
        )
    per_car = saved["per_car"]
    study.claim("most needs the running price", (per_car[:, :, "previous"] < 0.25 * per_car[:, :, "current"]).all())
    study.claim("drivers keep little", kept["per_car"][:, :, "current"].sum() < 0.3 * per_car[:, :, "current"].sum())
    study.claim(
        "seen late, drivers can get more than is saved", (kept["per_car"] - per_car)[:, :, "previous"].max() > 50
    )
    study.claim("frequent large spikes earn less", per_car[0.3, 2.5, "current"] < per_car[0.1, 2.5, "current"])


def v2g_pjm(study: Study) -> None:
    results = study.run("""gridlot sweep findings/scenarios/pjm.toml --policy dynamic,day-ahead,forecast,hindsight
        --vary fleet.v2g_share=0,0.5 --vary operator.sees=current,previous""")
    table = earnings(results).xs(0.5, level=SHARE)
    study.table(
        ["Saved for each car, $ a year", *SEEN.values(), "Delivered, %"],
        (
            [code(policy), *(_per_car(table.loc[policy, sees]) for sees in SEEN), delivered(table.loc[policy])]
            for policy in results.manifest["policies"]
        ),
    )
    late = results.days.query("policy == 'forecast' and `operator.sees` == 'previous'")
    cost = late.pivot(index="day", columns=SHARE, values="effective_cost")
    gain = cost[0] - cost[0.5]
    share = 100 * gain.nlargest(10).sum() / gain.sum()
    study.text(
        f"With the price seen late, the ten best of {len(gain)} days bring {share:.0f} % of what `forecast` gains."
    )
    per_car = table["per_car"][:, "previous"]
    study.claim("forecast earns no more than day-ahead", abs(per_car["forecast"] / per_car["day-ahead"] - 1) < 0.2)


def v2g_share(study: Study) -> None:
    command = "gridlot sweep v2g --days 100 --set day_ahead.clearings=30 --vary fleet.v2g_share=0,0.05,0.15,0.3,0.6,1"
    nodal = study.run(f"{command} --set market.design=nodal --policy coordinated,hindsight")
    system, generation, drivers = (earnings(nodal, f"{whose}_cost") for whose in ("system", "generation", "drivers"))
    price_takers = earnings(study.run(f"{command} --policy hindsight")).loc["hindsight"]
    tables = {
        "`coordinated`: system cost": system.loc["coordinated"],
        "`coordinated`: generation cost": generation.loc["coordinated"],
        "`coordinated`: the drivers' cost": drivers.loc["coordinated"],
        "`hindsight`: system cost": system.loc["hindsight"],
        "`hindsight`: generation cost": generation.loc["hindsight"],
        "`hindsight` where cars move no price": price_takers,
    }
    study.table(
        ["Saved for each car, $ a year", *(f"Share {share:g}" for share in price_takers.index), "Delivered, %"],
        ([name, *(_per_car(row) for _, row in table.iterrows()), delivered(table)] for name, table in tables.items()),
    )
    title = "System cost saved for each V2G car"
    figure = lines_by_policy(nodal, system, "per_car", title=title, x="Share of the cars with V2G", y="$ a year")
    study.figure(figure, title)
    best = system.loc["hindsight", "per_car"]
    study.claim("discharge raises generation cost", (generation["per_car_high"] < 0).all())
    study.claim("earnings fall as more take part", best.is_monotonic_decreasing)
    study.claim("moving prices explains little of it", (best / price_takers["per_car"]).between(0.8, 1).all())
    study.claim("drivers gain more", (drivers["per_car"]["coordinated"] > system["per_car"]["coordinated"]).all())


STUDIES = [v2g_spikes, v2g_pjm, v2g_share]
