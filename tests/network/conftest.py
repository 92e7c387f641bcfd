import pytest

from gridlot.scenarios.cases import load_case


@pytest.fixture
def read(tmp_path):
    """Load a case from the text, or the bytes, of a MATPOWER file."""

    def read(content):
        path = tmp_path / "mine.m"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_case(str(path))

    return read
