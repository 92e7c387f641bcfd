"""The arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ...scenarios import InputError, Scenario, load_scenario
from ...scenarios.settings.loading import parse_value


class TableFormat(StrEnum):
    """How tables are written."""

    parquet = "parquet"
    csv = "csv"


ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled name.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key, such as mu2=2.5. Repeatable."),
]
SeedOption = Annotated[int | None, typer.Option(help="The seed of all random draws.")]
SolverOption = Annotated[str | None, typer.Option(help="auto, gurobi, highs or curve. All give the same results.")]
MeasureOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The measure of savings, such as peak_mw or co2_t. By default effective_cost; system_cost in the nodal "
        "market; and bill if all nodes are sites.",
    ),
]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="A new or empty folder. By default under runs/.")]
FormatOption = Annotated[TableFormat, typer.Option("--format", help="With csv, write CSV beside Parquet.")]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
OpenOption = Annotated[bool, typer.Option("--open", help="Open the report in a browser.")]


def scenario_from(
    scenario: str, sets: list[str] | None, *, seed: int | None = None, solver: str | None = None
) -> Scenario:
    """The scenario that a command line describes."""
    overrides: dict[str, Any] = {}
    for setting in sets or ():
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set mu2=2.5.")
        overrides[key] = parse_value(value)
    overrides |= {key: value for key, value in {"seed": seed, "operator.solver": solver}.items() if value is not None}
    return load_scenario(scenario, overrides)


def set_parameters(command: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    """Tell Typer the arguments and options of a command that takes them as `**keywords`."""
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
