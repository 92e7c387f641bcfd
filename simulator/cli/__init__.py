"""The `gridlot` command. Each module holds a few commands and imports its heavy machinery only when called."""

import traceback
from typing import Annotated

import typer

from ... import __version__
from ...market.errors import PlanError, SolverError
from ...results.errors import ResultsError
from ...scenarios.basics.errors import InputError
from ..interrupts import causes
from . import bill, commit, explore, fit, opf, read, report, single, studies
from .console import prepare_streams, stop

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gridlot {__version__}")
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
app.command()(explore.explore)
app.command()(studies.reproduce)
app.command()(report.show)
app.command()(report.report)
app.command()(single.init)
app.command()(read.read)
app.command()(bill.bill)
app.command()(opf.opf)
app.command()(commit.commit)
app.command()(fit.fit)


def main() -> None:
    """Run the command line. Bad input exits with status 2, and a run that fails with status 1."""
    prepare_streams()
    try:
        app()
    except (InputError, ResultsError, SolverError, PlanError, OSError, MemoryError) as error:
        if any(isinstance(cause, MemoryError) for cause in causes(error)):
            remedy = "Close other programs, or ask for fewer cars, nodes or workers."
            stop(f"error: this machine ran out of memory. {remedy}", 1, error)
        stop(f"error: {error}", 2 if isinstance(error, InputError | ResultsError) else 1, error)
    except Exception:
        stop(traceback.format_exc().rstrip(), 1)  # as Python would, but escaped: it may quote an untrusted folder
