import pytest

from saecore.data.reading import isolation, reader


@pytest.fixture
def in_process(monkeypatch):
    """Decode sound binary files without starting a process for each."""
    monkeypatch.setattr(reader, "read_apart", isolation.decoded)
