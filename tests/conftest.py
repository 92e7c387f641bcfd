import os
import signal
from pathlib import Path

import pytest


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
