import sys

import pytest
from study_kit import SMALL_OPTIONS

from gridlot.simulator.cli import main


@pytest.fixture
def gridlot(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, a study small and in this process. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        more = ["--workers", "1", *SMALL_OPTIONS] if line.startswith(("batch", "sweep")) else []
        monkeypatch.setattr(sys, "argv", ["gridlot", *line.split(), *more])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call
