import pytest

from reldd.frontier import journeys
from reldd.temporal import direct


@pytest.fixture
def as_if_large(monkeypatch):
    """Use on small networks what is otherwise kept for large ones."""
    monkeypatch.setattr(journeys, "_WORTH_FORESIGHT", 0)
    monkeypatch.setattr(journeys, "_WIRED_AHEAD", 0)
    monkeypatch.setattr(direct, "_FEW_STATES", 0)
