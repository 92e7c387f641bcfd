"""Every table that gridlot stores or computes, with the meaning of each column.

The manual's reference of columns is generated from this, and a test compares it with real results.
"""

from typing import NamedTuple


class TableLayout(NamedTuple):
    """What a table holds."""

    rows: str
    """What one row stands for, and when the table exists."""
    columns: dict[str, str]
    """The meaning of each column. A key may name several columns, with spaces between them."""


_DAY = {"day": "The day, from 1."}
_HOUR = {"hour": "The hour, from 1. Hour h ends at h o'clock."}
_NODE = {"node": "The node's name, as text."}
_POLICY = {"policy": "The policy's name."}
_STEP = {"step minute": "With short steps: the step, from 1, and the minutes from midnight to its start."}
_DELIVERED = {
    "delivered_share": "The energy delivered, over all that drivers asked for. Energy that is short, cut, or still "
    "owed when the last day ends counts as not delivered."
}
_MEASURE = {"measure": "The name of the table's measure."}
_CLEARINGS = {"clearings": "How many day-ahead clearings the days took. It is 0 where prices are replayed."}

_HOURS = _DAY | _HOUR | _NODE | _POLICY | {
    "da_mw da_price": "The day-ahead quantity and price.",
    "rt_price": "The real-time price. In the nodal market it is the LMP at the loads drawn plus `price_shock`, so it "
    "differs by policy.",
    "seen_price": "What the policy knew of that price as the hour began: the price itself, or an estimate.",
    "rt_low rt_high": "The price band: the 10 % and 90 % quantiles of the real-time price.",
    "fixed_mw": "The load that does not respond to prices.",
    "ev_mw": "The charging load that the market settled, less `discharge_mw`.",
    "unenrolled_mw": "The part of `ev_mw` that is drawn by cars that are not enrolled, and so charge on arrival.",
    "discharge_mw": "What cars discharged, at the plug.",
    "storage_mw": "What the stationary battery drew. It is negative while the battery discharges.",
    "solar_mw": "The solar output that was not curtailed. The node's net load is `fixed_mw` + `ev_mw` + `storage_mw` − "
    "`solar_mw`.",
    "delivered_mw": "What reached the cars. It is `ev_mw` less the losses of discharge, and can be lower still under "
    "pooled planning.",
    "price": "The price that the operator announced. Under `bids` it is the price at which the bids cleared.",
    "credit": "All that is returned to consumers, who pay `price` × net load − `credit`. Where the operator does not "
    "break even, it holds the incentive, and (`price` − the flat price) × `unenrolled_mw`.",
    "wholesale_cost": "`da_price` × `da_mw` + `rt_price` × (net load − `da_mw`).",
    "cars_parked cars_charging": "The numbers of such cars in all lots of the node.",
    "fallback": "Whether `seen_price` was announced, because no price within the limit covered the cost.",
    "audited": "Whether `--audit` solved the hour again.",
    "price_shock": "In the nodal market: the randomly drawn part of `rt_price`, which is the same for every policy. It "
    "is 0 under unit commitment.",
    "limit_mw export_limit_mw": "Where a node has them: the limits on its net load, for imports and for exports. They "
    "are empty at other nodes.",
    "lot_limit_mw": "Where `fleet.limit_kw` is set: the sum of the limits of the node's lots. It is empty at other "
    "nodes.",
}  # fmt: skip

