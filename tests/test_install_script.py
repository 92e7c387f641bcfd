"""`scripts/install`, with stand-ins for Python that install nothing."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PYTHON = """#!/bin/sh
if [ "$2" != venv ]; then exit {status}; fi
mkdir -p .venv/bin && cp "$0" .venv/bin/python
"""


@pytest.fixture
def install(tmp_path):
    """Runs the script in a bare clone with the `old` Python, for which every check and pip fail, or the `new`."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "setup.cfg", tmp_path)
    for name, status in (("old", 1), ("new", 0)):
        (tmp_path / name).write_text(PYTHON.format(status=status))
        (tmp_path / name).chmod(0o755)

    def call(python):
        environment = os.environ | {"PYTHON": str(tmp_path / python)}
        return subprocess.run([tmp_path / "scripts/install"], env=environment, capture_output=True, text=True)

    return call


def test_an_old_python_is_refused_and_the_next_try_works(install):
    refused = install("old")
    assert install("new").returncode == 0
    assert (refused.returncode, "Python 3.11 or newer" in refused.stderr) == (2, True)
    assert install("new").stderr == ""


def test_an_environment_that_an_old_python_left_is_made_anew(install, tmp_path):
    subprocess.run([tmp_path / "old", "-m", "venv"], cwd=tmp_path, check=True)
    assert install("new").returncode == 0
