"""`Diagram` and `Family`, each built once and asked many times. They share a file because each gives the other."""

from __future__ import annotations

import os
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NoReturn, TypeAlias, overload

import numpy as np

from reldd.errors import InputError, UnsupportedError, whole_number
from reldd.model import derived
from reldd.model.events import Event
from reldd.model.geometry import Geometry
from reldd.model.probabilities import Probabilities
from reldd.model.results.reliability import Result
from reldd.model.results.tabular import Table, geoframe
from reldd.ops import managers, zdd
from reldd.ops.counting import count
from reldd.ops.emit import emit_table
from reldd.ops.managers import Manager, Node, Root
from reldd.ops.node_table import FALSE, NodeTable, read_back
from reldd.ops.probability import evaluate
from reldd.ops.superset import supersets_as_bdd, supersets_as_zdd
from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget

from . import counts, cuts, display, importance, polynomials, scenarios
from .limits import Limits
from .variables import Contents, Variables

Scenarios: TypeAlias = Probabilities | Iterable[Any]

_BYTES_FOR_A_ROW = 1000


class Diagram:
    """All the states of a network in which an event holds, as a reduced BDD. `reldd.compile` makes one.

    Diagrams of the same network combine with `&`, `|` and `~`, and are `==` if they hold in the same states.
    Wherever a method takes `p`, `q`, `node_p`, `node_q`, `max_memory` or `timeout`, they are those of
    `reldd.reliability`. Probabilities given as a `Fraction` give exact results. See docs/diagrams.md.

    >>> import networkx as nx, reldd
    >>> ring = reldd.compile(nx.cycle_graph(4))
    >>> ring.polynomial(), ring.min_cuts().count(), ring.given(down=(0, 1)).probability(p=0.5).reliability
    ([0, 0, 0, 4, 1], 6, 0.125)
    """

    def __init__(
        self,
        layout: Variables,
        event: Event,
        *,
        root: Root | None = None,
        table: NodeTable | None = None,
        method: str | None = None,
        stats: dict[str, Any] | None = None,
    ) -> None:
        """Takes a root in a manager or a table, and makes the other when it is needed."""
        self._variables, self._event, self._method = layout, event, method
        self._root, self._known_table = root, table
        self.stats: dict[str, Any] = (stats or {}) | {"manager": managers.name()}

    @property
    def bdd(self) -> Any:
        """The function of `dd.cudd` or `oxidd.bcdd`, by `stats["manager"]`. `x3` is true if `variables[3]` works."""
        return self._rooted.node

    @property
    def event(self) -> Event:
        """The event that the diagram stands for."""
        return self._event._with_names(self._variables.structure)

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The link, node or name of a shared risk that each level tests, from the top down."""
        return self._variables.names

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return self._table.size

    @property
    def widths(self) -> list[int]:
        """The number of decision nodes at each level."""
        return list(self._table.widths.tolist())

    @overload
    def probability(
        self,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
    ) -> Result: ...

    @overload
    def probability(
        self, p: Scenarios = None, *, q: Scenarios = None, node_p: Scenarios = None, node_q: Scenarios = None
    ) -> list[Result]: ...

    def probability(self, p: Any = None, *, q: Any = None, node_p: Any = None, node_q: Any = None) -> Any:
        """The probability that the event holds, in one pass. A list of scenarios in any argument gives a list.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> [result.reliability for result in ring.probability([0.5, 1])]
        [0.3125, 1.0]
        """
        arguments, (table, variables, _) = {"p": p, "q": q, "node_p": node_p, "node_q": node_q}, self._contents
        with Budget() as budget:
            if not any(map(scenarios.is_batch, arguments.values())):
                return self._result(evaluate(table, variables.array, variables.failing(**arguments), budget), budget)
            models = [variables.failing(**each) for each in scenarios.split(variables, arguments)]
            return [self._result(pair, budget) for pair in scenarios.evaluate_each(self._contents, models, budget)]

    def curve(
        self,
        ps: Iterable[Any] | None = None,
        *,
        qs: Iterable[Any] | None = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
        unreliability: bool = False,
    ) -> Array:
        """The reliability or `unreliability` when all links work with each of `ps`, or fail with each of `qs`.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.curve([0, 0.5, 1]).tolist()
        [0.0, 0.3125, 1.0]
        """
        with Budget() as budget:
            return scenarios.curve(self._contents, ps, qs, (node_p, node_q), unreliability, budget)

    def importance(
        self,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
        measure: str = "birnbaum",
        kind: str | None = None,
        max_memory: float | str | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> importance.Importance:
        """How much each part matters, most important first; only those of one `kind` if "link", "node" or "risk".

        Let Q be the unreliability, and Q(down) and Q(up) the same with the part surely down and surely up.

        - `"birnbaum"`: Q(down) - Q(up).
        - `"criticality"`: (Q - Q(up)) / Q, the share of Q that a perfect part would remove.
        - `"raw"`, the risk achievement worth: Q(down) / Q.
        - `"rrw"`, the risk reduction worth: Q / Q(up).
        - `"fussell-vesely"`: the probability that a minimal cut with the part has failed, over Q. This costs far more.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.importance(p=0.5)[0, 1]
        0.375
        """
        variables = self._variables
        importance.check_kind(variables, kind)
        with Limits(max_memory, timeout, progress=progress) as budget:
            values = importance.by_part(self._contents, variables.failing(p, q, node_p, node_q), measure, budget)
        if kind is not None:
            values = {part: value for part, value in values.items() if variables.kind_of(part) == kind}
        return importance.Importance(variables, values, measure, kind)

    def count(self) -> int:
        """The exact number of states of the variables in which the event holds.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.count()
        5
        """
        self._variables.refuse_joints("count")
        return count(self._table, Budget()) >> len(derived.fixed_parts(self._event))

    def polynomial(
        self, form: str = "counts", *, max_memory: float | str | None = None, timeout: float | None = None
    ) -> list[int]:
        """The reliability polynomial, for parts that all work with the same probability.

        Entry k counts the working states with k parts up. With `form="p"` or `"q"` it is the reliability's coefficient
        of p^k or of q^k.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.polynomial("p")
        [0, 0, 0, 4, -3]
        """
        self._variables.refuse_joints("polynomial")
        with Limits(max_memory, timeout) as budget:
            return polynomials.polynomial(self._contents, form, budget)

    def survival_signature(
        self,
        types: str | Mapping[Any, Hashable] | None = None,
        *,
        max_memory: float | str | None = None,
        timeout: float | None = None,
    ) -> polynomials.Signature:
        """The probability of the event, given how many parts of each type work.

        `types` names an attribute, or maps parts to their types. Other parts have the type "link", "node" or "risk".

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.survival_signature({(0, 1): "radio"})[1, 2]
        Fraction(1, 1)
        """
        self._variables.refuse_joints("survival_signature")
        with Limits(max_memory, timeout) as budget:
            return polynomials.survival_signature(self._contents, types, budget)

    def min_cuts(
        self,
        max_size: int | None = None,
        *,
        max_memory: float | str | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> Family:
        """The minimal sets of parts whose failure makes the event fail, of at most `max_size` parts.

        The event has to be monotone. The method is Rauzy's (1993).

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.min_cuts(max_size=2).count()
        6
        """
        return self._minimal("cuts", max_size, Limits(max_memory, timeout, progress=progress))

    def min_paths(
        self,
        max_size: int | None = None,
        *,
        max_memory: float | str | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> Family:
        """The minimal sets of parts that make the event hold by working. See `min_cuts`.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.min_paths().count_by_size()
        {3: 4}
        """
        return self._minimal("paths", max_size, Limits(max_memory, timeout, progress=progress))

    def likeliest_cuts(
        self,
        n: int = 10,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
        max_memory: float | str | None = None,
        timeout: float | None = None,
    ) -> list[cuts.Failure]:
        """The `n` minimal cuts likeliest to have failed, each with the probability that all of it is `down`.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.likeliest_cuts(1, p=0.5)[0].probability
        0.25
        """
        variables, n = self._variables, whole_number(n, "n")
        variables.refuse_joints("likeliest_cuts")
        model = variables.failing(p, q, node_p, node_q)
        found = cuts.likeliest(self.min_cuts(max_memory=max_memory, timeout=timeout)._table, variables, model)
        return cuts.failures(islice(found, n), variables.structure)

    def most_probable_failure(
        self,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
    ) -> cuts.Failure | None:
        """The likeliest state in which the event fails, or None if it cannot: just these parts are `down`.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> len(ring.most_probable_failure(p=0.9).down)
        2
        """
        from . import states

        model = self._variables.failing(p, q, node_p, node_q)
        with Budget() as budget:
            return states.most_probable_failure(self._contents, model, budget)

    def sample(
        self,
        n: int,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
        failed: bool = False,
        seed: int | np.random.Generator | None = None,
    ) -> list[list[Hashable]]:
        """`n` exact samples of the parts that are up, given that the event holds, or given that it has `failed`.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> [len(up) for up in ring.sample(3, q=1e-20, failed=True, seed=1)]
        [2, 2, 2]
        """
        from . import states

        model = self._variables.failing(p, q, node_p, node_q)
        with Budget() as budget:
            return states.sample(self._contents, model, n, failed, seed, budget)

    def given(self, up: Any = (), down: Any = ()) -> Diagram:
        """The diagram of the event once some parts are known to be `up` and some `down`; each is one part or a list.

        >>> import networkx as nx, reldd
        >>> ring = reldd.compile(nx.cycle_graph(4))
        >>> ring.given(down=(0, 1)).probability(p=0.5).reliability
        0.125
        """
        from . import states

        variables = self._variables
        up, down = (variables.some_parts(() if names is None else names) for names in (up, down))
        known = states.check_known(variables, self._event, up, down)
        (manager, node), event, budget = self._rooted, derived.given(self._event, up, down), Budget()
        if known:
            with manager.making_nodes(budget):
                node = manager.restricted(node, {variables.levels[part]: known[part] for part in known}, budget)
        return Diagram(states.conditioned(variables, known), event, root=Root(manager, node), method=self._method)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the diagram, its network and its event to a file for `reldd.load`, all at once or not at all."""
        from .storage.archive import Saved, write

        write(Saved(self._contents, self._method, self.stats), path)

    def to_dot(self) -> str:
        """The diagram in Graphviz's language. A solid arrow is followed if the part works, a dashed one if not."""
        return display.dot(self._table, self._variables)

    def __and__(self, other: Diagram) -> Diagram:
        return self._combine("and", other) if isinstance(other, Diagram) else NotImplemented

    def __or__(self, other: Diagram) -> Diagram:
        return self._combine("or", other) if isinstance(other, Diagram) else NotImplemented

    def __invert__(self) -> Diagram:
        root = None if self._root is None else self._root._replace(node=~self._root.node)
        table = None if self._known_table is None else self._known_table.negated()
        return Diagram(self._variables, ~self._event, root=root, table=table)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Diagram):
            return NotImplemented
        try:
            return bool(self.bdd == self._adopt(other))
        except InputError:
            return False

    def __bool__(self) -> NoReturn:
        raise InputError("a diagram is neither true nor false: write a & b, a | b and ~a in place of and, or and not")

    def __repr__(self) -> str:
        return f"<Diagram of {self.size:,} nodes over {len(self._variables.parts):,} variables>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_root": None, "_known_table": self._table}  # a manager's nodes cannot be pickled

    def _repr_html_(self) -> str:
        return display.summary(self._table, self._variables, self.event)

    @property
    def _contents(self) -> Contents:
        return Contents(self._table, self._variables, self._event)

    @property
    def _table(self) -> NodeTable:
        if self._known_table is None:
            self._known_table = read_back(self._rooted, len(self._variables.parts), Budget())
        return self._known_table

    @property
    def _rooted(self) -> Root:
        if self._root is None:
            budget, table = Budget(), self._table
            managers.check_depth(int(np.count_nonzero(table.widths)))
            manager = managers.new_bdd(table.variables, budget, table.pairs, kept=True)
            self._root = Root(manager, emit_table(manager, table, budget))
        return self._root

    def _result(self, pair: tuple[Any, Any], budget: Budget) -> Result:
        stats = budget.stats(width=self.stats.get("width"), states=self.stats.get("states", 0), nodes=self.size)
        stats["manager"] = managers.name()
        return Result(*pair, backend="bdd", method=self._method, stats=stats)

    def _minimal(self, of: str, max_size: int | None, budget: Budget) -> Family:
        with budget:
            table = cuts.minimal_sets(self._contents, of, max_size, budget)
        event = derived.MinimalSetWorks(self._event, of=of, max_size=max_size)
        return Family(self._variables, table, event, stats=budget.stats(nodes=table.size))

    def _combine(self, operation: Literal["and", "or"], other: Diagram) -> Diagram:
        theirs = self._adopt(other)
        if len(self._variables.parts) > managers.MOST_LEVELS:
            managers.check_depth(sum(width > 0 for width in self.widths + other.widths))
        (manager, ours), budget = self._rooted, Budget()
        with manager.making_nodes(budget):
            root = Root(manager, manager.combined(operation, ours, theirs, budget))
        event = self._event & other._event if operation == "and" else self._event | other._event
        return Diagram(self._variables, event, root=root)

    def _adopt(self, other: Diagram) -> Node:
        """Another diagram's function in this one's manager."""
        self._variables.check_same(other._variables.structure, other._variables.has_nodes)
        manager = self._rooted.manager
        if other._root and other._root.manager is manager and other._variables.parts == self._variables.parts:
            return other._root.node
        level_of = {part: level for level, part in enumerate(self._variables.parts)}
        return emit_table(manager, other._table, Budget(), [level_of[part] for part in other._variables.parts])