_DAYS = _DAY | _NODE | _POLICY | {
    "consumer_cost": "What consumers paid, less credits, plus `wear_cost`.",
    "drivers_cost others_cost": "Its two parts: that of the cars, and that of all other consumers.",
    "enrolled_cost": "The enrolled drivers' part of `drivers_cost`: their energy at the announced price, less its "
    "share of any credit, less the incentive, plus their cars' wear. Folders of earlier releases lack the columns of "
    "enrolment.",
    "unenrolled_cost": "The rest of `drivers_cost`: the other drivers' energy at the flat price.",
    "incentive_cost": "The incentive paid to enrolled drivers. It falls on the other consumers where the operator "
    "breaks even or passes on a utility's bill, and otherwise on the operator.",
    "enrolled_saving": "What the enrolled cars' energy would have cost at the flat price, without the losses of "
    "discharge, less `enrolled_cost`.",
    "operator_revenue": "What consumers paid the operator, less the wholesale cost.",
    "effective_cost": "`consumer_cost` − `operator_revenue`. It equals the wholesale cost plus `wear_cost`.",
    "wear_cost": "The cost of battery degradation from discharging, for cars and the stationary battery.",
    "average_price": "What consumers paid the operator, over `total_mwh`. It is empty unless `total_mwh` is positive.",
    "ev_mwh delivered_mwh": "The day's energy of `ev_mw` and of `delivered_mw`.",
    "unenrolled_mwh": "The day's energy of `unenrolled_mw`, which is part of `ev_mwh`.",
    "total_mwh peak_mw": "The energy of the net load, and the net load of its highest step.",
    "cars asked_kwh": "The cars that arrived on this day, and the energy that their drivers asked for, at the plug.",
    "cars_enrolled": "Those of `cars` whose drivers were offered the policy and accepted.",
    "enrolled_asked_kwh enrolled_lacking_kwh": "The enrolled cars' parts of `asked_kwh`, and of `lowered_kwh` + "
    "`short_kwh`.",
    "cars_lowered lowered_kwh": "The cars whose stay at a plug was too short for what they asked, and the energy that "
    "was cut. They include the cars that were turned away.",
    "cars_turned_away turned_away_kwh": "Those of `cars` that got no plug, and the energy that they asked for. Folders "
    "of earlier releases lack these columns.",
    "need_kwh": "The energy that the stays allow: `asked_kwh` − `lowered_kwh`.",
    "cars_short short_kwh": "The cars that left on this day with less than their need, and the energy they lacked.",
    "carried_kwh": "What the cars that stay past midnight still need.",
    "fallback_hours audited_hours": "The numbers of hours marked `fallback` and `audited`.",
    "date": "Where files are replayed: the calendar day, as ISO text.",
    "clearing": "Which day-ahead clearing the day took, from 1. It is 0 where the node's prices are replayed.",
    "luck": "The control variate of `effective_cost`: the part of it that is known to be chance, with mean zero. It is "
    "0 where the prices' distribution is unknown, as under unit commitment. Its sum over the nodes is the control "
    "variate of `system_cost`.",
    "month": "With a tariff: the month that is billed, such as 2025-06. This and the next five rows are empty at nodes "
    "without a tariff.",
    "bill": "What the day adds to that month's bill. A month's first day carries its first peak and its fixed charge.",
    "energy_charge demand_charge fixed_charge": "The three parts of `bill`.",
    "demand_kw": "The month's highest demand so far.",
    "banked_kwh": "Under net metering with roll-over: the surplus that no bill has used or paid for yet.",
    "solar_curtailed_mwh": "The solar energy that was curtailed, by the policy `tariff` or to keep an export limit. "
    "Nodes with solar power and an export limit have it even without a tariff.",
    "cars_over_chargers": "With a tariff or a charging log: the most cars that were parked at once in one lot, beyond "
    "its `chargers`. Above 0, the result assumes that cables are swapped. It is 0 at other nodes. Lots with `plugs` do "
    "not count.",
    "cars_waited wait_hours longest_wait_hours": "With `fleet.plugs`: the cars that came on this day and got a plug "
    "after a wait, the sum of their waits, and the longest. They are 0 at other nodes.",
    "at_limit_hours": "With a limit on a node: the hours in which its net load was at the import or the export limit. "
    "This and the next row are 0 at other nodes.",
    "over_limit_hours over_limit_kw": "The hours in which the net load was beyond a limit, and the greatest excess. "
    "Only the node's fixed load can cause that.",
    "shortfall_cost": "With `fleet.shortfall_cost`: that price × (`lowered_kwh` + `short_kwh`), and on the last day of "
    "the data also × `carried_kwh`. No other stored column includes it. It is 0 where the key is unset.",
    "solar_mwh": "With solar power: the day's energy of `solar_mw`.",
    "two_way_cars": "With V2G or a battery: the enrolled cars that arrived on this day and may discharge. This and "
    "the rows below are 0 at other nodes.",
    "discharge_mwh loss_mwh": "What cars discharged at the plug, and what the round trip lost. `ev_mwh` = "
    "`delivered_mwh` + `loss_mwh`.",
    "cycles": "Equivalent full cycles discharged, divided by `two_way_cars`. For a car from a log or a plug-in, its "
    "need stands in for its battery size.",
    "storage_discharge_mwh storage_loss_mwh storage_wear_cost": "The stationary battery's discharge and losses, and "
    "its part of `wear_cost`.",
    "stored_mwh": "What the stationary battery holds as the day ends.",
}  # fmt: skip

