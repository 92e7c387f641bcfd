"""`gridlot fit`: learn the spike model from published prices, or from those of a study."""

import sys
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import showing
from ...scenarios.settings.sources import Source
from .file_options import print_notes, source_from, with_file_options

if TYPE_CHECKING:
    from ...market.forecasts.spike_fit import SpikeFit
    from ...scenarios.readers import HourlySeries

_LEVELS = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_HIGH = 0.2
_FIRST_HELP = (
    "Alone: the folder of a batch or a sweep. Otherwise published day-ahead prices: a file, folder or pattern."
)
_OUT_HELP = "Write the scenario to this file, not to standard output. For a study, write its table as .json or .csv."
_THRESHOLD_HELP = "For a study: count the hours that are this far above the day-ahead price, per MWh, as its spikes."


@with_file_options(without=("end_column",))
def fit(
    da_file: Annotated[Path, typer.Argument(metavar="FOLDER|DA_FILE", help=_FIRST_HELP)],
    rt_file: Annotated[Path | None, typer.Argument(help="Published real-time prices of the same place.")] = None,
    out: Annotated[Path | None, typer.Option(help=_OUT_HELP)] = None,
    threshold: Annotated[float | None, typer.Option(metavar="PRICE", help=_THRESHOLD_HELP)] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw the fit against the data in this HTML file.")] = None,
    floor: Annotated[float | None, typer.Option(help="The market's least price, if not the default.")] = None,
    cap: Annotated[float | None, typer.Option(help="The market's greatest price, if not the default.")] = None,
    rt_column: Annotated[str | None, typer.Option(help="The real-time file's column, if not --column.")] = None,
    rt_written_in: Annotated[str | None, typer.Option(help="The real-time file's zone, if not --written-in.")] = None,
    **options: Any,
) -> None:
    """Estimate p_s and μ2 for each policy of a study; or from published prices, and write them as a scenario."""
    for path in filter(None, (out, figure)):
        if path.exists() or not path.parent.is_dir():
            raise InputError(f"{path} {'exists already' if path.exists() else 'is in no folder'}. Name another file.")
    if rt_file is None:
        from .fit_folder import fit_folder

        for_files = {"figure": figure, "floor": floor, "cap": cap, "rt_column": rt_column}
        _check_folder(da_file, for_files | {"rt_written_in": rt_written_in} | options)
        fit_folder(da_file, out, threshold)
        return
    if threshold is not None:
        raise InputError("--threshold is for the folder of a study. Published prices are fitted by maximum likelihood.")
    own = {"column": rt_column or options["column"], "written_in": rt_written_in or options["written_in"]}
    _fit_files((da_file, rt_file), (options, options | own), out, figure, floor, cap)


def _check_folder(folder: Path, for_files: dict[str, Any]) -> None:
    """Refuse a lone file, and the options that only files have."""
    if folder.is_file():
        raise InputError(
            f"{folder} is one file. Name the real-time prices too, as in gridlot fit DA_FILE RT_FILE, or name the "
            "folder of a study."
        )
    for name, value in for_files.items():
        if value is not None and value != []:
            flag = (Source.model_fields[name].alias if name in Source.model_fields else None) or name
            raise InputError(f"--{flag.replace('_', '-')} is for two files of published prices, not for a study.")


def _fit_files(
    files: tuple[Path, Path],
    options: tuple[dict[str, Any], dict[str, Any]],
    out: Path | None,
    figure: Path | None,
    floor: float | None,
    cap: float | None,
) -> None:
    """`files` and `options` are those of the day-ahead prices, and then of the real-time prices."""
    from ...market.forecasts.spike_fit import fit_spikes
    from ...scenarios.readers import shared_hours

    da_file, rt_file = files
    with showing("Fitting"):
        da, rt, currency = _aligned_prices(source_from([da_file], options[0]), source_from([rt_file], options[1]))
        da_price, rt_price, clock = shared_hours(da, rt, f"{da_file} and {rt_file}")
        fitted = fit_spikes(da_price, rt_price, clock, floor, cap)

    _show(fitted, to_stderr=out is None)
    remarks = _remarks(fitted, f"{da_price.mean():,.2f}{f' {currency}' if currency else ''}")
    print(*remarks, sep="\n", file=sys.stderr)
    scenario = _as_toml(fitted, f"{da_file.name!r} and {rt_file.name!r}", remarks, currency)
    if out:
        out.write_text(scenario, encoding="utf-8")
        print(f"Wrote {out}. Try it with: gridlot run {out}")
    else:
        print(scenario, end="")
    if figure:
        _draw(fitted, figure)


