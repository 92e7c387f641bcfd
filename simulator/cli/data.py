"""`gridlot read` and `gridlot fit`: look at downloaded files, and learn from them."""

import inspect
import sys
import textwrap
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer
from pydantic import ValidationError

from ...scenarios.basics.errors import InputError
from ...scenarios.settings.sources import Source

if TYPE_CHECKING:
    import pandas as pd

    from ...market.beliefs.fit import SpikeFit
    from ...scenarios.readers import HourlySeries, SessionLog

Command = Callable[..., None]

_LEVELS = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_HIGH = 0.2


class Kind(StrEnum):
    load = "load"
    prices = "prices"
    sessions = "sessions"


def _with_file_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command's `**options` a flag for each option that a file has in a scenario."""

    def decorate(command: Command) -> Command:
        parameters = list(inspect.signature(command).parameters.values())[:-1]
        for name, field in Source.model_fields.items():
            if name not in ("file", *without):
                choices = [one for kind in get_args(field.annotation) for one in get_args(kind)]
                flag = typer.Option(
                    "--" + (field.alias or name).replace("_", "-"),
                    help=f"{field.description} One of: {', '.join(choices)}." if choices else field.description,
                    metavar="DATE" if field.alias else "TEXT",
                    rich_help_panel="What the file leaves open",
                )
                annotation = Annotated[str | None, flag]
                parameters.append(
                    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
                )
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _source(files: list[Path], options: dict[str, Any]) -> Source:
    try:
        return Source.model_validate({"file": files, **options})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        field = Source.model_fields.get(name)
        flag = (field.alias if field and field.alias else name).replace("_", "-")
        mend = "Write a date like 2024-01-31" if "date" in fault["type"] else fault["msg"].replace("Input", "It")
        raise InputError(f"--{flag} {fault['input']} is not allowed. {mend}.") from None


def _tell(source: Source, notes: Iterable[str]) -> None:
    for note in notes:
        print(f"{source.name}: {note}", file=sys.stderr)


@_with_file_options()
def read(
    kind: Annotated[Kind, typer.Argument(help="What the file holds.")],
    files: Annotated[
        list[Path],
        typer.Argument(
            help="CSV, TSV, Excel, Parquet or JSON, as downloaded. Several, a folder or a pattern are joined."
        ),
    ],
    **options: Any,
) -> None:
    """Print a file as gridlot understands it, as clean CSV. Repairs go to standard error."""
    import pandas as pd

    from ...scenarios.readers import read_series, read_sessions

    source = _source(files, options)
    if kind is Kind.sessions:
        log = read_sessions(source)
        notes, clean = log.notes, _clean_sessions(log)
    else:
        series = read_series(source, "load" if kind is Kind.load else "prices")
        starts = _iso(series.values.index.to_numpy(), series.utc_offset_s)
        notes, clean = series.notes, pd.DataFrame({"start": starts, series.values.name: series.values.to_numpy()})
    _tell(source, notes)
    clean.to_csv(sys.stdout, index=False, float_format="%.12g", lineterminator="\n")


def _clean_sessions(log: "SessionLog") -> "pd.DataFrame":
    clean = log.cars[["arrival", "departure", "energy_kwh"]].copy()
    if log.dated:
        midnight = log.cars["date"].to_numpy().astype("datetime64[s]")
        for side, name in enumerate(("arrival", "departure")):
            wall = midnight + (clean[name].to_numpy() * 3600).round().astype("timedelta64[s]")
            clean[name] = _iso(wall, None if log.utc_offset_s is None else log.utc_offset_s[:, side])
    return clean


def _iso(wall: Any, utc_offset_s: Any) -> list[str]:
    """Clock times as ISO 8601, with their offsets from UTC where those are known."""
    times: list[str] = wall.astype("datetime64[s]").astype(str).tolist()
    if utc_offset_s is None:
        return times
    minutes = (utc_offset_s // 60).astype(int).tolist()
    labels = {one: f"{'-' if one < 0 else '+'}{abs(one) // 60:02}:{abs(one) % 60:02}" for one in set(minutes)}
    return [time + labels[one] for time, one in zip(times, minutes, strict=True)]


@_with_file_options(without=("end_column",))
def fit(
    da_file: Annotated[Path, typer.Argument(help="Published day-ahead prices: a file, a folder or a pattern.")],
    rt_file: Annotated[Path, typer.Argument(help="Published real-time prices of the same place.")],
    out: Annotated[Path | None, typer.Option(help="Write the scenario to this file, not to standard output.")] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw the fit against the data in this HTML file.")] = None,
    floor: Annotated[float | None, typer.Option(help="The market's least price, if not the default.")] = None,
    cap: Annotated[float | None, typer.Option(help="The market's greatest price, if not the default.")] = None,
    rt_column: Annotated[str | None, typer.Option(help="The real-time file's column, if not --column.")] = None,
    rt_written_in: Annotated[str | None, typer.Option(help="The real-time file's zone, if not --written-in.")] = None,
    **options: Any,
) -> None:
    """Estimate the price spike model from published prices, and write it as a scenario."""
    from ...market.beliefs.fit import fit_spikes
    from ...scenarios.readers import shared_hours

    for path in filter(None, (out, figure)):
        if path.exists() or not path.parent.is_dir():
            raise InputError(f"{path} {'exists already' if path.exists() else 'is in no folder'}. Name another file.")
    own = {"column": rt_column or options["column"], "written_in": rt_written_in or options["written_in"]}
    da, rt, currency = _paired(_source([da_file], options), _source([rt_file], options | own))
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


def _paired(*sources: Source) -> tuple["HourlySeries", "HourlySeries", str | None]:
    """The day-ahead and the real-time prices on one clock, and their currency."""
    from ...scenarios.readers import one_currency, read_series
    from ...scenarios.readers.meeting import Dated, leader, on_clock_of

    found = [read_series(source, "prices") for source in sources]
    currency = one_currency((source.name, series.currency) for source, series in zip(sources, found, strict=True))
    dated = list(map(Dated.of_series, sources, found))
    lead = leader(dated[0], dated[1:])
    for place, one in enumerate(dated):
        source = on_clock_of(lead, one, partial(print, file=sys.stderr))
        if source.converted_to:
            found[place] = read_series(source, "prices")
        _tell(source, found[place].notes)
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

    from ...results.figures.fit import fit_figure

    levels = np.linspace(0.005, 0.995, 100).tolist()
    drawn = fit_figure(levels, fitted.quantiles(levels), _HIGH, fitted.shares_above(_HIGH))
    drawn.write_html(path)
    print(f"Drew the fit in {path}.", file=sys.stderr)