STORED = {
    "hours": TableLayout("One row for each day, hour, node and policy.", _HOURS),
    "steps": TableLayout(
        "One row for each day, step, node and policy. It exists where steps are shorter than an hour, at any point of "
        "a sweep. It has these columns, and all those of `hours`. Its sums of money are those of the step.",
        _STEP,
    ),
    "days": TableLayout("One row for each day, node and policy.", _DAYS),
    "system": TableLayout("One row for each day, hour and policy, in the nodal market.", _DAY | _HOUR | _POLICY | {
        "load_mw": "The load of all buses, served or not. It includes cars and batteries, less the nodes' solar power.",
        "peak_load_mw": "With short steps: that load in the hour's highest step.",
        "generation_cost": "The generators' cost in the real-time dispatch. It includes `start_cost`, and their CO2 at "
        "`market.carbon_price`.",
        "system_cost": "`generation_cost`, plus unserved energy at `prices.cap`, less spilt energy at `prices.floor`, "
        "plus wear, plus `price_shock` × (net load − `da_mw`) at each node, plus `reserve_cost`.",
        "unserved_mw": "Load that was shed because the grid could not serve it.",
        "curtailed_mw": "Wind, solar and hydro power that was available and not used, and must-run output that was "
        "spilt.",
        "congested_lines": "How many lines were at their limit.",
        "co2_t": "Emissions in tonnes. It is empty where the grid has no CO2 rates.",
        "start_cost": "The cost of starting units. This and the rows below exist only under unit commitment.",
        "units_on": "The thermal units that run, as a mean over the hour. Under `relaxed` it can be a fraction.",
        "starts fast_starts": "The units that started, and those of them that were ordered in real time. Under "
        "`relaxed` they can be fractions.",
        "failures outage_mw": "The units that failed in this hour, running or not, and the capacity that is on forced "
        "outage.",
        "reserve_mw": "The upward reserve that running plants could give within the time of the slowest real-time "
        "reserve product.",
        "reserve_required_mw reserve_short_mw": "The upward reserve that is required in real time, and the reserve "
        "that is short.",
        "reserve_cost": "The short reserve, valued on the reserve demand curve. It is no part of `generation_cost`.",
        "day_ahead_cost": "This hour's generation cost as the policy's reliability commitment scheduled it.",
        "da_price rt_price": "The day-ahead and real-time LMPs, as means over the buses weighted by their forecast "
        "load.",
    }),
    "generation": TableLayout(
        "One row for each day, hour, policy and fuel, in the nodal market on a grid that names its fuels, and "
        "under unit commitment.",
        _DAY | _HOUR | _POLICY | {
            "fuel": "The fuel, as the grid's files name it.",
            "mw": "The output of its units in the real-time dispatch. That of the fuel `Storage` is negative while it "
            "charges.",
            "curtailed_mw": "What its units' time series offered beyond that. It is 0 for units without a series.",
        },
    ),
}  # fmt: skip
"""The tables of `run`, `batch` and `sweep`."""

