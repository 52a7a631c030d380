"""A family of sets of parts, such as all the paths between two nodes."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

from .budget import Budget
from .errors import InputError
from .events import Event
from .layout import Layout
from .ops import cudd, zdd
from .ops.superset import supersets_as_bdd, supersets_as_zdd
from .ops.table import FALSE, Table


class Family(Collection[frozenset[Hashable]]):
    """Sets of links, held in a ZDD, so there can be far more of them than could ever be listed.

    It iterates lazily, smallest sets first, and `in` takes any collection of links. The sets of a diagram's family may
    also hold nodes and the names of shared risks.

    >>> import networkx as nx, reldd
    >>> routes = reldd.paths(nx.complete_graph(4), 0, 3)
    >>> routes.count(), routes.count_by_size(), next(iter(routes)), [(1, 0), (1, 3)] in routes
    (5, {1: 1, 2: 2, 3: 2}, frozenset({(0, 3)}), True)
    """

    def __init__(
        self,
        layout: Layout,
        table: Table,
        event: Event,
        *,
        root: cudd.Node = None,
        stats: dict[str, Any] | None = None,
    ) -> None:
        """`table` is zero-suppressed. `event` holds when all the parts of some set work."""
        self._layout, self._table, self._event, self._root = layout, table, event, root
        self.stats = stats or {}

    @property
    def zdd(self) -> Any:
        """The `dd.cudd_zdd` function. Its variable `x3` stands for `variables[3]`."""
        if self._root is None:
            self._root = zdd.emit_zdd_table(self._table, Budget())
        return self._root

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The part that each level stands for, from the top down."""
        return self._layout.names

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return self._table.size

    def count(self) -> int:
        """The exact number of sets. `len` gives the same, but only up to 2^63."""
        return self._count

    def count_by_size(self) -> dict[int, int]:
        """The exact number of sets of each size that occurs, smallest first."""
        return zdd.count_sets_by_size(self._table)

    def supersets(
        self,
        kind: str = "bdd",
        *,
        max_memory: float | str | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> Any:
        """All the sets that contain one of these: a `Diagram`, or with `kind="zdd"` another `Family`.

        For paths or journeys, those are the states of the network in which the source reaches the target.
        """
        from .diagram import Diagram

        if kind not in ("bdd", "zdd"):
            raise InputError(f"kind is {kind!r}; write 'bdd' for a Diagram or 'zdd' for a Family")
        with Budget(max_memory, timeout, progress=progress) as budget:
            if kind == "zdd":
                table = supersets_as_zdd(self._table, range(self._table.variables), budget)
                return Family(self._layout, table, self._event, stats=budget.stats(nodes=table.size))
            table = supersets_as_bdd(self._table, budget)
            stats = budget.stats(width=self.stats.get("width"), nodes=table.size)
            return Diagram(self._layout, self._event, table=table, method="superset-bdd", stats=stats)

    def __iter__(self) -> Iterator[frozenset[Hashable]]:
        name_of = self._layout.names.__getitem__
        return (frozenset(map(name_of, levels)) for levels in zdd.sets_by_size(self._table))

    def __contains__(self, parts: object) -> bool:
        if not isinstance(parts, Iterable) or isinstance(parts, str):
            return False
        try:
            return zdd.has_set(self._table, {self._layout.levels[self._layout.part(name)] for name in parts})
        except InputError:
            return False

    def __len__(self) -> int:
        return self._count

    def __bool__(self) -> bool:
        return self._table.root != FALSE

    def __repr__(self) -> str:
        bits = self._count.bit_length()
        count = f"{self._count:,}" if bits < 200 else f"over 2^{bits - 1}"
        return f"<Family of {count} set{'s' * (self._count != 1)} in {self.size:,} nodes>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_root": None}  # CUDD's nodes cannot be pickled

    @cached_property
    def _count(self) -> int:
        return zdd.count_sets(self._table)
