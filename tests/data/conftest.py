import pytest

from relcamp.data import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as data.csv, and reads it with the given options."""

    def run(reader, content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, ReadOptions(**options))

    return run