_SAVINGS = {"node": "The node's name, or `all` for the sum of the nodes."} | _POLICY | {
    "baseline": "The policy that it is compared with.",
    "days": "How many days were compared.",
    "saving saving_low saving_high": "The plain daily mean of baseline − policy, with its 95 % confidence interval.",
    "percent percent_low percent_high": "That mean as a percentage of the size of the baseline's mean. It is empty "
    "where the baseline's mean is 0.",
    "top_share dominated": "The share of the sum of absolute savings that falls on the largest 1 % of the days; and, "
    "from 30 days on, whether that share exceeds a quarter.",
    "expected_saving expected_saving_low expected_saving_high": "The saving and its interval, estimated with the "
    "control variate. The terminal and the report lead with it.",
    "expected_percent expected_percent_low expected_percent_high": "The same as a percentage.",
    "expected_top_share expected_dominated": "`top_share` and `dominated`, after the control variate is subtracted.",
    "saving_median days_better": "The median daily saving, and the share of the days with a saving.",
    "short_kwh cut_kwh": "Daily means of the energy that the policy's cars lacked when they left, and of the energy "
    "that was cut because their stays at a plug were too short.",
    "turned_away_kwh": "The part of `cut_kwh` that was asked for by cars that got no plug.",
    "shortfall_saving": "With `fleet.shortfall_cost`: the part of `saving` and of `expected_saving` that is the "
    "baseline's shortfall cost less the policy's. It is 0 in a measure that does not count shortfall cost.",
    "carried_kwh": "What parked cars are still owed when the last day ends.",
    "extra_undelivered_kwh": "Short and carried energy beyond the baseline's, a day. It is negative if the policy "
    "delivers more.",
    "break_even_price": "The value of that energy, per MWh, that would cancel the expected saving or loss. It is empty "
    "where no value would, and for a measure that is not money. It takes the place of `fleet.shortfall_cost`, and is "
    "not added to it.",
} | _CLEARINGS | _DELIVERED | _MEASURE  # fmt: skip

STATISTICS = {
    "savings": TableLayout("One row for each node and each policy other than the baseline.", _SAVINGS),
    "summary": TableLayout("One row for each node and policy.", {"node": _SAVINGS["node"]} | _POLICY | {
        "days": "How many days were simulated.",
        "cost_mean cost_low cost_high": "The daily mean of the measure, with its 95 % confidence interval.",
        "cost_median cost_p95 cost_cvar": "Its median, its 95th percentile, and its conditional value at risk (CVaR): "
        "the mean of the highest 5 % of the days.",
        "peak_mw mean_peak_mw": "The highest load of any step, and the mean daily peak. For `all` they are those of "
        "the summed load, or in the nodal market of the whole grid's load.",
        "consumer_cost operator_revenue ev_mwh cars_short short_kwh": "Daily means of these columns of `days`.",
        "cars_turned_away": "The daily mean of this column of `days`. It is 0 for a folder that lacks it.",
        "shortfall_cost": "With `fleet.shortfall_cost`: the daily mean of this column of `days`. It is part of "
        "`cost_mean` in the measures `effective_cost`, `consumer_cost`, `drivers_cost`, `bill` and `system_cost`. The "
        "columns that have those names leave it out.",
        "effective_cost system_cost generation_cost co2_t curtailed_mwh unserved_mwh": "In the nodal market: daily "
        "means of these measures. All but the first are empty except for the node `all`.",
        "spike_hours reserve_short_hours reserve_short_mwh starts start_cost": "Under unit commitment, for the node "
        "`all`: daily means of these measures.",
        "drivers_cost others_cost enrolled_cost unenrolled_cost incentive_cost enrolled_saving": "Daily means of these "
        "columns of `days`. This and the next two rows are empty for a folder that lacks their columns.",
        "cars cars_enrolled unenrolled_mwh": "Daily means of these columns of `days`. `enrolled_saving` / "
        "`cars_enrolled` is what an enrolled driver keeps of one stay.",
        "enrolled_share enrolled_delivered_share": "The share of the cars that were enrolled, and 1 − "
        "`enrolled_lacking_kwh` / `enrolled_asked_kwh` over all days.",
    } | _DELIVERED | _MEASURE),
    "bills": TableLayout("One row for each node with a tariff, month and policy.", _NODE | _POLICY | {
        "month days": "The month, such as 2025-06, and how many of its days were billed.",
        "bill energy_charge demand_charge fixed_charge": "The month's bill, and its three parts.",
        "total_mwh short_kwh": "The month's sums of these columns of `days`.",
        "shortfall_cost bill_plus_shortfall": "With `fleet.shortfall_cost`: the month's cost of undelivered energy, "
        "which the utility does not charge, and its sum with `bill`. The measure `bill` then compares that sum.",
        "demand_kw": "The month's highest demand.",
        "carried_kwh": "What parked cars are still owed as the month ends.",
        "banked_kwh": "The surplus that net metering rolls over into the next month. Folders of release 0.1.0 lack it.",
        "delivered_share": "The energy delivered, over what drivers asked for. What parked cars are still owed as a "
        "month ends counts in the next month, if there is one.",
    }),
    "earnings": TableLayout("One row for each policy and each sweep point with V2G cars.", _POLICY | {
        "per_car per_car_low per_car_high": "What discharging saves for each V2G car in a year, against the same "
        "policy and days without V2G, with its 95 % confidence interval. It uses the control variate, and counts a car "
        "as coming on all 365 days.",
        "extra_undelivered_kwh": "Short and carried energy beyond that without V2G, a day.",
    } | _CLEARINGS | _DELIVERED | _MEASURE),
}  # fmt: skip
"""The tables that the methods of `Results` with these names return."""

