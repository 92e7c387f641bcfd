import sys

import pytest
from study_kit import SMALL_OPTIONS

from gridlot.simulator.cli import main
from gridlot.simulator.studies import request

_markets = {}


@pytest.fixture
def shared_clearings(monkeypatch):
    """Clear each day-ahead market once for all studies, as a sweep does for its points. Files are still read anew."""
    prepare = request.prepare

    def sharing(scenario, cache):
        cache |= _markets
        world = prepare(scenario, cache)
        _markets.update({key: found for key, found in cache.items() if key[0] == "market"})
        return world

    monkeypatch.setattr(request, "prepare", sharing)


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
