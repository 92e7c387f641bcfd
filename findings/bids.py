"""What aggregators gain by bidding their response curves, in place of taking prices."""

from gridlot.results import figures

from .cells import SEES, cell, code, delivered, number, savings
from .scarcity import HEADS, MEASURES, PLAIN, RTS_WITH_LOTS, Days
from .study import Study

NODAL = "nodal --days 300 --set day_ahead.clearings=30"
CALM = "--set p_s=0 --set prices.noise_sd=0"


def bids_savings(study: Study) -> None:
    policies = f"{PLAIN} --policy flat,real-time,dynamic,coordinated,plain,bids,hindsight"
    calm = study.run(f"gridlot batch nodal --days 60 --set day_ahead.clearings=30 {CALM} {policies}")
    drawn = study.run(f"gridlot sweep {NODAL} --vary {SEES}=current,previous --vary mu2=0.25,2.5 {policies}")
    system, generation = (savings(drawn, measure=measure) for measure in ("system_cost", "generation_cost"))
    cases = {"No shocks": savings(calm, measure="system_cost")}
    for mu2 in (0.25, 2.5):
        for sees, name in {"current": "seen", "previous": "seen late"}.items():
            cases[f"μ2 = {mu2}, {name}"] = system.xs((sees, mu2), level=(1, 2))
    share = {name: 100 * of["expected_saving"] / of["expected_saving"]["hindsight"] for name, of in cases.items()}
    names = {policy: code(policy) for policy in ("real-time", "dynamic", "coordinated")}
    names |= {"plain": "`bids` by day-ahead prices", "bids": "`bids`"}
    study.table(
        ["Share of `hindsight`'s saving in system cost, %", *cases],
        ([name, *(number(of[policy], 1) for of in share.values())] for policy, name in names.items()),
    )
    study.table(
        [
            "Saving against `flat`, %",
            *(f"μ2 = {mu2}: {cost} cost" for mu2 in (0.25, 2.5) for cost in ("system", "generation")),
            "Delivered, %",
        ],
        (
            [
                names[policy],
                *(cell(table.loc[policy, "previous", mu2]) for mu2 in (0.25, 2.5) for table in (system, generation)),
                delivered(system.loc[policy]),
            ]
            for policy in ("plain", "bids")
        ),
    )
    study.claim("with no shocks bids take all", share["No shocks"]["bids"] > 99.95)
    study.claim("and nine tenths with them", min(of["bids"] for of in share.values()) > 90)
    announcing = [of[["real-time", "dynamic", "coordinated"]].max() for name, of in share.items() if "late" in name]
    study.claim("seen late, announced prices get at most half", max(announcing) < 50.5)
    study.claim("bids by day-ahead prices get most", min(of["plain"] for of in share.values()) > 50)
    study.claim(
        "most of the saving is in the shocks",
        (generation.loc["bids", "expected_saving"] < system.loc["bids", "expected_saving"] / 2).all(),
    )
    late = generation["expected_saving"].xs(("previous", 0.25), level=(1, 2))
    study.claim("coordinated, seeing late, burns less", late["coordinated"] > late["bids"])

    day = study.run("gridlot run nodal --policy bids")
    study.figure(figures.bid_and_supply(day), "A node's bid crosses the supply curve that it meets", frame="13")


def bids_bias(study: Study) -> None:
    biases = {"low": -0.001, "high": 0.001, "cent": 0.01}
    tables = " ".join(f"--set policies.{one}.use=bids --set policies.{one}.bias={bias}" for one, bias in biases.items())
    results = study.run(f"""gridlot batch nodal --days 60 --set day_ahead.clearings=30 {CALM} {tables}
        --policy bids,{",".join(biases)},day-ahead,examples.biased_price:Higher""")
    peak_mw = results.system.pivot_table("load_mw", "day", "policy", "max")
    moved = {f"`bids`, by {number(bias, 3)}": peak_mw[one] - peak_mw["bids"] for one, bias in biases.items()}
    moved["`day-ahead`, by 0.010"] = peak_mw["higher"] - peak_mw["day-ahead"]
    study.table(
        ["A bias in $/MWh", "The most that it moves a day's peak, MW"],
        ([name, number(mw.abs().max(), 2)] for name, mw in moved.items()),
    )
    *of_bids, announced = (mw.abs().max() for mw in moved.values())
    study.claim("bids move by under a megawatt, and a price by hundreds", max(of_bids) < 1 < 200 < announced)


def rts_bids(study: Study) -> None:
    results = study.run(f"gridlot batch {RTS_WITH_LOTS} {PLAIN} --policy on-arrival,bids,plain")
    baseline = Days.of(results, "on-arrival")
    cases = {"`bids`": Days.of(results, "bids"), "`bids` by day-ahead prices": Days.of(results, "plain")}
    rows = ([name, *days.cells(baseline)] for name, days in cases.items())
    study.table(["The change from `on-arrival` in a mean day", *HEADS], rows)
    change = {column: cases["`bids`"].mean(column, baseline) for column in MEASURES}
    better = ("spikes", "unserved_mw", "system_cost")
    study.claim("bids have fewer spikes, shed less and cost less", all(change[one].high < 0 for one in better))
    study.claim("they save no generation cost", change["generation_cost"].high > 0)
    study.claim("CO2 does not clearly change", change["co2_t"].low < 0 < change["co2_t"].high)


STUDIES = [bids_savings, bids_bias, rts_bids]
