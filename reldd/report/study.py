"""What the sections of a report share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from reldd.api.compiler import compile
from reldd.diagram.objects import Diagram
from reldd.errors import HardLimitError, TooLargeError, UnsupportedError
from reldd.model.events import Event
from reldd.model.results import Result
from reldd.model.structure import Model
from reldd.plot.maps import Map
from reldd.runtime.budget import Budget

if TYPE_CHECKING:
    import networkx as nx


@dataclass
class Study:
    graph: nx.Graph
    event: Event
    words: str  # completes "the probability that ..."
    failures: dict[str, Any]  # as for `reldd.reliability`
    model: Model
    result: Result
    limits: dict[str, Any]  # for each section on its own

    @cached_property
    def map(self) -> Map:
        return Map(self.model.network)

    @property
    def diagram(self) -> Diagram:
        if isinstance(self._compiled, Exception):
            raise self._compiled
        return self._compiled

    @contextmanager
    def budget(self, what: str) -> Iterator[Budget]:
        """The limits for one piece of work, which a refusal calls `what`."""
        try:
            with Budget(**self.limits) as budget:
                yield budget
        except TooLargeError as error:
            advice = "" if isinstance(error, HardLimitError) else "a larger --timeout or --max-memory may bring it in"
            raise TooLargeError(error.need.replace("this question", what), advice) from None

    @cached_property
    def _compiled(self) -> Diagram | Exception:
        """A failure is kept too, so that only one section waits for it."""
        nodes, dependencies = bool(self.model.unreliable_nodes.any()), self.failures.get("dependencies")
        try:
            with self.budget("the diagram"):
                return compile(self.graph, self.event, nodes=nodes, dependencies=dependencies, **self.limits)
        except (TooLargeError, UnsupportedError) as error:
            return error.with_traceback(None)
