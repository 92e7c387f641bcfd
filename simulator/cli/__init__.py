"""The `gridlot` command. Each module holds a few commands and imports its heavy machinery only when called."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ...market.errors import PlanError, SolverError
from ...results.errors import ResultsError
from ...scenarios.basics.errors import InputError
from . import data, opf, report, single, studies

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gridlot {version('gridlot')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate an electricity market in which EV parking lots respond to dynamic prices."""


# Commands, in the order in which --help lists them.
app.command()(single.run)
app.command()(studies.batch)
app.command()(studies.sweep)
app.command()(studies.reproduce)
app.command()(report.report)
app.command()(single.init)
app.command()(data.read)
app.command()(opf.opf)
app.command()(data.fit)


def main() -> None:
    """Run the command line. Bad input exits with status 2, and a run that fails with status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page lacks μ, Γ and many of users' names
    try:
        app()
    except (InputError, ResultsError) as error:
        _fail(error, 2)
    except (SolverError, PlanError, OSError) as error:
        _fail(error, 1)


def _fail(error: Exception, status: int) -> None:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(status)
