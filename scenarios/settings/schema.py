"""Every scenario key, with its type, unit, default and meaning. `gridlot init` and the reference are made from it."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from .fleet import Fleet, Lot, Share, Storage
from .limits import Limit
from .plugins import PluginName
from .policies import PolicyTables
from .rates import TariffSettings
from .renamed_keys import CURRENT, RELEASED, renamed
from .sizes import SizedTable
from .sources import SessionSource, Source
from .table import SettingsTable

PAPER_CASE = "pjm5"
PAPER_SPIKE_PROBABILITY = (0.0,) * 4 + (0.1,) * 8 + (0.25,) * 6 + (0.1,) * 3 + (0.0,) * 3

Solver = Literal["auto", "gurobi", "highs", "curve"]
Minutes = Literal[60, 30, 15, 5]
Markup = Annotated[float, Field(gt=-1, le=100)]
Hours = tuple[Annotated[int, Field(ge=1, le=24)], ...]


class MarketSettings(SettingsTable):
    """The market design, which decides how prices are formed."""

    design: Literal["paper", "nodal"] = "paper"
    """In `paper` cars are price takers. In `nodal` both markets dispatch the grid with them, so they move LMPs."""
    commitment: Literal["none", "relaxed", "integer"] = "none"
    """Unit commitment in the nodal design, in place of drawn price shocks. `relaxed` lets a unit be partly on."""
    commitment_solver: Literal["highs", "gurobi"] = "highs"
    """`gurobi` commits by branch and bound where its licence covers the problem. `highs` dives from the LP."""
    outages: bool = True
    """Whether units suffer forced outages, under commitment."""
    start_notice_minutes: float = Field(15, ge=0, le=240)
    """The time from the operator's order until a fast unit gives power."""
    reserve_share: float = Field(0.03, ge=0, le=1)
    """Spinning reserve as a share of the forecast load, on a grid whose data names no reserves."""
    flex_reserve_share: float = Field(0.03, ge=0, le=1)
    """Further reserve on such a grid that is committed a day ahead for forecast errors, and released in real time."""
    reserve_prices: tuple[Annotated[float, Field(gt=0, le=1e6)], ...] = Field((300.0, 850.0), min_length=1)
    """The reserve demand curve, $/MWh: the price of each equal part of a requirement that is short, first to last."""
    run_days: int = Field(28, ge=1, le=10_000)
    """Days through which the units' state carries on. Each run of days starts afresh, so runs can go in parallel."""
    carbon_price: float = Field(0.0, ge=0, le=1e5)
    """The price of a tonne of CO2. It enters all offers, and so generation cost."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.commitment != "none" and self.design != "nodal":
            raise ValueError(f'commitment is "{self.commitment}", which needs the nodal market; set design = "nodal"')
        if list(self.reserve_prices) != sorted(self.reserve_prices):
            raise ValueError("reserve_prices falls, but a deeper shortage cannot cost less; list them from low to high")
        return self


class NetworkSettings(SettingsTable):
    """The grid."""

    case: str = PAPER_CASE
    """`pjm5`, `grid30`, a MATPOWER file, a folder in RTS-GMLC's layout, or `rts-gmlc` with the extra `rts`."""
    units: str | None = None
    """A table of generating units for unit commitment, or a bundled one. Unset: `NAME_units.csv` beside `NAME.m`."""
    ev_buses: Literal["all"] | tuple[int, ...] = ()
    """Load buses that get lots besides the listed nodes. A case with loads and no listed node has "all"."""
    ev_share: float = Field(0.1, ge=0, lt=1)
    """The cars' share of the energy that the case gives a bus; on top of it in RTS-GMLC. It sizes the lots."""
    load_scale: float = Field(1.0, gt=0, le=100)
    """Multiplier on the case's loads, which are taken as each bus's peak, or on its time series of load."""
    first: date | None = Field(None, alias="from")
    """First date to replay, of a grid that comes with series."""
    last: date | None = Field(None, alias="to")
    """Last date to replay."""


class DayAheadSettings(SettingsTable):
    """The day-ahead market."""

    patterns: int = Field(5, ge=1, le=100)
    """Demand patterns kept from each history."""
    scenarios: int = Field(25, ge=1, le=1000)
    """Maximum number of demand scenarios. Where the patterns have more combinations than this, they are sampled."""
    price_draws: int = Field(1, ge=1, le=100)
    """Draws of real-time prices for each demand scenario."""
    clear_daily: bool = False
    """Whether the market clears anew every day, with new draws, or once for all days."""
    clearings: int = Field(1, ge=1, le=10_000)
    """Independent clearings, used by the days in turn. Intervals omit the sampling error of just one; 30 include it."""

    def clearing_of(self, day: int) -> int:
        """The number, from 1, of the clearing that a day uses."""
        return day if self.clear_daily else (day - 1) % self.clearings + 1