def _aligned_prices(*sources: Source) -> tuple["HourlySeries", "HourlySeries", str | None]:
    """The day-ahead and the real-time prices on one clock, and their currency."""
    from ...scenarios.readers import one_currency, read_series
    from ...scenarios.readers.time.time_zones import InputCalendar, aligned_source, reference_calendar

    found = [read_series(source, "prices") for source in sources]
    currency = one_currency((source.name, series.currency) for source, series in zip(sources, found, strict=True))
    calendars = list(map(InputCalendar.of_series, sources, found))
    reference = reference_calendar(calendars[0], calendars[1:])
    for place, calendar in enumerate(calendars):
        source = aligned_source(reference, calendar, partial(print, file=sys.stderr))
        if source.converted_to:
            found[place] = read_series(source, "prices")
        print_notes(source, found[place].notes)
    return found[0], found[1], currency


def _remarks(fitted: "SpikeFit", mean_price: str) -> list[str]:
    """What a reader of the fitted scenario might otherwise take for granted."""
    level = (
        "The scenario keeps the paper's price level: its day-ahead prices come from the paper's generators, and not "
        f"from these files, whose mean is {mean_price} per MWh. To run on the published prices, name the files as a "
        "node's day_ahead_prices and real_time_prices."
    )
    chances = fitted.spike_probability
    noise = (
        f"Warning: the fitted spikes are ordinary noise. With p_s from {chances.min():.2f} to {chances.max():.2f} at a "
        f"location of {fitted.prices.spike_location:.2f}, they only give the everyday spread its heavy tails. Do not "
        "read p_s as the chance of a price spike, nor compare it or the location with the paper's."
    )
    return [noise, level] if fitted.spikes_are_noise else [level]


def _show(fitted: "SpikeFit", *, to_stderr: bool) -> None:
    from rich import box
    from rich.columns import Columns
    from rich.console import Console
    from rich.table import Column, Table

    def table(title: str, headers: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
        made = Table(*(Column(header, justify="right") for header in headers), title=title, box=box.SIMPLE_HEAD)
        for row in rows:
            made.add_row(*row)
        return made

    prices = fitted.prices
    levels = [f"{level:.1%}" for level in _LEVELS]
    quantiles = [*zip(levels, *fitted.quantiles(_LEVELS), strict=True), ("mean", *fitted.means())]
    shares = zip(range(1, 25), fitted.spike_probability, *fitted.shares_above(_HIGH), strict=True)
    tables = [
        table(
            "Real-time / day-ahead - 1",
            ("quantile", "data", "model"),
            ((level, f"{data:+.3f}", f"{model:+.3f}") for level, data, model in quantiles),
        ),
        table(
            f"Hours over {1 + _HIGH:g} x day-ahead",
            ("hour", "p_s", "data", "model"),
            ((str(hour), f"{spike:.3f}", f"{data:.1%}", f"{model:.1%}") for hour, spike, data, model in shares),
        ),
    ]
    console = Console(stderr=to_stderr, highlight=False)
    console.print(
        f"\nFitted to {fitted.hours_used:,} hours, {fitted.hours_clipped:,} of them at the floor or the cap. "
        f"Left out {fitted.hours_left_out:,} with a day-ahead price below {fitted.least_da_price:.2f}.\n"
        f"Spikes: location {prices.spike_location:g}, scale {prices.spike_scale:g}. "
        f"Noise: mean {prices.noise_mean:g}, sd {prices.noise_sd:g}.\n"
    )
    console.print(Columns(tables))
    if prices.spike_location < 0 and not fitted.spikes_are_noise:
        console.print("The fitted spikes are dips: their location is below zero.")


def _as_toml(fitted: "SpikeFit", files: str, remarks: list[str], currency: str | None) -> str:
    lines = [f"# Fitted by gridlot to {fitted.hours_used:,} hours of {files}."]
    lines += [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 110)]
    lines += ["[prices]", *([f'currency = "{currency}"'] if currency else []), "spike_probability = ["]
    for first in range(0, 24, 6):
        chances = " ".join(f"{chance:.4f}," for chance in fitted.spike_probability[first : first + 6])
        lines.append(f"    {chances}  # hours {first + 1} to {first + 6}")
    keys = ("spike_location", "spike_scale", "noise_mean", "noise_sd", "floor", "cap")
    return "\n".join([*lines, "]", *(f"{key} = {getattr(fitted.prices, key)}" for key in keys), ""])


def _draw(fitted: "SpikeFit", path: Path) -> None:
    import numpy as np

    from ...results.figures.price_fit import fit_figure

    levels = np.linspace(0.005, 0.995, 100).tolist()
    drawn = fit_figure(levels, fitted.quantiles(levels), _HIGH, fitted.shares_above(_HIGH))
    drawn.write_html(path)
    print(f"Drew the fit in {path}.", file=sys.stderr)
