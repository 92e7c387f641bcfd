"""Parse the matrices of a MATPOWER `.m` file.

matpowercaseframes parses matrices laid out as MATPOWER saves them, and silently misreads other layouts: it takes commas
for decimal points, reads matrices that are commented out, joins rows that share a line, and skips statements that
change the data. So each matrix is first found and normalised by MATLAB's rules, and a file that needs MATLAB to run is
refused.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matpowercaseframes.reader import parse_file

from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError

MAX_BYTES = 50_000_000
MAX_ROWS = 200_000

_CONTINUED = "\r"
"""Stands for a line break after `...`, which counts as a line but ends no row."""
_NOT_CODE = re.compile(r"""[%#].*|\.\.\..*\n|'(?<![\w\])}.]')(?:[^'\n]|'')*+'|"[^"\n]*+\"""")
_BETWEEN_STATEMENTS = re.compile(r"(?:[\s;,\ufeff\x1a]++|(?:end|endfunction|return)\b)*+")
_FUNCTION_HEADER = re.compile(r"function[\s\[]++(\w++)[\s\]]*+=.*")
_ASSIGNMENT = re.compile(
    r"(\w++)\.([\w.]++)\s*+=\s*+(\[[^\[\]]*+\]|\{[^{}]*+\}|[^;,\n\[{]*+)[^\S\n]*+(?=[;,\n])",
)
_ROW = re.compile(r"[^\s;,\[\]][^;\n\]]*+")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d\s++[-+.\d]")
_SAVE_AS_M = "in MATPOWER, savecase('name.m', loadcase('name.mat'))"
_ADD_COSTS = "It holds no generator costs, so add mpc.gencost."
_OTHER_FORMATS = {
    "a pandapower network": (
        r"pandapower(Net|\.auxiliary)",
        f"Write it with pandapower's to_mpc(net, 'name.mat'), and then, {_SAVE_AS_M}.",
    ),
    "a PSS/E case in JSON": (
        r'\A\s*\{.*"caseid"',
        f"Save it from PSS/E as .raw, and then, in MATPOWER, savecase('name.m', psse2mpc('name.raw')). {_ADD_COSTS}",
    ),
    "a PSS/E case": (
        r"\A\s*(@!IC|[01]\s*[, ]\s*\d+\.\d*\s*[,/\n])|\n *0 */\s*(?i:end of bus data)",
        f"In MATPOWER, savecase('name.m', psse2mpc('name.raw')) converts it. {_ADD_COSTS}",
    ),
    "a case in the IEEE Common Data Format": (
        r"\nBUS DATA FOLLOWS",
        "In MATPOWER, savecase('name.m', cdf2mpc('name.cdf')) converts it, with made-up generator costs.",
    ),
    "a PowerModels network": (
        r'\A\s*\{.*"(per_unit|br_x|gen_bus|bus_i)"',
        'In Julia, export_matpower("name.m", parse_file("name.json")) converts it.',
    ),
    "a PYPOWER case": (
        r"""\bppc\[["']\w+["']\]\s*=""",
        f"Write it with PYPOWER's savecase('name.mat', ppc), and then, {_SAVE_AS_M}.",
    ),
    "XML or a web page": (
        r"\A\s*<[?!a-zA-Z]",
        "Download the raw .m file, or export one from the program that made it.",
    ),
    "JSON": (r'\A\s*\{\s*"', "Export a MATPOWER .m file from the program that made it."),
}
"""The grid formats of other programs: a pattern that recognises each, and how to convert it to MATPOWER."""


@dataclass(frozen=True, eq=False)
class CaseMatrix:
    """A matrix such as `mpc.bus`, with each row's line in the file. Short rows are padded with NaN."""

    path: Path
    name: str
    rows: Floats
    lines: list[int]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]} (mpc.{self.name}, row {row + 1}): {problem}.")

    def refuse(self, faulty: Bools, problem: str) -> None:
        """Raise for the first faulty row, if there is one."""
        if faulty.any():
            raise self.error(int(faulty.argmax()), problem)


