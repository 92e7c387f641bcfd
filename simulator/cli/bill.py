"""`gridlot bill`: what a load costs under a tariff."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...scenarios.basics.progress import showing
from .file_options import source_from, tell, with_file_options

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...market.billing.meter import Meter


@with_file_options()
def bill(
    tariff: Annotated[Path, typer.Argument(help="JSON from the Utility Rate Database, or a TOML table of rates.")],
    load: Annotated[list[Path], typer.Argument(help="A load in any form that `gridlot read load` takes.")],
    rate: Annotated[str | None, typer.Option(metavar="LABEL", help="The tariff, where the file holds several.")] = None,
    **options: Any,
) -> None:
    """Price a load under a tariff, by calendar month. Prints JSON; notes go to standard error."""
    import numpy as np

    from ...market.billing.meter import Meter
    from ...scenarios.readers import read_series, read_tariff
    from ...scenarios.settings.rates import TariffSettings
    from ..inputs.tariffs import too_coarse

    source = source_from(load, options)
    with showing("Reading"):
        rates = read_tariff(TariffSettings(file=tariff, select=rate), select_flag="--rate")
        series = read_series(source, "load")
    finest = series.values.to_numpy()[:, None] if series.within is None else series.within
    if finest.min() < 0:
        rates.check_exports(f"{source.name} has a load of {1000 * finest.min():g} kW")
        print(
            f"{source.name}: Loads below 0, down to {1000 * finest.min():g} kW, are billed as exports.", file=sys.stderr
        )
    meters: dict[int, Meter] = {}
    meter = None
    for day, values in series.days(partial=True).items():
        date = np.datetime64(day)
        meter = (meter or Meter.new(rates, date)).after(date, values.clock, 1000 * values.finest(12))
        meters[meter.month] = meter
    months = [_month(meter) for meter in meters.values()]
    tell(source, [note for note in series.notes_at(12) if "a simulation takes" not in note])
    coarse = too_coarse(rates, 60 // finest.shape[1], "loads", "Use the meter's own intervals.")
    for note in (*(f"{rates.name}: {note}" for note in rates.notes), *coarse, *_remarks(list(meters.values()))):
        print(note, file=sys.stderr)
    sums = {part: round(sum(month[part] for month in months), 2) for part in ("total", "energy", "demand", "fixed")}
    rounded = [{key: round(value, 2) if key in sums else value for key, value in month.items()} for month in months]
    print(json.dumps(sums | {"months": rounded}, indent=2))


def _month(meter: "Meter") -> dict[str, Any]:
    from ...market.billing.meter import month_name

    charges = meter.charges()
    return {
        "month": month_name(meter.month),
        "days": meter.days,
        "kwh": round(float(meter.kwh.sum()), 3),
        "peak_kw": round(meter.peaks_kw.item(-1), 3),
        "total": sum(charges),
        **charges._asdict(),
    }


def _remarks(meters: "list[Meter]") -> "Iterator[str]":
    from calendar import monthrange

    from ...market.billing.meter import month_name

    for meter in meters:
        if meter.days < (length := monthrange(1970 + meter.month // 12, meter.month % 12 + 1)[1]):
            yield (
                f"{month_name(meter.month)} has load on {meter.days} of its {length} days. "
                "Its demand and monthly charges are billed in full."
            )
    if meters[0].tariff.ratchets:
        yield f"The ratchet knows of no peak before {month_name(meters[0].month)}."
