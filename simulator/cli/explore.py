"""`gridlot explore`: turn the knobs in a browser."""

import sys
import webbrowser
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ...scenarios import InputError, load_scenario
from ...scenarios.basics.progress import showing
from . import options

_DAYS_HELP = "How many days an answer grows to. By default all that are replayed, or 300 if drawn."


def explore(
    scenario: options.ScenarioArgument = "paper",
    sets: options.SetOption = None,
    days: Annotated[int | None, typer.Option(min=1, max=10_000, help=_DAYS_HELP)] = None,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The port on 127.0.0.1; 0 takes any free one.")] = 8050,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
) -> None:
    """Serve a page on which savings follow sliders for the price spikes and the fleet."""
    if find_spec("dash") is None:
        raise InputError('The page needs Dash. In gridlot\'s folder, run: pip install ".[explore]"')
    loaded = options.scenario_from(scenario, sets)

    from ..explore.background import Explorer
    from ..explore.server import HOST, listen, page_server

    with listen(port) as listening:
        with showing("Preparing the page"):
            explorer = Explorer(loaded, days, own_clearings=_sets_clearings(scenario, sets or []))
            explorer.warm_up()
        server = page_server(explorer, Path(scenario).name, listening)
        address = f"http://{HOST}:{listening.getsockname()[1]}/"
        print(f"The page is at {address} until you press Ctrl-C.", flush=True)
        if open_page and not webbrowser.open(address):
            print("note: no browser was found. Open the page by hand.", file=sys.stderr)
        sys.setswitchinterval(0.0005)  # or each of a request's many reads and writes would wait 5 ms for the simulation
        with closing(explorer):
            server.serve_forever()


def _sets_clearings(scenario: str, sets: list[str]) -> bool:
    """Whether the scenario's file or a --set gives `day_ahead.clearings`, even if at its default."""
    if "clearings" in load_scenario(scenario).day_ahead.model_fields_set:
        return True
    # A --set may spell the key in several ways, and each overrides whatever comes before it.
    one, other = (options.scenario_from(scenario, [f"day_ahead.clearings={count}", *sets]) for count in (1, 2))
    return one.day_ahead.clearings == other.day_ahead.clearings
