"""Compiled kernels are kept for as long as their code is the same, and run where they cannot be kept."""

import errno
import importlib
import sys

import pytest
from numba.core import caching

FILES = {
    "tiny_constants": "STEP = 1\nOFFSET = 0\n",
    "tiny_inner": """
from gridlot.market.compiled import kernel
from tiny_constants import STEP

@kernel
def inner(x):
    return x + STEP
""",
    "tiny_outer": """
import tiny_constants
from gridlot.market.compiled import kernel
from tiny_inner import inner

@kernel
def outer(x):
    return 10 * inner(x) + tiny_constants.OFFSET
""",
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the outer kernel as a new process would meet it."""
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load():
        for name in FILES:
            sys.modules.pop(name, None)
        return importlib.import_module("tiny_outer").outer

    return load


def test_an_unchanged_kernel_comes_from_the_cache(fresh):
    first, second = fresh(), fresh()
    assert first(1) == second(1) == 20
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [("constants", "STEP = 1", "STEP = 2", 30), ("constants", "SET = 0", "SET = 5", 25), ("inner", "x +", "x -", 0)],
)
def test_a_change_in_another_file_is_compiled_in(fresh, tmp_path, file, old, new, result):
    assert fresh()(1) == 20
    (tmp_path / f"tiny_{file}.py").write_text(FILES[f"tiny_{file}"].replace(old, new))
    assert fresh()(1) == result


@pytest.mark.parametrize(
    ("owner", "method", "number"),
    [(caching.tempfile, "TemporaryFile", errno.EROFS), (caching.IndexDataCacheFile, "_save_data", errno.ENOSPC)],
    ids=["no writable folder", "a full disk"],
)
def test_a_kernel_runs_where_it_cannot_be_kept(fresh, monkeypatch, owner, method, number):
    def refuse(*_, **__):
        raise OSError(number, "refused")

    monkeypatch.setattr(owner, method, refuse)
    assert fresh()(1) == 20


def test_a_damaged_cache_is_passed_over(fresh, tmp_path):
    fresh()(1)
    assert [path.write_bytes(b"") for path in tmp_path.rglob("*.nb?")]
    assert fresh()(1) == 20
