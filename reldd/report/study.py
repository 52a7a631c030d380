"""What the sections of a report share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from reldd.diagram.variables import Variables
from reldd.errors import HardLimitError, TooLargeError
from reldd.model.events import Event
from reldd.model.results import Result
from reldd.model.structure import Model
from reldd.plot.maps import Map
from reldd.runtime.budget import Budget


@dataclass
class Study:
    event: Event  # bound
    words: str  # completes "the probability that ..."
    failures: dict[str, Any]  # as for `reldd.reliability`
    model: Model
    result: Result
    tolerance: float | None
    limits: dict[str, Any]  # for each section on its own

    @cached_property
    def map(self) -> Map:
        return Map(self.model.network)

    @cached_property
    def variables(self) -> Variables:
        return Variables.of_all(self.model.structure, bool(self.model.unreliable_nodes.any()))

    @contextmanager
    def budget(self, subject: str) -> Iterator[Budget]:
        """The limits for one piece of work, which a refusal calls its `subject`."""
        try:
            with Budget(**self.limits) as budget:
                budget.subject = subject
                yield budget
        except TooLargeError as error:
            advice = "" if isinstance(error, HardLimitError) else "a larger --timeout or --max-memory may bring it in"
            raise TooLargeError(error.need, advice) from None
