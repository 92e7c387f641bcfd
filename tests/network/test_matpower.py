import pickle
import re
from dataclasses import asdict

import numpy as np
import pytest

from gridlot.scenarios import InputError
from gridlot.scenarios.cases import load_case
from gridlot.scenarios.readers.grids import matpower, mfile

PLAIN = """function mpc = mine
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
  30 1 90.5 0 2 0;
  10 3 0 0 0 0;
  20 2 -5 0 0 0;
];
mpc.gen = [
  10 0 0 0 0 1 100 1 200 10;
  20 0 0 0 0 1 100 1 80 5;
];
mpc.branch = [
  10 20 0.01 0.1 0 0 0 0 0 0 1 -360 360;
  20 30 0.01 0.2 0 70 0 0 1.25 -3 1 0 0;
  10 30 0.01 0.5 0 60 0 0 0 0 1 -30 360;
];
mpc.gencost = [
  2 0 0 3 0.5 20 7 0 0 0;
  1 0 0 3 0 0 20 200 50 800;
];
"""


def test_every_column_is_understood(read):
    case = pickle.loads(pickle.dumps(read(PLAIN)))
    assert (case.name, case.file.name, case.reference_bus, case.notes) == ("mine", "mine.m", 10, ())
    assert case.buses.tolist() == [30, 10, 20]
    assert case.index(case.from_bus).tolist() == [1, 2, 1]
    assert case.load_mw.tolist() == [90.5, 0, -5]
    assert case.shunt_mw.tolist() == [2, 0, 0]
    assert case.mw_per_rad == pytest.approx([500, 200, 100])
    assert np.degrees(case.shift_rad) == pytest.approx([0, -3, 0])
    assert case.limit_mw.tolist() == [np.inf, 70, 60]
    assert np.degrees(case.angle_limits_rad).ravel() == pytest.approx([-np.inf, np.inf] * 2 + [-30, np.inf])
    assert {name: np.array(column).tolist() for name, column in asdict(case.offers).items()} == {
        "bus": [10, 20, 20],
        "min_mw": [10, 5, 0],
        "max_mw": [200, 20, 60],
        "quadratic": [0.5, 0, 0],
        "linear": [20, 10, 20],
        "constant": [7, 0, 0],
        "fuel": [],
        "co2_t_per_mwh": None,
    }