def contents_of(diagram: Diagram | Family) -> Contents:
    """For the rest of the package, which works with part numbers where users have names."""
    return diagram._contents


def variables_of(diagram: Diagram) -> Variables:
    """As `contents_of(diagram).variables`, without reading a combined diagram back from its manager."""
    return diagram._variables


def manager_of(diagram: Diagram) -> Manager:
    return diagram._rooted.manager


def in_order_of(diagram: Diagram, variables: Variables, budget: Budget, manager: Manager | None = None) -> Diagram:
    """The same diagram, with its variables in another order."""
    table = diagram._table
    if manager is None:
        managers.check_depth(int(np.count_nonzero(table.widths)))
        manager = managers.new_bdd(table.variables, budget, table.pairs, kept=True)
    node = emit_table(manager, table, budget, [variables.levels[part] for part in diagram._variables.parts])
    return Diagram(variables, diagram._event, root=Root(manager, node), method=diagram._method, stats=diagram.stats)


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
        layout: Variables,
        table: NodeTable,
        event: Event,
        *,
        root: Root | None = None,
        stats: dict[str, Any] | None = None,
    ) -> None:
        """`table` is zero-suppressed. `event` holds when all the parts of some set work."""
        self._variables, self._table, self._event, self._root = layout, table, event, root
        self.stats: dict[str, Any] = (stats or {}) | {"manager": managers.name()}

    @property
    def zdd(self) -> Any:
        """The function of `dd.cudd_zdd` or `oxidd.zbdd`, as `stats["manager"]` says. `x3` stands for `variables[3]`."""
        if self._root is None:
            budget, table = Budget(), self._table
            manager = managers.new_zdd(np.flatnonzero(table.widths).tolist(), budget, kept=True)
            self._root = Root(manager, emit_table(manager, table, budget))
        return self._root.node

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The part that each level stands for, from the top down."""
        return self._variables.names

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

    def count_by_part(self, kind: str | None = None) -> Mapping[Hashable, int]:
        """The exact number of sets that hold each link, or other part, most first. `kind` is that of `importance`.

        >>> import networkx as nx, reldd
        >>> reldd.paths(nx.complete_graph(4), 0, 3).count_by_part()[1, 0]
        2
        """
        return counts.by_part(self._table, self._variables, kind)

    def count_by_node(self) -> dict[Hashable, int]:
        """The exact number of sets that hold each node or one of its links, most first.

        Divided by `count()`, that is the node's share of the paths or journeys: its betweenness for this pair of ends,
        which Nakahata et al. propose in section 5 as a use of the journey ZDD. See docs/journeys.md.

        >>> import networkx as nx, reldd
        >>> reldd.paths(nx.complete_graph(4), 0, 3).count_by_node()
        {0: 5, 3: 5, 1: 3, 2: 3}
        """
        return counts.by_node(self._table, self._variables)

    def to_frame(self) -> Any:
        """A pandas DataFrame with the `size` and the `parts` of each set, smallest first."""
        Limits().check(self._count * _BYTES_FOR_A_ROW)
        return Table(("size", "parts"), [(len(parts), parts) for parts in self], indexed=False).to_frame()

    def to_geoframe(self) -> Any:
        """`to_frame()` as a GeoDataFrame, with the lines and points of each set. Needs `reldd[gis]`."""
        Limits().check(self._count * _BYTES_FOR_A_ROW * 10)
        parts = (sorted(self._variables.parts[level] for level in each) for each in zdd.sets_by_size(self._table))
        return geoframe(self, Geometry(self._variables.structure).shapes(parts))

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

        >>> import networkx as nx, reldd
        >>> reldd.paths(nx.cycle_graph(4), 0, 2).supersets().probability(p=0.5).reliability
        0.4375

        The two kinds are Methods B and Z of Nakahata et al.; see docs/journeys.md.
        """
        if kind not in ("bdd", "zdd"):
            raise InputError(f"kind is {kind!r}; write 'bdd' for a Diagram or 'zdd' for a Family")
        if self._variables.structure.network.segments and not isinstance(self._event, derived.Derived):
            raise UnsupportedError(
                "on a network with devices a route also fails with the other parts of its segments; "
                "reldd.compile(G, Reaches(...)) or with a Journey gives the diagram that counts those"
            )
        with Budget(max_memory, timeout, progress=progress) as budget:
            if kind == "zdd":
                table = supersets_as_zdd(self._table, range(self._table.variables), budget)
                return Family(self._variables, table, self._event, stats=budget.stats(nodes=table.size))
            table = supersets_as_bdd(self._table, budget)
            stats = budget.stats(width=self.stats.get("width"), nodes=table.size)
            return Diagram(self._variables, self._event, table=table, method="superset-bdd", stats=stats)

    def __iter__(self) -> Iterator[frozenset[Hashable]]:
        name_of = self._variables.names.__getitem__
        return (frozenset(map(name_of, levels)) for levels in zdd.sets_by_size(self._table))

    def __contains__(self, parts: object) -> bool:
        if not isinstance(parts, Iterable) or isinstance(parts, str):
            return False
        try:
            return zdd.has_set(self._table, {self._variables.levels[self._variables.part(name)] for name in parts})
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
        return vars(self) | {"_root": None}  # a manager's nodes cannot be pickled

    @property
    def _contents(self) -> Contents:
        return Contents(self._table, self._variables, self._event)

    @cached_property
    def _count(self) -> int:
        return zdd.count_sets(self._table)