class Demand(SettingsTable):
    """The load that does not respond to prices."""

    fixed_load: Literal["mean", "drawn"] = "mean"
    """`mean` repeats the mean of the patterns every day; `drawn` takes a day of the history at random."""


class Prices(SettingsTable):
    """Real-time price = day-ahead price × (1 + ε); ε is Cauchy in a spike, and normal otherwise."""

    spike_probability: Share | tuple[Share, ...] = PAPER_SPIKE_PROBABILITY
    """p_s, the chance of a spike: one number, or one for each of the 24 hours."""
    spike_location: float = Field(0.25, ge=-1000, le=1000)
    """μ2, the median of ε in a spike."""
    spike_scale: float = Field(0.05, ge=0, le=1000)
    """Scale of the Cauchy distribution."""
    noise_mean: float = Field(0.0, ge=-1000, le=1000)
    """Mean of ε outside spikes."""
    noise_sd: float = Field(0.1, ge=0, le=1000)
    """Standard deviation of ε outside spikes."""
    spike_correlation: Share = 0.0
    """Correlation between nodes in when spikes occur and in their size: 0 is independent, 1 is identical."""
    hold_minutes: Minutes = 60
    """How long a drawn real-time price holds: 60, 30, 15 or 5, and no less than `calendar.step_minutes`."""
    floor: float = Field(-150, ge=-1e6)
    """Price floor: the lowest drawn real-time price, $/MWh."""
    cap: float = Field(2000, gt=0, le=1e6)
    """Cap on drawn real-time prices, and the value of lost load, $/MWh. Announced prices stay within ± ten times it."""
    currency: str | None = Field(None, min_length=1, max_length=12)
    """The currency of all prices and sums, such as "EUR". Unset: that of the price files, or else dollars."""
    process: PluginName | None = None
    """A price plug-in, `module:Class`, that draws real-time prices in place of the spike model."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.spike_probability, tuple) and len(self.spike_probability) != 24:
            raise ValueError(f"spike_probability has {len(self.spike_probability)} numbers; give one, or 24")
        if self.floor >= self.cap:
            raise ValueError(f"floor ({self.floor:g}) is not below cap ({self.cap:g}); lower it")
        return self


class Operator(SettingsTable):
    """The system operator."""

    policy: PluginName = "dynamic"
    """The pricing policy: a built-in name, a name from `[policies]`, or `module:Class`."""
    solver: Solver = "auto"
    """`gurobi`, `highs` or `curve`. `auto` is Gurobi, or else HiGHS, for one day in hours, and otherwise curve."""
    robustness: Share = 0.3
    """Uncertainty budget Γ, as a share of the remaining steps: 0 ignores price risk, 1 assumes the worst in all."""
    sees: Literal["current", "previous"] = "current"
    """`current` shows policies a real-time price as its interval begins; `previous` only an estimate until it ends."""


class Tariffs(SettingsTable):
    """The rates of `flat`, `tou` (time of use) and `cpp` (critical peak), and the incentive. 0.01 is a 1 % mark-up."""

    flat_markup: Markup = 0.0
    """Mark-up of the flat price over the day's mean day-ahead price. Drivers who stay out pay that price too."""
    peak_markup: Markup = 0.01
    """Mark-up of `tou` in its peak hours. Any size keeps enrolled cars from them; a larger one enrols more drivers."""
    peak_hours: Hours = (13, 14, 15, 16, 17, 18)
    """The peak hours of `tou`; hour h ends at h o'clock."""
    critical_markup: Markup = 0.01
    """Mark-up of `cpp` in a critical hour."""
    critical_threshold: Markup = 0.2
    """An hour is critical when the real-time price exceeds the flat price by more than this share."""
    incentive: float = Field(0.0, ge=0, le=1e6)
    """What is paid for each stay whose driver accepts the policy, $. Every policy pays it."""


class Calendar(SettingsTable):
    """How days are cut into steps, and how they follow one another."""

    step_minutes: Minutes = 60
    """60, 30, 15 or 5. Each step is priced and settled; the day-ahead market stays hourly."""
    consecutive: bool = False
    """Whether cars stay across midnight, and plans reach to the end of the next day."""
    clearing_time: int = Field(13, ge=0, le=24)
    """Clock hour from which the next day's day-ahead prices are known. Until then, today's are used instead."""
    start: date = date(2018, 1, 1)
    """The date of day 1 on a tariff's calendar, where no file dates the days. The default is a Monday."""