SPELLINGS = {
    "byte-order mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": PLAIN.replace("\n", "\r"),
    "UTF-16": PLAIN.encode("utf-16"),
    "code page": ("% Zürich – 5 €\n" + PLAIN).encode("cp1252"),
    "commas": re.sub(r"(?<=\d) (?=[-\d])", ",", PLAIN),
    "commas and spaces": re.sub(r"(?<=\d) (?=[-\d])", ", ", PLAIN),
    "rows on one line": PLAIN.replace(";\n  ", "; "),
    "no semicolons": PLAIN.replace(";", ""),
    "continued row": PLAIN.replace("90.5", "90.5 ... it's [MW];\n"),
    "comment in a table": PLAIN.replace("  10 3", "% 40 1 5 0 0 0 ];\n  10 3"),
    "old table in a comment": PLAIN.replace("mpc.bus", "% mpc.bus = [1 1 1 1 1];\nmpc.bus"),
    "old table in a block comment": PLAIN.replace("mpc.bus", "%{\nmpc.bus = [1 1 1 1 1];\n%}\nmpc.bus"),
    "names": PLAIN + "mpc.bus_name = {\n'50% }';\n'it''s';\n\"a...\";\n};\nmpc.dcline = [];\nend\n",
    "another struct name": PLAIN.replace("mpc", "grid"),
    "no header": PLAIN.partition("\n")[2],
    "exponents": PLAIN.replace("90.5", "+9.05E+01").replace("0.5 20", ".5 20."),
    "costs without padding": PLAIN.replace("7 0 0 0", "7"),
    "zero cubic term": PLAIN.replace("3 0.5 20 7 0", "4 0 0.5 20 7"),
    "reactive costs": PLAIN.replace("800;", "800;\n2 0 0 1 9 0 0 0 0 0;\n2 0 0 1 9 0 0 0 0 0;"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_case(read, spelling):
    assert SPELLINGS[spelling] != PLAIN
    np.testing.assert_equal(asdict(read(SPELLINGS[spelling])), asdict(read(PLAIN)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("800;\n];\n", "800;\n];\nmpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", r"line 22: cannot read `mpc.bus\(.*savecase"),
        ("800;\n];", "800;\n] * 2;", "line 18: cannot read"),
        ("800;\n];", "800;\n]';", "line 18: cannot read"),
        ("800;\n];", "800;", "line 18: cannot read"),
        ("800;\n];", "800;\n];\nmpc.baseMVA = 10;", "line 22: mpc.baseMVA is already set on line 3"),
        ("800;\n];", "800;\n];\nmpc.A = sparse(1, 2, 3);", "cannot read|mpc.A"),
        ("800;\n];", "800;\n];\nmpc.A = [1 2];", "constraints or costs in mpc.A"),
        ("mpc.gencost", "mpc.other", "has no mpc.gencost"),
        ("= 50", "= 0", "baseMVA is not one positive number"),
        ("= 50", "= 50/3", "line 3 .*'50/3' is not a number"),
        ("90.5", "90,5", r"line 5 \(mpc.bus, row 1\): a comma may be a decimal mark"),
        ("90.5", "...\nNaN", "line 5 .*PD is not finite"),
        ("0 2 0;\n  10 3 0", "0 ...\n2 0;\n  10 3 x", "line 7 .*'x' is not a number"),
        ("90.5 0", "90.5", "line 5 .*has 5 numbers. Give it 6 like the others"),
        ("20 2 -5", "10 2 -5", "line 7 .*bus 10 is listed twice"),
        ("20 2 -5", "20.5 2 -5", "line 7 .*no bus number"),
        ("20 2 -5", "20 7 -5", "line 7 .*BUS_TYPE"),
        ("20 30 0.01", "20 31 0.01", "line 15 .*bus 31 is not in mpc.bus"),
        ("0.01 0.2", "0.01 0", "line 15 .*BR_X is 0"),
        ("0 70", "0 -70", "line 15 .*RATE_A"),
        ("-30 360", "30 20", "line 16 .*ANGMIN"),
        ("80 5", "80 81", "line 11 .*PMIN is not at or below PMAX"),
        ("100 1", "100 0", "no generator in service"),
        ("  2 0 0 3 0.5 20 7 0 0 0;\n", "", "2 generators but 1 costs"),
        ("2 0 0 3 0.5", "3 0 0 3 0.5", "line 19 .*cost model is 3"),
        ("3 0.5 20 7", "4 0.5 20 7", "line 19 .*degree above 2"),
        ("3 0.5 20 7", "2 0.5 20 7", "line 19 .*more than 2 numbers follow"),
        ("3 0.5 20 7", "3 -0.5 20 7", "line 19 .*not convex"),
        ("1 0 0 3", "1 0 0 4", "line 20 .*8 finite numbers do not follow"),
        ("50 800", "50 300", "line 20 .*not convex"),
        ("50 800", "20 800", "line 20 .*rising MW"),
    ],
)
def test_faults_are_named_with_their_line(read, old, new, message):
    with pytest.raises(InputError, match=rf"mine\.m.*({message})"):
        read(PLAIN.replace(old, new))


@pytest.mark.parametrize("content", [b"", b"MATLAB 5.0 MAT-file\0\1\2"])
def test_other_files_are_refused(read, content):
    with pytest.raises(InputError, match="not a MATPOWER case in text form"):
        read(content)


def test_what_is_left_out_is_noted(read):
    text = PLAIN.replace("20 2 -5 0 0 0;", "20 4 -5 0 0 0;\n40 1 0 0 0 0;") + "mpc.dcline = [10 30 1 5 5];"
    case = read(text)
    assert (case.buses.tolist(), case.from_bus.tolist(), case.offers.bus.tolist()) == ([30, 10], [10], [10])
    assert case.notes == (
        "its DC lines (mpc.dcline) are left out.",
        "left out as not in service: 2 of its buses, 1 of its generators, 2 of its branches.",
        "-5 MW of load at buses of type 4 is left out.",
    )


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (mfile, "MAX_BYTES", "is larger than"),
        (mfile, "MAX_ROWS", "more than 2 rows"),
        (matpower, "MAX_BUSES", "3 buses"),
    ],
)
def test_limits(read, monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=message):
        read(PLAIN)


def test_an_unknown_case_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'grid30'"):
        load_case("grid3")
    with pytest.raises(InputError, match=r"gone\.m: no such MATPOWER file"):
        load_case("gone.m")


def test_case118(data):
    case = load_case(str(data / "networks" / "pglib_opf_case118_ieee.m"))
    assert (len(case.buses), len(case.from_bus), len(case.offers.bus), case.reference_bus) == (118, 186, 54, 69)
    assert (case.load_mw.sum(), np.count_nonzero(case.load_mw)) == (4242, 99)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,    100.00, 33, 0, 0, 60.00  / made up\n\n\n1,'A', 138.0,3\n0 / END OF BUS DATA\nQ\n", "PSS/E.*psse2mpc"),
        ("@!IC,SBASE,REV\n0, 100.00, 35\n", "PSS/E.*psse2mpc"),
        ('{"network": {"caseid": {"fields": ["ic"]}}}', "PSS/E case in JSON.*psse2mpc"),
        ('{\n "_module": "pandapower.auxiliary",\n "_class": "pandapowerNet"}', "pandapower.*to_mpc.*savecase"),
        ('{"bus": {"1": {"bus_i": 1}}, "per_unit": true}', "PowerModels.*export_matpower"),
        ('def case2():\n    ppc["baseMVA"] = 100.0\n', "PYPOWER.*savecase"),
        (" 01/01/24 MADE UP 100.0\nBUS DATA FOLLOWS 2 ITEMS\n", "Common Data Format.*cdf2mpc"),
        ("<!DOCTYPE html><html></html>", "web page.*raw .m file"),
    ],
)
def test_another_program_s_file_is_named_with_the_way_to_convert_it(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
