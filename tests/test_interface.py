"""The released interface may grow, but never shrink."""

import json
from pathlib import Path

from tests.interface import describe

RELEASED = json.loads(Path(__file__).with_name("released-interface.json").read_text())


def breaks(released, current):
    """A fact that is gone is a break. With what a call needs, it is a new one that is."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        before, now = set(released[name]), set(current[name])
        found += [f"{name} lost: {fact}" for fact in before - now if not fact.startswith("needs ")]
        found += [f"{name} now {fact}" for fact in now - before if fact.startswith("needs ")]
    return sorted(found)


def test_names_signatures_flags_and_json_keys_of_the_release_still_hold():
    assert breaks(RELEASED, describe()) == []


def test_losses_and_new_demands_are_breaks_and_additions_are_not():
    released = {"f": ["takes a", "needs a"], "g": []}
    assert breaks(released, {"f": ["takes a", "a=1", "takes b", "b=2"], "g": [], "h": []}) == []
    assert breaks(released, {"f": ["takes b", "needs b"]}) == ["f lost: takes a", "f now needs b", "g is gone"]
