"""Find what a function does, reads and changes from its bytecode, since a notebook's functions may have no source.

A path is the list of instructions that load a dotted name, such as `self.log`.
"""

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
_IGNORED_INSTRUCTIONS = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
"""These depend only on line breaks, and on whether code is compiled by cell or by file."""


class ScopedName(NamedTuple):
    """A variable, or an attribute of a class or of an instance."""

    scope: Scope
    name: str


class NameUsage(NamedTuple):
    """The names that some functions mention, assign and change in place."""

    names: set[str]
    """All globals, attributes and strings, since any of them may name a method."""
    assigned: set[ScopedName]
    mutated: set[ScopedName]
    """Variables whose items are set, or on which a method such as `append` is called."""
    instance_attributes: set[str]
    """Attributes that are set on an instance, and so hide class attributes of the same name."""


def operations(code: CodeType) -> list[Any]:
    """The instructions and their arguments, without file names, line numbers, comments and docstrings."""
    bytecode, index_at, kept = dis.Bytecode(code), {}, list[dis.Instruction]()
    for op in bytecode:
        index_at[op.offset] = len(kept)
        kept += _normalized(op)

    def argument(op: dis.Instruction) -> Any:
        if op.opcode in dis.hasconst and op.arg is not None:
            return code.co_consts[op.arg]
        return index_at[op.argval] if op.opcode in dis.hasjrel else op.argval

    handlers = [
        [index_at.get(offset) for offset in (entry.start, entry.end, entry.target)]
        for entry in getattr(bytecode, "exception_entries", ())
    ]
    return [parameters(code), handlers, *((op.opname.replace("_METHOD", "_ATTR"), argument(op)) for op in kept)]


def parameters(code: CodeType) -> tuple[str, ...]:
    """The names of the parameters that may be given by position."""
    return code.co_varnames[: code.co_argcount]


def global_names(code: CodeType) -> list[str]:
    """The globals that the code reads."""
    loads = (op for part in _with_nested(code) for op in _instructions(part))
    return sorted({op.argval for op in loads if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")})


def imports(code: CodeType) -> Iterator[str]:
    """The modules that the code imports as it runs, and the names that it takes from them, as `a.b` or `..a.b`."""
    for ops in map(_instructions, _with_nested(code)):
        for index, op in enumerate(ops):
            if op.opname == "IMPORT_NAME":
                module = "." * ops[index - 2].argval + op.argval
                yield module
                yield from (module + "." * bool(op.argval) + name for name in ops[index - 1].argval or ())


def record_usage(code: CodeType, usage: NameUsage) -> None:
    """Add the names that a function uses to `usage`."""
    for part in _with_nested(code):
        usage.names.update(part.co_names, (text for text in part.co_consts if isinstance(text, str)))
        ops, aliases = _instructions(part), dict[str, list[dis.Instruction]]()
        stores = Counter(op.argval for op in ops if op.opname == "STORE_FAST")
        for index, op in enumerate(ops):
            if op.opname in ("STORE_GLOBAL", "DELETE_GLOBAL"):
                usage.assigned.add(ScopedName("global", op.argval))
            elif op.opname == "STORE_DEREF" and op.argval in code.co_freevars:
                usage.assigned.add(ScopedName("closure", op.argval))
            elif op.opname == "STORE_FAST" and stores[op.argval] == 1 and (path := _path_before(ops, index)):
                aliases[op.argval] = path
            elif op.opname in ("STORE_ATTR", "DELETE_ATTR"):
                _record_assignment(code, _target_path(ops, index), op.argval, usage)
            elif path := _mutated_path(ops, index):
                usage.mutated.update(_possible_variables(code, aliases.get(path[0].argval, path[:1]) + path[1:]))


def _record_assignment(code: CodeType, path: list[dis.Instruction], name: str, usage: NameUsage) -> None:
    if augmented := len(path) > 1 and path[-1].argval == name:  # as `self.log += [1]`, which changes a list in place
        usage.mutated.update(_possible_variables(code, path))
        path = path[:-1]
    if len(path) == 1 and _scope(code, path[0]) == "local" and path[0].argval != "cls":
        usage.instance_attributes.update([] if augmented else [name])
        usage.assigned.update([] if _is_constructor(code) else [ScopedName("instance", name)])
    else:
        usage.assigned.update([ScopedName("class", name), ScopedName("instance", name)])
        if len(path) == 1 and _scope(code, path[0]) == "global":  # it may be a module
            usage.assigned.add(ScopedName("global", name))


def _possible_variables(code: CodeType, path: list[dis.Instruction]) -> list[ScopedName]:
    """The variables to which a path may refer."""
    root, name = _scope(code, path[0]), path[-1].argval
    if len(path) == 1:
        return [ScopedName(root, name)]
    if root == "local" and _is_constructor(code):  # it fills a new instance, and changes none that exists
        return [ScopedName("class", name)]
    in_module = [ScopedName("global", name)] if root == "global" else []
    return [ScopedName("class", name), ScopedName("instance", name), *in_module]


def _mutated_path(ops: list[dis.Instruction], index: int) -> list[dis.Instruction]:
    """The path of the value that an instruction changes in place; empty if it changes none."""
    if ops[index].opname in ("LOAD_METHOD", "LOAD_ATTR") and ops[index].argval in _MUTATING_METHODS:
        return _path_before(ops, index) or _target_path(ops, index)
    return _target_path(ops, index) if ops[index].opname in ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE") else []


def _path_before(ops: list[dis.Instruction], index: int) -> list[dis.Instruction]:
    """The path that ends just before an instruction; empty if none does."""
    first = index - 1
    while ops[first].opname == "LOAD_ATTR":
        first -= 1
    return ops[first:index] if ops[first].opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")) else []


def _target_path(ops: list[dis.Instruction], index: int) -> list[dis.Instruction]:
    """The path that an instruction acts on: that of `self.log` in `self.log[day].append(x)`.

    All parts of such an expression start at the same line and column.
    """
    line, column = _source_position(ops[index])
    loads = [at for at in range(index) if ops[at].opname.startswith("LOAD_") and ops[at].opname != "LOAD_CONST"]
    parts = [at for at in loads if _source_position(ops[at]) == (line, column)]
    parts = parts or [at for at in loads if _source_position(ops[at]) == (line, None)][-1:]
    return (_path_before(ops, parts[-1] + 1) or [ops[at] for at in parts]) if parts else []


def _source_position(op: dis.Instruction) -> tuple[int | None, int | None]:
    return (op.positions.lineno, op.positions.col_offset) if op.positions else (None, None)


def _scope(code: CodeType, load: dis.Instruction) -> Scope:
    if load.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
        return "global"
    return "closure" if load.argval in code.co_freevars else "local"


def _is_constructor(code: CodeType) -> bool:
    return code.co_name in ("__init__", "__post_init__", "__new__", "__setstate__")


def _instructions(code: CodeType) -> list[dis.Instruction]:
    return [part for op in dis.get_instructions(code) for part in _normalized(op)]


def _normalized(op: dis.Instruction) -> list[dis.Instruction]:
    """Drop ignored instructions, and split the pairs of loads or stores that Python 3.13 fuses into one."""
    if len(names := re.findall("(?:LOAD|STORE)_FAST", op.opname)) < 2:
        return [] if op.opname in _IGNORED_INSTRUCTIONS else [op]
    positions = op.positions, dis.Positions(_source_position(op)[0])  # the second has lost its column
    return [
        op._replace(opname=name, argval=variable, positions=position)
        for name, variable, position in zip(names, op.argval, positions, strict=True)
    ]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
