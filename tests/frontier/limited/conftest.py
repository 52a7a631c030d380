import warnings

import pytest

from reldd.model.hopeless import HOPELESS


@pytest.fixture(autouse=True)
def _hopeless_events_are_expected():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{HOPELESS}")
        yield


@pytest.fixture(params=["listed", "searched"])
def either_way(request, monkeypatch):
    """Small networks have few paths, so the specs for many are met only if listing is ruled out."""
    if request.param == "searched":
        monkeypatch.setattr("reldd.frontier.limited.listing.Listing.finishes", lambda *_: False)
