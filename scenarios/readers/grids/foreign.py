"""Recognise the grid files of other programs, and say how each becomes a MATPOWER file."""

import re
from pathlib import Path

from ...basics.errors import InputError

_SAVE = "in MATPOWER, savecase('name.m', loadcase('name.mat'))"
_COSTS = "It holds no generator costs, so add mpc.gencost."
_FORMATS = {
    "a pandapower network": (
        r"pandapower(Net|\.auxiliary)",
        f"Write it with pandapower's to_mpc(net, 'name.mat'), and then, {_SAVE}.",
    ),
    "a PSS/E case in JSON": (
        r'\A\s*\{.*"caseid"',
        f"Save it from PSS/E as .raw, and then, in MATPOWER, savecase('name.m', psse2mpc('name.raw')). {_COSTS}",
    ),
    "a PSS/E case": (
        r"\A\s*(@!IC|[01]\s*[, ]\s*\d+\.\d*\s*[,/\n])|\n *0 */\s*(?i:end of bus data)",
        f"In MATPOWER, savecase('name.m', psse2mpc('name.raw')) converts it. {_COSTS}",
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
        f"Write it with PYPOWER's savecase('name.mat', ppc), and then, {_SAVE}.",
    ),
    "XML or a web page": (
        r"\A\s*<[?!a-zA-Z]",
        "Download the raw .m file, or export one from the program that made it.",
    ),
    "JSON": (r'\A\s*\{\s*"', "Export a MATPOWER .m file from the program that made it."),
}


def refuse_other_formats(path: Path, text: str) -> None:
    """Raise if a text that assigns no MATPOWER bus table is in a format that is known."""
    if re.search(r"^[ \t]*\w+\.bus\s*=\s*\[", text, re.MULTILINE):
        return
    for name, (mark, mend) in _FORMATS.items():
        if re.search(mark, text[:200_000], re.DOTALL):
            raise InputError(f"{path} is {name}, and not a MATPOWER .m file. {mend}")
