import pytest

from reldd.frontier.ordering import temporal_plan
from reldd.frontier.temporal import stres


@pytest.fixture
def as_if_large(monkeypatch):
    """Use on small networks what is otherwise kept for large ones."""
    monkeypatch.setattr(stres, "_WORTH_LOOKAHEAD", 0)
    monkeypatch.setattr(stres, "_WIRED_AHEAD", 0)
    monkeypatch.setattr(temporal_plan, "_FEW_STATES", 0)
