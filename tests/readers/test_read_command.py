"""`gridlot read` prints clean CSV, which reads back as itself."""

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gridlot.scenarios import InputError
from gridlot.scenarios.settings.sources import Source
from gridlot.simulator.cli import app


def read(kind, source, *flags):
    return CliRunner().invoke(app, ["read", kind, str(source.file), *flags], catch_exceptions=False)


@pytest.mark.parametrize(
    ("kind", "rows", "flags", "clean"),
    [
        (
            "load",
            ["Zeit;kW", "13.01.2024 01:00;3.000,5", "13.01.2024 00:00;1.000,5"],
            [],
            ["start,mw", "2024-01-13T00:00:00,1.0005", "2024-01-13T01:00:00,3.0005"],
        ),
        (
            "prices",
            ["time,a,b", "2024-11-03T05:00Z,1,-2", "2024-11-03T06:00Z,3,4"],
            ["--select", "b", "--timezone", "America/New_York"],
            ["start,price", "2024-11-03T01:00:00-04:00,-2", "2024-11-03T01:00:00-05:00,4"],
        ),
        (
            "sessions",
            ["start,end,kwh", "01/02/2024 18:00:07,02/02/2024 07:10,5"],
            ["--date-order", "day-first", "--from", "2024-02-01"],
            ["arrival,departure,energy_kwh", "2024-02-01T18:00:07,2024-02-02T07:10:00,5"],
        ),
        ("sessions", ["arrival,departure,kwh", "6:30,19:00,5"], [], ["arrival,departure,energy_kwh", "6.5,19,5"]),
    ],
)
def test_clean_csv_on_standard_output_and_notes_on_standard_error(source, kind, rows, flags, clean):
    result = read(kind, source(rows), *flags)
    assert result.stdout.splitlines() == clean
    assert result.stderr.startswith("input.csv: ")
    assert read(kind, source(clean)).stdout.splitlines() == clean


def test_every_option_of_a_file_is_a_flag():
    flags = {flag for parameter in get_command(app).commands["read"].params for flag in parameter.opts}
    options = {(field.alias or name).replace("_", "-") for name, field in Source.model_fields.items()} - {"file"}
    assert {f"--{option}" for option in options} <= flags


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--from", "May"], "--from May .* like 2024-01-31"), (["--stamps", "end"], "--stamps end .* 'ending'")],
)
def test_a_bad_flag_is_named(source, flags, message):
    with pytest.raises(InputError, match=message):
        read("load", source(["time,mw"]), *flags)
