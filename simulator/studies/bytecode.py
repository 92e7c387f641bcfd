"""What a function does, reads and changes, from its bytecode. A notebook's functions may have no source to read."""

import dis
import re
from collections import Counter
from collections.abc import Iterator
from types import CodeType
from typing import Any, Literal, NamedTuple

Scope = Literal["global", "closure", "local", "class", "instance"]

_MUTATING_METHODS = frozenset({
    "add", "append", "appendleft", "clear", "discard", "extend", "extendleft", "fill", "insert", "move_to_end", "pop",
    "popitem", "popleft", "remove", "setdefault", "update",
})  # fmt: skip
_LAYOUT = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
"""Instructions that come and go with line breaks, and with whether code is compiled by cell or by file."""


class Variable(NamedTuple):
    """A name that holds a value: a variable, or an attribute of a class or of an instance."""

    scope: Scope
    name: str


class Uses(NamedTuple):
    """The names in some code."""

    names: set[str]
    """All globals, attributes and strings, since any of them may name a method."""
    assigned: set[Variable]
    mutated: set[Variable]
    """Those whose items it sets, or on which it calls a method such as `append`."""
    own_attributes: set[str]
    """Attributes that it gives an instance, which hide the class's of the same name."""


def operations(code: CodeType) -> list[Any]:
    """The instructions and their arguments, without file names, line numbers, comments and docstrings."""
    bytecode, places, kept = dis.Bytecode(code), {}, list[dis.Instruction]()
    for one in bytecode:
        places[one.offset] = len(kept)
        kept += _plain(one)

    def argument(one: dis.Instruction) -> Any:
        if one.opcode in dis.hasconst and one.arg is not None:
            return code.co_consts[one.arg]
        return places[one.argval] if one.opcode in dis.hasjrel else one.argval

    handlers = [
        [places.get(offset) for offset in (entry.start, entry.end, entry.target)]
        for entry in getattr(bytecode, "exception_entries", ())
    ]
    return [parameters(code), handlers, *((one.opname.replace("_METHOD", "_ATTR"), argument(one)) for one in kept)]


def parameters(code: CodeType) -> tuple[str, ...]:
    """The names of the parameters that may be given by position."""
    return code.co_varnames[: code.co_argcount]


