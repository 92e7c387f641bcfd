"""The options for reading a file, such as its time zone and units, as flags of the commands that read one."""

import inspect
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from ...scenarios.basics.errors import InputError
from ...scenarios.settings.sources import Source
from ...scenarios.settings.table import word_choices
from .options import set_parameters

Command = Callable[..., None]


def with_file_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command's `**options` a flag for each option that a file has in a scenario."""

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        set_parameters(command, own + [_flag(name) for name in Source.model_fields if name not in ("file", *without)])
        return command

    return decorate


def _flag(name: str) -> inspect.Parameter:
    field = Source.model_fields[name]
    choices = word_choices(field)
    flag = typer.Option(
        "--" + (field.alias or name).replace("_", "-"),
        help=f"{field.description} One of: {', '.join(choices)}." if choices else field.description,
        metavar="DATE" if field.alias else "TEXT",
        rich_help_panel="How to read the file",
    )
    annotation: Any = Annotated[list[str] | None, flag] if name == "no_repair" else Annotated[str | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def source_from(files: list[Path], options: dict[str, Any]) -> Source:
    """The files with the options that the flags give. A bad value is refused by its flag."""
    try:
        return Source.model_validate({"file": files, **options})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        field = Source.model_fields.get(name)
        flag = (field.alias if field and field.alias else name).replace("_", "-")
        remedy = "Write a date like 2024-01-31" if "date" in fault["type"] else fault["msg"].replace("Input", "It")
        remedy = remedy.removeprefix("Value error, ")
        given = ",".join(map(str, fault["input"])) if isinstance(fault["input"], list) else fault["input"]
        raise InputError(f"--{flag} {given} is not allowed. {remedy}.") from None


def print_notes(source: Source, notes: Iterable[str]) -> None:
    """Print notes on a file to standard error."""
    for note in notes:
        print(f"{source.name}: {note}", file=sys.stderr)