class CaseFile:
    """The fields that a MATPOWER file assigns. Only those asked for are parsed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._fields: dict[str, tuple[str, int]] = {}
        for name, value, line in _assignments(path, _strip_comments(_read_text(path))):
            if name in self._fields and name != "version":
                first = self._fields[name][1]
                raise InputError(f"{path}, line {line}: mpc.{name} is already set on line {first}. Keep one of them.")
            self._fields[name] = value, line

    def has(self, name: str) -> bool:
        """Whether the file assigns this field a value that is not empty."""
        return name in self._fields and bool(_ROW.search(self._fields[name][0]))

    def table(self, name: str, columns: int, *, ragged: bool = False) -> CaseMatrix:
        """A matrix with at least `columns` columns. Its rows must be of one length unless it is `ragged`."""
        if name not in self._fields:
            raise InputError(f"{self._path} has no mpc.{name}, which an optimal power flow needs. Add it.")
        texts, lines = self._rows(name)
        normalized = "\n".join(" ".join(text.replace(",", " ").split()) for text in texts)
        parsed = parse_file("table", f"mpc.table = [\n{normalized}\n];")
        lengths = np.array([len(numbers) for numbers in parsed], dtype=np.int64)
        usual = int(np.bincount(lengths, minlength=1).argmax())
        if lengths.max(initial=0) * len(parsed) > MAX_BYTES:
            raise InputError(f"{self._path}, line {lines[lengths.argmax()]}: mpc.{name} is too wide. Split the row.")
        table = CaseMatrix(self._path, name, np.full((len(parsed), lengths.max(initial=columns)), np.nan), lines)
        for row, (text, numbers) in enumerate(zip(texts, parsed, strict=True)):
            if "," in text and _DECIMAL_COMMA.search(text) and _SPACED_NUMBERS.search(text):
                raise table.error(row, "a comma may be a decimal mark or part two numbers. Write decimals with a point")
            if word := next((number for number in numbers if isinstance(number, str)), None):
                raise table.error(row, f"{word[:40]!r} is not a number. Write its value")
            if len(numbers) < columns or (len(numbers) != usual and not ragged):
                wanted = f"at least {columns}" if len(numbers) < columns else f"{usual} like the others"
                raise table.error(row, f"the row has {len(numbers)} numbers. Give it {wanted}")
            table.rows[row, : len(numbers)] = numbers
        return table

    def _rows(self, name: str) -> tuple[list[str], list[int]]:
        value, line = self._fields[name]
        texts: list[str] = []
        lines, position = [], 0
        for row in _ROW.finditer(value):
            if len(texts) == MAX_ROWS:
                raise InputError(f"{self._path}: mpc.{name} has more than {MAX_ROWS:,} rows. Use a reduced network.")
            line += _line_breaks(value, position, row.start())
            position = row.start()
            texts.append(row.group())
            lines.append(line)
        return texts, lines


def _read_text(path: Path) -> str:
    """The file's text. Its code is ASCII, so the code page of its comments and names does not matter."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 10**6} MB, the limit for a case. Use a reduced network.")
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    _refuse_other_formats(path, text)
    if "\0" in text or "." not in text:
        raise InputError(
            f"{path} is not a MATPOWER case in text form. Write one with MATPOWER's savecase('name.m', …)."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") + "\n"


def _strip_comments(text: str) -> str:
    """The text without comments and with its strings emptied. Line numbers stay the same."""
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    stand_ins = {"%": "", "#": "", ".": _CONTINUED, "'": "''", '"': "''"}
    return _NOT_CODE.sub(lambda found: stand_ins[found.group()[0]], "\n".join(lines))


def _assignments(path: Path, code: str) -> Iterator[tuple[str, str, int]]:
    """The name, value and line of each `mpc.name = value`. Any other statement is refused."""
    struct, line, position, end = "mpc", 1, 0, 0
    while (gap := _BETWEEN_STATEMENTS.match(code, end)) and (start := gap.end()) < len(code):
        line += _line_breaks(code, position, start)
        position = start
        if end == 0 and (found := _FUNCTION_HEADER.match(code, start)):
            struct = found[1]
        elif (found := _ASSIGNMENT.match(code, start)) and found[1] == struct:
            yield found[2], found[3], line + _line_breaks(code, start, found.start(3))
        else:
            raise InputError(
                f"{path}, line {line}: cannot read `{code[start : start + 60].splitlines()[0].strip()}`. A case holds "
                f"only plain, closed tables such as `{struct}.bus = [ … ];`, and gridlot runs no MATLAB code. If the "
                "file computes its data, write it out in MATPOWER with savecase('plain.m', loadcase('name'))."
            )
        end = found.end()


def _line_breaks(code: str, start: int, end: int) -> int:
    return code.count("\n", start, end) + code.count(_CONTINUED, start, end)


def _refuse_other_formats(path: Path, text: str) -> None:
    """Raise an error if a text has no MATPOWER bus matrix and is in another known format."""
    if re.search(r"^[ \t]*\w+\.bus\s*=\s*\[", text, re.MULTILINE):
        return
    for name, (pattern, advice) in _OTHER_FORMATS.items():
        if re.search(pattern, text[:200_000], re.DOTALL):
            raise InputError(f"{path} is {name}, and not a MATPOWER .m file. {advice}")