class Node(SizedTable):
    """A load node with its aggregator. Its key is its name, and also its bus if it is a number."""

    KILO_KEYS: ClassVar[dict[str, str]] = {"solar_mw": "solar_kw"}

    bus: int | None = None
    """The bus of a node whose name is not a bus number."""
    load: Source | None = None
    """Demand history. Unset, the paper's nodes have a bundled one, and a case's buses follow their own load."""
    fixed_share: Share | None = None
    """Share of the demand that is not cars. Unset: 0.90, at node 3 0.85, in a case 1 − ev_share, on a site 1."""
    sessions: SessionSource | None = None
    """One lot's cars, in place of drawn ones."""
    market: Source | None = None
    """One day to replay: hour, da_mw, da_price, rt_price, rt_low, rt_high, fixed_mw."""
    day_ahead_prices: Source | None = None
    """Published day-ahead prices to replay, day by day."""
    real_time_prices: Source | None = None
    """Published real-time prices to replay, day by day."""
    tariff: TariffSettings | None = None
    """The tariff on the node's meter: a file, or a table of rates. With no bus and no prices, the node stands alone."""
    solar: Source | None = None
    """Solar output behind the node's meter: an hourly export of PVWatts or PVGIS, or any series."""
    solar_mw: float | None = Field(None, ge=0, le=1e6)
    """Size to scale `solar` to: the DC size of a PVWatts or PVGIS system, or another series' highest output, MW."""
    solar_kw: float | None = Field(None, ge=0, le=1e9)
    """That size in kW, in place of `solar_mw`."""
    storage: Storage | None = None
    """A stationary battery, as a table."""
    limit_kw: Limit | None = None
    """The limit of its connection, on the net load of all behind it: one number, 24 by the hour, or a file, kW."""
    export_limit_kw: Limit | None = None
    """The same for what it feeds into the grid, kW. Solar power beyond it is curtailed."""
    fleet: dict[str, Any] = Field(default_factory=dict)
    """Keys of `[fleet]` that differ at this node."""

    @model_validator(mode="after")
    def _one_market(self) -> Self:
        if (self.day_ahead_prices is None) != (self.real_time_prices is None):
            raise ValueError("a backtest needs both day_ahead_prices and real_time_prices; add the other")
        if self.market and self.day_ahead_prices:
            raise ValueError("market and day_ahead_prices both say what prices to replay; keep one")
        if self.solar_mw is not None and self.solar is None:
            key = "solar_mw" if self.solar_kw is None else "solar_kw"
            raise ValueError(f"{key} scales a series, and there is none; name a file in solar")
        return self


def stands_alone(name: str, keys: Mapping[str, Any]) -> bool:
    """Whether the node with these keys is a site: one that has a tariff, and is in no wholesale market."""
    in_market = name.isdecimal() or any(keys.get(key) is not None for key in ("bus", "market", "day_ahead_prices"))
    return keys.get("tariff") is not None and not in_market


class Scenario(SettingsTable):
    """Everything that decides a simulation's results. Make one with `load_scenario`."""

    seed: int = Field(1, ge=0, lt=2**63)
    """The seed of all random draws."""
    market: MarketSettings = MarketSettings()
    network: NetworkSettings = NetworkSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()
    demand: Demand = Demand()
    prices: Prices = Prices()
    operator: Operator = Operator()
    tariffs: Tariffs = Tariffs()
    calendar: Calendar = Calendar()
    fleet: Fleet = Fleet()
    nodes: dict[str, Node] = Field(default_factory=dict)
    policies: PolicyTables = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _current_names(cls, data: Any) -> Any:
        return renamed(data)

    @model_validator(mode="after")
    def _hold_at_least_a_step(self) -> Self:
        if (hold := self.prices.hold_minutes) < (step := self.calendar.step_minutes):
            raise ValueError(f"prices.hold_minutes ({hold}) is less than calendar.step_minutes ({step}); change one")
        return self

    def kinds_of_lot(self) -> list[Lot]:
        """Those of `[fleet]`, and those that each node's own keys make of it."""
        fleets = [self.fleet, *(self.fleet.overridden(node.fleet) for node in self.nodes.values())]
        return [lot for fleet in fleets for lot in fleet.lot_kinds().values()]

    def to_dict(self) -> dict[str, Any]:
        """The resolved scenario as plain data, fit for JSON and TOML, which `load_scenario` accepts.

        In this stored form, `arrivals_per_day` has its old name `spaces`, so that programs which read it keep working.
        """
        data = self.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude=None if self.policies else {"policies"}
        )
        return dict(renamed(data, (), CURRENT, RELEASED))