_CAR = _NODE | {"lot vehicle": "The lot, and the car's number in it."}

SINGLE_RUN = {
    "vehicles": TableLayout("One row for each simulated car. Identical lots are simulated, and listed, once.", _CAR | {
        "model": "The car's make.",
        "arrival departure declared_departure": "Hours from midnight: when it came, when it left or gave up waiting, "
        "and the departure that `foresight = \"parked\"` plans for.",
        "wait_hours turned_away": "With `fleet.plugs`: how long it waited, and whether it then left without a plug. "
        "Otherwise it plugged in at `arrival` + `wait_hours`.",
        "stated_departure stated_energy_kwh": "Under `foresight = \"stated\"`: its driver's latest entry. They are "
        "empty if there is none.",
        "need_kwh": "The car's need: `delivered_kwh` + `short_kwh` + `carried_kwh`.",
        "delivered_kwh short_kwh carried_kwh lowered_kwh": "What it received, what it lacked on leaving, what it still "
        "needs at midnight, and what was cut because its stay is too short.",
        "rate_kw": "Its maximum charging power.",
        "arrival_charge target_charge": "Its state of charge on arrival, and the one that its driver asks for.",
        "enrolled": "Whether its driver was offered the policy and accepted.",
        "copies": "How many identical lots its lot stands for.",
        "two_way discharged_kwh loss_kwh cycles": "With V2G: whether it may discharge, what it discharged, the losses "
        "of that, and its equivalent full cycles.",
    }),
    "charging": TableLayout(
        "One row for each hour and each car that charges or discharges in a node's first lot. With short steps, one "
        "for each step, in every lot.",
        _HOUR | _STEP | _CAR | {"kwh": "The energy that the car drew. It is negative for discharge."},
    ),
    "curves": TableLayout(
        "One row for each hour or step, node, and flat segment of the aggregator's response curve. A step has no rows "
        "if a node's limit binds while the node can discharge, unless the policy needed the curve.",
        _HOUR | _STEP | _NODE | {
            "price_from ev_mw": "From this price up to that of the next row, the aggregator would draw this load, with "
            "its battery and the cars that are not enrolled. Under `bids` it is the bid that was handed in.",
        },
    ),
    "supply": TableLayout(
        "Under `bids`: one row for each hour, node and point of the supply curve that the node's bid met. With short "
        "steps it has each hour's first step. It has at most the 8 nodes with the most cars.",
        _HOUR | _STEP | _NODE | {
            "ev_mw price": "The node's real-time price if it drew this load, counted as in `curves`, while the other "
            "nodes draw what cleared. One point is the cleared one. The curve is flat where prices are given.",
        },
    ),
    "demand": TableLayout(
        "One row for each hour, node and demand pattern. It is absent in the nodal market, and where every node "
        "replays its prices.",
        _HOUR | _NODE | {"pattern probability mw": "The pattern's number, its probability, and its demand."},
    ),
    "buses": TableLayout(
        "One row for each hour and bus. It is absent where every node replays its prices. With short steps it has the "
        "hour's means.",
        _HOUR | {
            "bus node": "The bus number, and the name of the node at that bus, if any.",
            "capacity_mw": "The capacity of its generators.",
            "da_mw da_price": "The day-ahead quantity and LMP.",
            "energy_price congestion_price": "The two components of that LMP.",
            "rt_price load_mw": "In the nodal market: the real-time LMP, with the price shock at a node's bus; and the "
            "load, with the cars.",
        },
    ),
    "lines": TableLayout("One row for each hour and line. It is absent where every node replays its prices.", _HOUR | {
        "from_bus to_bus limit_mw": "The line's ends, and its rating.",
        "flow_mw": "Its flow in the day-ahead schedule.",
        "rt_flow_mw": "In the nodal market: its real-time flow. With short steps, the hour's heaviest.",
    }),
    "units": TableLayout("One row for each step and thermal unit, under unit commitment.", _HOUR | _STEP | {
        "unit fuel bus max_mw": "The unit's name, its fuel, its bus and its capacity.",
        "scheduled": "How far the policy's reliability commitment has it on, from 0 to 1. Only `relaxed` gives "
        "fractions.",
        "on started": "How far it runs in real time, and how far it started in this step, from 0 to 1.",
        "mw": "Its output.",
        "out": "Whether it is on forced outage.",
    }),
}  # fmt: skip
"""The further tables of `run`."""

