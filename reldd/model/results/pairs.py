"""What `all_pairs` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reldd.errors import whole_number
from reldd.model.bounds import complement
from reldd.model.geometry import Shapes, Sites
from reldd.runtime.arrays import Floats, Ints

from .reliability import Reachability
from .tabular import Bounded, Figure, Table


class AllPairs(Bounded, Mapping[Hashable, Reachability]):
    """A mapping from each node to its `Reachability`, so `pairs[a][b]` is the probability that `a` reaches `b`.

    `reached` and `unreached` hold the same as square arrays, with a row for each source, in the order of `nodes`.
    `exact` says whether all the tables are, and `stats` how they were found.
    """

    _sites: Sites | None = None

    def __init__(
        self,
        nodes: Sequence[Hashable],
        chances: Floats,
        intervals: Floats | None,
        directed: bool,
        stats: dict[str, Any],
    ) -> None:
        """For each pair, `chances` holds (reached, unreached), and any `intervals` hold bounds on the latter."""
        self.nodes, self.stats, self.exact = tuple(nodes), stats, intervals is None
        self.reached, self.unreached = np.minimum(np.moveaxis(chances, 2, 0), 1, order="C")
        self._intervals, self._directed = intervals, directed
        self._rows = {node: row for row, node in enumerate(nodes)}
        self._tables: dict[Hashable, Reachability] = {}

    @property
    def worst(self) -> tuple[Hashable, Hashable] | None:
        """The (source, target) that is least likely to be connected; None if there is only one node."""
        return next(iter(self.weakest(1)), None)

    def weakest(self, n: int | None = None) -> list[tuple[Hashable, Hashable]]:
        """The `n` pairs least likely to be connected, or all, worst first. An undirected network has each pair once."""
        sources, targets = self._ranked(None if n is None else whole_number(n, "n")).tolist()
        return [(self.nodes[source], self.nodes[target]) for source, target in zip(sources, targets, strict=True)]

    def _ranked(self, n: int | None) -> Ints:
        """The rows and the columns. Of the two probabilities, the smaller has the digits that tell pairs apart."""
        asked = ~np.tri(len(self), dtype=np.bool_)
        ends = np.array(np.nonzero(asked | asked.T if self._directed else asked))
        reached, unreached = self.reached[*ends], self.unreached[*ends]
        with np.errstate(divide="ignore"):
            odds = np.log(reached) - np.log(unreached)
        if n and n < len(odds):
            among = odds <= np.partition(odds, n - 1)[n - 1]
            ends, odds = ends[:, among], odds[among]
        return ends[:, np.argsort(odds, kind="stable")[:n]]

    def __getitem__(self, source: Hashable) -> Reachability:
        if source not in self._tables:
            row = self._rows[source]
            table = Reachability(self.nodes, zip(self.reached[row].tolist(), self.unreached[row].tolist(), strict=True))
            if self._intervals is not None:
                table.intervals = dict(zip(self.nodes, map(tuple, self._intervals[row].tolist()), strict=True))
                table.exact = all(low == high for low, high in table.intervals.values())
            table.stats, table._sites, self._tables[source] = self.stats, self._sites, table
        return self._tables[source]

    def __contains__(self, source: object) -> bool:
        return source in self._rows

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.nodes)

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        worst = "" if self.worst is None else f"; the worst is {self.worst!r}"
        return f"<AllPairs of {len(self):,} node{'s' * (len(self) != 1)}{worst}>"

    def _table(self, n: int | None = None) -> Table:
        """The weakest pairs come first."""
        return Table(("source", "target", "reliability", "unreliability"), _Rows(self, n), indexed=False)

    def _shapes(self) -> Shapes | None:
        sites = self._sites
        return None if sites is None else Shapes([sites.line(*pair) for pair in self.weakest()], sites.crs)


class _Rows(Sequence[Any]):
    """There can be millions, and Jupyter shows a few, so each is made when it is asked for."""

    def __init__(self, pairs: AllPairs, n: int | None) -> None:
        self._pairs, self._order = pairs, pairs._ranked(n).T

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        source, target = (self._pairs.nodes[node] for node in self._order[place].tolist())
        table = self._pairs[source]
        low, high = interval = table.intervals[target]
        reached = Figure(table[target], None if low == high else complement(interval))
        return source, target, reached, Figure(table.unreached[target], interval)
