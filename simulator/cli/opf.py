"""`gridlot opf`: one DC optimal power flow."""

import json
import sys
from typing import Annotated

import typer

from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import showing


def opf(case: Annotated[str, typer.Argument(metavar="CASE", help="A MATPOWER file, or a bundled case.")]) -> None:
    """Solve a case's DC optimal power flow at its own load. Prints JSON: the cost in $/h and prices in $/MWh."""
    from ...market.grid.opf import OptimalPowerFlow
    from ...scenarios.cases import load_case

    with showing("Reading"):
        grid = load_case(case)
    if grid.file is None:
        raise InputError(f"{case} has no load of its own: a scenario gives it one. Name a MATPOWER file, or grid30.")
    for note in grid.notes:
        print(f"note: {grid.file.name}: {note}", file=sys.stderr)
    with showing("Solving"):
        dispatch = OptimalPowerFlow(grid).solve(grid.load_mw)
    prices = {str(bus): _rounded(price) for bus, price in zip(grid.buses, dispatch.price, strict=True)}
    print(json.dumps({"cost": _rounded(grid.offers.cost(dispatch.output_mw)), "prices": prices}, indent=2))


def _rounded(value: float) -> float:
    """To six decimals, and never −0.0."""
    return round(float(value), 6) + 0.0
