"""The library that holds diagrams: CUDD wherever `dd` has it, and OxiDD elsewhere. Nothing else imports either."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from reldd.errors import HardLimitError
from reldd.runtime.budget import Budget

from . import cudd, oxidd
from .interface import BYTES_FOR_A_NODE, Manager, Node, Root

__all__ = ["BYTES_FOR_A_NODE", "MOST_LEVELS", "Manager", "Node", "Root", "check_depth", "name", "new_bdd", "new_zdd"]

# Both recurse once for each level of a diagram. CUDD overflows the C stack at about 45,000.
MOST_LEVELS = 20_000
_LIBRARIES = {"cudd": cudd, "oxidd": oxidd}


@cache
def name() -> str:
    try:
        import_module("dd.cudd"), import_module("dd.cudd_zdd")
    except ImportError:
        return "oxidd"
    return "cudd"


def new_bdd(variables: int, budget: Budget, pairs: float = 0, *, kept: bool = False) -> Manager:
    """A BDD manager with the variables `x0`, `x1`, ... in that order for good.

    `pairs` is about how many pairs of nodes one Boolean operation may meet. A manager remembers those in a cache, and
    takes exponential time once they no longer fit. One that is `kept` outlives the call, and may hold other diagrams.
    """
    manager: Manager = _LIBRARIES[name()].new_bdd(variables, budget, pairs, kept)
    return manager


def new_zdd(levels: Iterable[int], budget: Budget, pairs: float = 0, *, kept: bool = False) -> Manager:
    """A ZDD manager that has the variables of these rising levels. See `new_bdd`."""
    levels = list(levels)
    check_depth(len(levels))
    manager: Manager = _LIBRARIES[name()].new_zdd(levels, budget, pairs, kept)
    return manager


def check_depth(levels: int) -> None:
    if levels > MOST_LEVELS:
        raise HardLimitError(
            f"this diagram would have {levels:,} levels, and diagrams are safe up to {MOST_LEVELS:,}",
            "use backend 'auto', 'stream' or 'treewidth', which keep no diagram",
        )
