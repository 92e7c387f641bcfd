import gc
import os
import signal
import sys
from pathlib import Path

import pytest

from gridlot.simulator.cli import main


def pytest_collection_finish():
    """The imported libraries stay to the end, so the garbage collector need not walk through them again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of real sample files, which are not part of the project."""
    folder = os.environ.get("GRIDLOT_TEST_DATA")
    if not folder:
        pytest.skip("set GRIDLOT_TEST_DATA to the folder of real sample files")
    assert Path(folder).is_dir(), f"GRIDLOT_TEST_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a process that was started in the background lacks, and so do its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.fixture
def gridlot(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. Returns its status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["gridlot", *words])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return call