def global_names(code: CodeType) -> list[str]:
    """The globals that it reads."""
    loads = (one for part in _with_nested(code) for one in _instructions(part))
    return sorted({one.argval for one in loads if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")})


def imports(code: CodeType) -> Iterator[str]:
    """The modules that it imports as it runs, and the names that it takes from them, as `a.b` or `..a.b`."""
    for found in map(_instructions, _with_nested(code)):
        for place, one in enumerate(found):
            if one.opname == "IMPORT_NAME":
                module = "." * found[place - 2].argval + one.argval
                yield module
                yield from (module + "." * bool(one.argval) + name for name in found[place - 1].argval or ())


def add_uses(code: CodeType, uses: Uses) -> None:
    """Add a function's names to those found so far."""
    for part in _with_nested(code):
        uses.names.update(part.co_names, (text for text in part.co_consts if isinstance(text, str)))
        found, aliases = _instructions(part), dict[str, list[dis.Instruction]]()
        stores = Counter(one.argval for one in found if one.opname == "STORE_FAST")
        for place, one in enumerate(found):
            if one.opname in ("STORE_GLOBAL", "DELETE_GLOBAL"):
                uses.assigned.add(Variable("global", one.argval))
            elif one.opname == "STORE_DEREF" and one.argval in code.co_freevars:
                uses.assigned.add(Variable("closure", one.argval))
            elif one.opname == "STORE_FAST" and stores[one.argval] == 1 and (path := _just_loaded(found, place)):
                aliases[one.argval] = path
            elif one.opname in ("STORE_ATTR", "DELETE_ATTR"):
                _add_assignment(code, _subject(found, place), one.argval, uses)
            elif path := _mutated(found, place):
                uses.mutated.update(_variables(code, aliases.get(path[0].argval, path[:1]) + path[1:]))


def _add_assignment(code: CodeType, path: list[dis.Instruction], name: str, uses: Uses) -> None:
    if augmented := len(path) > 1 and path[-1].argval == name:  # as `self.log += [1]`, which changes a list in place
        uses.mutated.update(_variables(code, path))
        path = path[:-1]
    if len(path) == 1 and _scope(code, path[0]) == "local" and path[0].argval != "cls":
        uses.own_attributes.update([] if augmented else [name])
        uses.assigned.update([] if _constructs(code) else [Variable("instance", name)])
    else:
        uses.assigned.update([Variable("class", name), Variable("instance", name)])
        if len(path) == 1 and _scope(code, path[0]) == "global":  # it may be a module
            uses.assigned.add(Variable("global", name))


def _variables(code: CodeType, path: list[dis.Instruction]) -> list[Variable]:
    """What a dotted name may stand for."""
    root, name = _scope(code, path[0]), path[-1].argval
    if len(path) == 1:
        return [Variable(root, name)]
    if root == "local" and _constructs(code):  # it fills a new instance, and changes none that exists
        return [Variable("class", name)]
    in_module = [Variable("global", name)] if root == "global" else []
    return [Variable("class", name), Variable("instance", name), *in_module]


def _mutated(found: list[dis.Instruction], place: int) -> list[dis.Instruction]:
    """The loads of the dotted name whose value an instruction changes in place, if it does."""
    if found[place].opname in ("LOAD_METHOD", "LOAD_ATTR") and found[place].argval in _MUTATING_METHODS:
        return _just_loaded(found, place) or _subject(found, place)
    return _subject(found, place) if found[place].opname in ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE") else []


def _just_loaded(found: list[dis.Instruction], place: int) -> list[dis.Instruction]:
    """The loads of a dotted name that ends just before an instruction, if one does."""
    first = place - 1
    while found[first].opname == "LOAD_ATTR":
        first -= 1
    return found[first:place] if found[first].opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")) else []


def _subject(found: list[dis.Instruction], place: int) -> list[dis.Instruction]:
    """The loads of the dotted name that an instruction acts on: those of `self.log` in `self.log[day].append(x)`.

    All parts of such an expression begin at one place in the source.
    """
    line, column = _start(found[place])
    loads = [at for at in range(place) if found[at].opname.startswith("LOAD_") and found[at].opname != "LOAD_CONST"]
    parts = [at for at in loads if _start(found[at]) == (line, column)]
    parts = parts or [at for at in loads if _start(found[at]) == (line, None)][-1:]
    return (_just_loaded(found, parts[-1] + 1) or [found[at] for at in parts]) if parts else []


def _start(one: dis.Instruction) -> tuple[int | None, int | None]:
    return (one.positions.lineno, one.positions.col_offset) if one.positions else (None, None)


def _scope(code: CodeType, load: dis.Instruction) -> Scope:
    if load.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
        return "global"
    return "closure" if load.argval in code.co_freevars else "local"


def _constructs(code: CodeType) -> bool:
    return code.co_name in ("__init__", "__post_init__", "__new__", "__setstate__")


def _instructions(code: CodeType) -> list[dis.Instruction]:
    return [part for one in dis.get_instructions(code) for part in _plain(one)]


def _plain(one: dis.Instruction) -> list[dis.Instruction]:
    """From Python 3.13, two loads or stores on one line are fused, and the second loses its column."""
    if len(names := re.findall("(?:LOAD|STORE)_FAST", one.opname)) < 2:
        return [] if one.opname in _LAYOUT else [one]
    places = one.positions, dis.Positions(_start(one)[0])
    return [
        one._replace(opname=name, argval=variable, positions=place)
        for name, variable, place in zip(names, one.argval, places, strict=True)
    ]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
