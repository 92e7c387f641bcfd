"""`gridlot bill`: what a load costs under a tariff."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ...scenarios.basics.progress import showing
from .file_options import print_notes, source_from, with_file_options


@with_file_options()
def bill(
    tariff: Annotated[Path, typer.Argument(help="JSON from the Utility Rate Database, or a TOML table of rates.")],
    load: Annotated[list[Path], typer.Argument(help="A load in any form that `gridlot read load` takes.")],
    rate: Annotated[str | None, typer.Option(metavar="LABEL", help="The tariff, where the file holds several.")] = None,
    **options: Any,
) -> None:
    """Price a load under a tariff, by calendar month. Prints JSON; notes go to standard error."""
    from ...scenarios.readers import read_series, read_tariff
    from ...scenarios.settings.rates import TariffSettings
    from ..load_bill import bill_load

    source = source_from(load, options)
    with showing("Reading"):
        rates = read_tariff(TariffSettings(file=tariff, select=rate), select_flag="--rate")
        series = read_series(source, "load")
    found, notes = bill_load(rates, series, source.name)
    print_notes(source, [note for note in series.notes_at(12) if "a simulation takes" not in note])
    print(*notes, sep="\n", end="\n" * bool(notes), file=sys.stderr)
    print(json.dumps(found, indent=2))
