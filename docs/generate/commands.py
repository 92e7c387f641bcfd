"""The reference of the command line."""

from enum import Enum, EnumType
from typing import Any, get_type_hints

from typer.main import get_command

from gridlot.simulator.cli import app

from .markdown import table

_INTRODUCTION = """# Commands

`gridlot COMMAND --help` prints the same text, and `gridlot --version` the release. Bad input exits with status 2, a run
that fails with status 1, and Ctrl-C with status 130."""


def commands_page() -> str:
    parts, shared = [_INTRODUCTION], {}
    for name, command in get_command(app).commands.items():
        types = get_type_hints(command.callback)
        arguments = [_usage(one, types) for one in command.params if one.param_type_name == "argument"]
        rows = []
        for one in command.params:
            if panel := one.rich_help_panel:
                shared.setdefault(panel, {})[_spelling(one, types)] = one.help
            else:
                rows.append([f"`{_spelling(one, types)}`", _default(one), one.help])
        usage = f"```text\n{' '.join(['gridlot', name, *arguments, '[OPTIONS]'])}\n```"
        parts += [
            f"## `gridlot {name}`",
            command.help,
            usage,
            table(["Argument or option", "Default", "Meaning"], rows),
        ]
        for panel in {one.rich_help_panel: None for one in command.params if one.rich_help_panel}:
            parts.append(f"See also [{panel.lower()}](#{panel.lower().replace(' ', '-')}).")
    for panel, options in shared.items():
        parts += [f"## {panel}", table(["Option", "Meaning"], ([f"`{flag}`", text] for flag, text in options.items()))]
    return "\n\n".join(parts)


def _usage(argument: Any, types: dict[str, Any]) -> str:
    word = _spelling(argument, types) + "..." * (argument.nargs == -1)
    return word if argument.required else f"[{word}]"


def _spelling(parameter: Any, types: dict[str, Any]) -> str:
    kind = types[parameter.name]
    choices = "|".join(kind) if isinstance(kind, EnumType) else ""
    if parameter.param_type_name == "argument":
        return choices or parameter.metavar or parameter.name.upper()
    value = "" if parameter.is_flag else choices or parameter.metavar or parameter.name.upper()
    return f"{parameter.opts[0]} {value}".strip()


def _default(parameter: Any) -> str:
    if parameter.required:
        return "Required"
    default = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    return "" if default is None or default is False else f"`{default}`"
