import pytest


@pytest.fixture
def unisolated(monkeypatch):
    """Reads workbooks in this process, since starting another takes a second each time."""
    monkeypatch.setattr(
        "kmeansd.tables.formats.detection.read_isolated",
        lambda reader, path, options, limits, **_: reader(path, options, limits),
    )
