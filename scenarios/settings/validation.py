"""Check scenario data against the schema, and say what is wrong in the user's terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ..basics.errors import InputError, nearest
from .fleet import Fleet, Lot, Storage
from .schema import Scenario

Location = tuple[str | int, ...]


def validate(data: Mapping[str, Any], where: str) -> Scenario:
    """The scenario that `data` describes, or an `InputError` that lists what is wrong in `where`."""
    with validation_errors(where, Scenario, ()):
        scenario = Scenario.model_validate(data)
    fleets: dict[Location, Fleet] = {("fleet",): scenario.fleet}
    for name, node in scenario.nodes.items():
        with validation_errors(where, Fleet, ("nodes", name, "fleet")):
            fleets["nodes", name, "fleet"] = scenario.fleet.overridden(node.fleet)
    for location, fleet in fleets.items():
        for name, own in fleet.kinds.items():
            with validation_errors(where, Lot, (*location, "kinds", name)):
                fleet.model_copy(update={"kinds": {name: own}}).lot_kinds()
    return scenario


@contextmanager
def validation_errors(where: str, section: type[BaseModel], prefix: Location) -> Iterator[None]:
    """Convert pydantic's errors about `section`, whose key path is `prefix`, to an `InputError`."""
    try:
        yield
    except ValidationError as error:
        faults: dict[str, str] = {}
        # A value that fits no member of a union fails once for each; the error that is not about type is clearest.
        for fault in sorted(error.errors(), key=lambda fault: fault["type"].endswith("_type")):
            path, owner = _key_path(section, fault["loc"])
            faults.setdefault(".".join(map(str, (*prefix, *path))), _describe(fault, owner))
        lines = [f"{key}: {text}" if key else text for key, text in faults.items()]
        raise InputError(f"In {where}, " + "\n  and ".join(lines)) from None


def _key_path(section: type[BaseModel], location: Location) -> tuple[list[str], type[BaseModel]]:
    """The user's keys in an error's location, without pydantic's own labels, and the table that holds the last."""
    path: list[str] = []
    owner = section
    inside: type[BaseModel] | None = section
    names_next = False
    for part in location:
        if names_next:
            path.append(str(part + 1 if isinstance(part, int) else part))
            names_next = False
        elif inside is not None:
            owner = inside
            path.append(str(part))
            field = owner.model_fields.get(str(part))
            inside = _section_in(field.annotation) if field else None
            names_next = field is not None and _holds_names(field.annotation)
    return path, owner


def _holds_names(annotation: Any) -> bool:
    """Whether the next part of a location is a table's name, or its place in a list of tables."""
    return get_origin(annotation) is dict or (get_origin(annotation) is tuple and _section_in(annotation) is not None)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    candidates = [annotation, *get_args(annotation)]
    candidates += [
        one for outer in candidates if get_origin(outer) is Annotated for one in get_args(get_args(outer)[0])
    ]
    return next((one for one in candidates if isinstance(one, type) and issubclass(one, BaseModel)), None)


def _describe(fault: Mapping[str, Any], owner: type[BaseModel]) -> str:
    if fault["type"] == "extra_forbidden":
        key = str(fault["loc"][-1])
        homes = [name for name, field in Scenario.model_fields.items() if key in _keys(_section_in(field.annotation))]
        or_node = " for each lot, or in [nodes.NAME] for a node's connection" * key.endswith("limit_kw")
        return (
            f"unknown key. It belongs in [{homes[0]}]{or_node}."
            if homes
            else f"unknown key. {nearest(key, _keys(owner))}"
        )
    if fault["type"] == "missing" and owner is Storage:
        return f"a value is missing. Add it, or {Storage.other_unit(str(fault['loc'][-1]))}."
    return describe_value(fault)


def describe_value(fault: Mapping[str, Any]) -> str:
    """What is wrong with the value that one of pydantic's errors is about."""
    if fault["type"] == "missing":
        return "a value is missing. Add it."
    if fault["type"] == "value_error":
        return f"{fault['ctx']['error']}."
    wanted = "be a table of keys" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
    wanted = re.sub(r"^\w+ should ", "", wanted)
    shown = repr(fault["input"])
    return f"{shown if len(shown) < 80 else shown[:77] + '…'} is not allowed. It should {wanted}."


def _keys(section: type[BaseModel] | None) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()] if section else []