_COMPARED = {
    "published": "The paper's number. It is empty where the paper prints none.",
    "ours low high": "Our mean over all days, with the control variate, and its 95 % confidence interval.",
    "day_low day_high": "The range of the middle 95 % of single days. The paper's numbers are of one to four days.",
} | _DELIVERED

REPRODUCTION = {
    "table1": TableLayout("One row for each policy and hour of Table 1. Figure 7 draws it.", _POLICY | _HOUR | {
        "da_mw da_price rt_price rt_low rt_high fixed_mw": "The published market of node 2, which is replayed.",
        "published_ev_mw published_price": "The published outcome.",
        "ev_mw ev_low ev_high price price_low price_high": "Our outcome: the mean over drawn fleets, and the range of "
        "the middle 95 % of them.",
    }),
    "table1_fit": TableLayout("One row for each policy.", _POLICY | {
        "fleets": "How many fleets were drawn.",
        "ev_rms_mw ev_rms_min ev_rms_max": "The RMS distance from the published EV load: its mean, least and greatest "
        "over the fleets.",
        "price_rms": "The RMS distance from the published prices.",
        "consumer_cost published_cost": "What consumers pay in our replay, and in the paper.",
    } | _DELIVERED),
    "table2": TableLayout("One row for each number of the paper's Table 2, at node 2.", _POLICY | {
        "robustness": "The value of `operator.robustness`. It is empty for `adhoc`.",
        "quantity": "`consumer_cost` or `average_price`.",
        "published_min published_max": "The range of the paper's four replicates, whose mean is `published`.",
    } | _COMPARED),
    "table3": TableLayout("One row for each number of the paper's Table 3, at node 3.", _POLICY | {
        "markup": "The mark-up of the flat price: 0, 0.01 or −0.01.",
        "quantity": "`price` (a tariff's base price, or the average price of `dynamic`), `peak_price`, "
        "`consumer_cost`, `operator_revenue` or `effective_cost`.",
    } | _COMPARED),
    "headlines": TableLayout("One row for each result that the paper's text states.", {
        "claim unit": "A short label, and the unit: `%`, `$ a day` or `$/MWh`.",
        "node spike_location policy baseline": "The node, the value of μ2, and the policies that are compared.",
    } | _COMPARED),
    "savings": TableLayout(
        "One row for each value of μ2, node and policy. It has this column, and those of `savings()` against `flat`.",
        {"prices.spike_location": "μ2: 0.25 or 2.5."},
    ),
    "figure3": TableLayout("One row for each node, demand pattern and hour.", SINGLE_RUN["demand"].columns),
    "figure4": TableLayout("One row for each clock hour, from 0 to 24.", {
        "hour arrivals departures": "The clock hour, and the cars that arrive and leave at one lot of node 2.",
    }),
    "figure5": TableLayout("One row for each node and hour.", _NODE | _HOUR | {
        "da_mw da_price fixed_mw": "Our day-ahead quantity and price, and our fixed load.",
        "published_da_mw published_da_price published_fixed_mw": "At node 2: the same from the paper's Table 1.",
    }),
    "figure6": TableLayout("One row for each drawn price.", {
        "spike_location spike_probability sample": "μ2, p_s and the number of the draw.",
        "ratio": "The drawn real-time price over a clearing price of 100 $/MWh.",
    }),
}  # fmt: skip
"""The tables of `reproduce`, which stores no `hours` or `days`."""
