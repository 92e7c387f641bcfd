"""`gridlot opf`: the DC optimal power flow of one load, or of a date's hours."""

import datetime
import json
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import showing

if TYPE_CHECKING:
    from ...scenarios.basics.case import Case
    from ...scenarios.basics.conditions import GridSeries


def opf(
    case: Annotated[
        str, typer.Argument(metavar="CASE", help="A MATPOWER file, a folder in RTS-GMLC's layout, or a bundled case.")
    ],
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="For a folder: the date whose day-ahead hours to solve.")
    ] = None,
) -> None:
    """Solve a case's DC optimal power flow, with no cars. Prints JSON: the cost and the prices in $/MWh."""
    from ...scenarios.cases import load_case

    with showing("Reading"):
        grid = load_case(case)
    if date is not None and grid.series is None:
        raise InputError(f"{case} has no series by date. Leave out --date, or name a folder in RTS-GMLC's layout.")
    if grid.file is None:
        raise InputError(f"{case} has no load of its own: a scenario gives it one. Name a MATPOWER file, or grid30.")
    day = date_in_series(case, grid.series, date) if grid.series else 0
    for note in grid.notes:
        print(f"note: {grid.file.name}: {note}", file=sys.stderr)
    with showing("Solving"):
        answer = _on_date(grid, grid.series, day) if grid.series else _at_own_load(grid)
    print(json.dumps(answer, indent=2))


def date_in_series(case: str, series: "GridSeries", text: str | None) -> int:
    """The place of a date in the series."""
    choices = f"Give --date as YYYY-MM-DD, from {series.dates[0]} to {series.dates[-1]}."
    if text is None:
        raise InputError(f"{case} has its load by date. {choices}")
    try:
        date = datetime.datetime.strptime(text.strip(), "%Y-%m-%d").date()
    except ValueError:
        raise InputError(f"--date is {text!r}, which is no date. {choices}") from None
    if date not in series.dates:
        raise InputError(f"{case} has no series on {date}. {choices}")
    return series.dates.index(date)


def _at_own_load(grid: "Case") -> dict[str, Any]:
    from ...market.grid.opf import OptimalPowerFlow

    dispatch = OptimalPowerFlow(grid).solve(grid.load_mw)
    prices = {str(bus): _rounded(price) for bus, price in zip(grid.buses, dispatch.price, strict=True)}
    return {"cost": _rounded(grid.offers.cost(dispatch.output_mw)), "prices": prices}


def _on_date(grid: "Case", series: "GridSeries", day: int) -> dict[str, Any]:
    from ...market.grid.opf import OptimalPowerFlow

    flow, date, forecast = OptimalPowerFlow(grid), series.dates[day], series.forecast.at(day)
    hours = [
        flow.solve(load_mw, f"its load from {hour:02}:00 on {date}", available_mw=available_mw)
        for hour, (load_mw, available_mw) in enumerate(zip(*forecast, strict=True))
    ]
    co2 = grid.offers.co2_t_per_mwh
    return {
        "date": str(date),
        "cost": _rounded(sum(grid.offers.cost(hour.output_mw) for hour in hours)),
        "co2_t": None if co2 is None else _rounded(sum(float(co2 @ hour.output_mw) for hour in hours)),
        "load_mwh": _rounded(forecast.load_mw.sum()),
        "curtailed_mwh": _rounded(
            forecast.available_mw.sum() - sum(hour.output_mw[series.varying].sum() for hour in hours)
        ),
        "prices": {str(bus): [_rounded(hour.price[at]) for hour in hours] for at, bus in enumerate(grid.buses)},
    }


def _rounded(value: float) -> float:
    """To six decimals, and never −0.0."""
    return round(float(value), 6) + 0.0
