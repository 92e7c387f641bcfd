"""The reference of the Python API. `PUBLIC` is the list of what keeps working from release to release."""

import ast
import inspect
import itertools
import re
import textwrap
from importlib import import_module
from types import FunctionType, MethodType
from typing import Any

from gridlot.results import figures

from .markdown import table

PUBLIC = {
    "gridlot": {"__version__": ""},
    "gridlot.scenarios": {
        "load_scenario": "",
        "Scenario": "to_dict",
        "PriceProcess": "real_time",
        "DriverBehaviour": "visits accepts",
        "Visits": "arrival departure energy_kwh max_kw declared_departure model",
        "Rewards": "reward bill_saving arrival departure energy_kwh model draw",
        "InputError": "",
    },
    "gridlot.simulator": {
        **dict.fromkeys(["run", "batch", "sweep", "reproduce"], ""),
        "MarketModel": "step next_day hour now settings aggregators lots datacollector",
    },
    "gridlot.results": {
        "open_results": "",
        "Results": "days hours steps system generation vehicles savings summary bills earnings table parts names has "
        "has_column common_columns manifest folder finished",
        "ResultsError": "",
    },
    "gridlot.results.figures": dict.fromkeys(["save_figure", *figures.__all__], ""),
    "gridlot.results.report": {"write_report": ""},
    "gridlot.market.policies": {
        "Policy": "decide posted_prices name named knows prompt",
        "JointPolicy": "decide_all",
        "Observation": "day hour node now step_minutes held rt_price past_rt_prices rt_prices fixed_mw da_price da_mw "
        "rt_low rt_high clock least_mw most_mw response_mw average_cost",
        "KnownRates": "clock da_price mean_da_price utility_price tariffs",
        "Decision": "price ev_mw neutral later_prices",
        "Flat": "flat_markup",
        "TimeOfUse": "peak_markup peak_hours",
        "CriticalPeak": "critical_markup critical_threshold",
        "Bids": "valuation bias later_prices",
    },
    "gridlot.market": {"SolverError": "", "PlanError": ""},
    "gridlot.agents": {
        "SystemOperator": "revenue",
        "Aggregator": "statements battery",
        "ParkingLot": "vehicles cars_parked cars_charging",
        "ElectricVehicle": "make arrival departure enrolled two_way need_kwh delivered_kwh charging_kw state_of_charge",
        "Battery": "state_of_charge",
    },
    "gridlot.simulator.environments": {
        "PricingEnv": "reset step policy model",
        "ChargingEnv": "reset step policy model",
        "FEATURES": "",
    },
    "gridlot.scenarios.cases": {"load_case": ""},
    "gridlot.market.opf": {"OptimalPowerFlow": "solve"},
}
"""By module, each public name with its public members."""

_MADE_BY_USERS = {"MarketModel", "PricingEnv", "ChargingEnv", "OptimalPowerFlow"}
_HOME_OF_CONSTANTS = {"FEATURES": "gridlot.simulator.environments.observing", "__version__": "gridlot"}
_INTRODUCTION = """# Python API

The names on this page keep working from release to release, as do the commands, the scenario keys and
[stored folders](folders.md). Other modules, classes and functions may change."""


def python_page() -> str:
    parts = [_INTRODUCTION]
    for module_name, names in PUBLIC.items():
        module = import_module(module_name)
        parts += [f"## `{module_name}`", inspect.getdoc(module)]
        for name, members in names.items():
            parts += [f"### `{name}`", *_describe(name, getattr(module, name), members.split())]
    return "\n\n".join(parts)


def _describe(name: str, thing: Any, members: list[str]) -> list[str]:
    if name in _HOME_OF_CONSTANTS:
        return [_attribute_docs(import_module(_HOME_OF_CONSTANTS[name]))[name]]
    if not inspect.isclass(thing):
        return [_signature(name, thing), _docstring(thing)]
    parts = [_signature(name, thing.__init__)] if name in _MADE_BY_USERS else []
    parts.append(_docstring(thing))
    attributes, listed = _attribute_docs(thing), []
    for member in members:
        found = getattr(thing, member, None)
        is_method = isinstance(found, FunctionType | MethodType)
        call = f"({', '.join(_parameters(found, typed=False))})" if is_method else ""
        text = attributes.get(member) or _docstring(found)
        listed.append(f"- **`{member}{call}`**: {textwrap.indent(text, '  ').strip()}")
    return parts + ["\n".join(listed)] * bool(listed)


def _docstring(thing: Any) -> str:
    """Its own docstring, with any `Args:` as a table."""
    if thing is None or not thing.__doc__:
        raise LookupError(f"A public name has no docstring: {thing!r}")
    text, _, arguments = inspect.cleandoc(thing.__doc__).partition("\nArgs:\n")
    described = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", arguments, re.MULTILINE)
    rows = [[f"`{name}`", meaning] for name, meaning in described]
    return "\n\n".join([text.strip(), *[table(["Argument", "Meaning"], rows)] * bool(rows)])


def _syntax_tree(thing: Any) -> ast.Module:
    return ast.parse(textwrap.dedent(inspect.getsource(inspect.unwrap(thing))))


def _parameters(function: Any, *, typed: bool) -> list[str]:
    """The parameters as the source writes them, without `self` and private ones."""
    arguments = _syntax_tree(function).body[0].args
    positional = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    values = inspect.signature(function).parameters

    def written(argument: ast.arg, default: ast.expr | None) -> str:
        kind = f": {ast.unparse(argument.annotation)}" if typed and argument.annotation else ""
        value = repr(values[argument.arg].default).replace("Ellipsis", "...") if default else None
        return argument.arg + kind + (f"{' = ' if kind else '='}{value}" if default else "")

    parameters = [*map(written, arguments.args, positional)]
    parameters += ["*"] * bool(arguments.kwonlyargs) + [*map(written, arguments.kwonlyargs, arguments.kw_defaults)]
    parameters += [f"**{arguments.kwarg.arg}"] if arguments.kwarg else []
    return [one.replace("'", '"') for one in parameters if one not in ("self", "cls") and not one.startswith("_")]


def _signature(name: str, function: Any) -> str:
    parameters, declared = _parameters(function, typed=True), _syntax_tree(function).body[0].returns
    returned = ast.unparse(declared).replace("Spec", "Figure")
    end = "" if returned == "None" else f" -> {returned}"
    line = f"{name}({', '.join(parameters)}){end}"
    if len(line) > 80:
        line = "\n".join([f"{name}(", *(f"    {one}," for one in parameters), f"){end}"])
    return f"```text\n{line}\n```"


def _attribute_docs(owner: Any) -> dict[str, str]:
    """The strings that follow assignments in a class or a module, by the name assigned."""
    docs = {}
    for node in ast.walk(_syntax_tree(owner)):
        for first, second in itertools.pairwise(body if isinstance(body := getattr(node, "body", None), list) else ()):
            if isinstance(first, ast.Assign | ast.AnnAssign) and isinstance(
                getattr(second, "value", None), ast.Constant
            ):
                target = first.target if isinstance(first, ast.AnnAssign) else first.targets[0]
                if isinstance(second, ast.Expr):
                    docs[ast.unparse(target).removeprefix("self.")] = inspect.cleandoc(second.value.value)
    return docs
