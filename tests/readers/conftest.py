import gc

import pytest

from gridlot.scenarios.readers import read_series, read_sessions
from gridlot.scenarios.settings.sources import Source


@pytest.fixture(scope="module", autouse=True)
def frozen_heap():
    """Reading makes a list for each row, which sets off collections. They need not walk all that pytest has loaded."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def source(tmp_path):
    """Save lines, text or bytes as a file, and name it with some options."""

    def save(content, **options):
        path = tmp_path / "input.csv"
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Source(file=path, **options)

    return save


@pytest.fixture
def load(source):
    return lambda content, **options: read_series(source(content, **options), "load")


@pytest.fixture
def prices(source):
    return lambda content, **options: read_series(source(content, **options), "prices")


@pytest.fixture
def sessions(source):
    return lambda content, **options: read_sessions(source(content, **options))
