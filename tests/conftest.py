import gc
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from gridlot.market import version
from gridlot.simulator.assembly.files import Files
from gridlot.simulator.cli import main

_markets = {}


def pytest_addoption(parser):
    parser.addoption("--all-seeds", action="store_true", help="run the random searches and Monte-Carlo tests in full")


def pytest_collection_modifyitems(config, items):
    """Without --all-seeds, a test marked `default_seeds(seed=[0, 1])` runs only for those values of its parameter."""

    def wanted(item):
        limits = (limit for mark in item.iter_markers("default_seeds") for limit in mark.kwargs.items())
        return config.getoption("--all-seeds") or all(item.callspec.params[name] in values for name, values in limits)

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


@pytest.fixture(scope="session")
def seeds(request):
    """`seeds(100, of=300)` is how many seeds or drawn days a test takes: 100, or with --all-seeds 300."""
    return lambda default, *, of: of if request.config.getoption("--all-seeds") else default


@pytest.fixture(scope="session", autouse=True)
def one_core():
    """The tests keep every core busy, so a study starts workers only where a test asks for them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        yield


@pytest.fixture(scope="session", autouse=True)
def one_digest():
    """No test edits the checkout, so a study need not read all its source again. A copy of it is read every time."""
    root, digest, read = version._ROOT, version._AT_IMPORT, version.source_digest
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(version, "source_digest", lambda folder: digest if folder == root else read(folder))
        yield


@pytest.fixture(scope="module", autouse=True)
def frozen_imports():
    """A collection need not walk all that pytest has loaded. Some modules thaw the heap as they end."""
    if not gc.get_freeze_count():
        gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of real sample files, which are not part of the project."""
    folder = os.environ.get("GRIDLOT_TEST_DATA")
    if not folder:
        pytest.skip("set GRIDLOT_TEST_DATA to the folder of real sample files")
    assert Path(folder).is_dir(), f"GRIDLOT_TEST_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


def without_browser(reason):
    (pytest.fail if os.environ.get("GRIDLOT_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def chromium():
    """The browser's path. Saved figures are drawn by it too."""
    if not (path := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        without_browser("the browser tests need chromium on PATH")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BROWSER_PATH", path)
        yield path


@pytest.fixture(scope="module")
def browser(chromium):
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        without_browser("the browser tests need playwright: pip install playwright")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def shared_clearings(monkeypatch):
    """Clear each day-ahead market of a bundled grid once for all tests, as a sweep does for its points."""
    once = Files.once

    def sharing(files, key, make):
        if key[0] != "auction" or Path(key[1]).exists():
            return once(files, key, make)
        if key not in _markets:
            _markets[key] = make()
        return _markets[key]

    monkeypatch.setattr(Files, "once", sharing)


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
