"""What every backend is told."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from reldd.model.bounds import checked_tolerance


@dataclass(frozen=True)
class Options:
    """The user's choices for a backend, None where the choice is left to it."""

    method: str | None = None
    order: Iterable[Any] | None = None
    decomposition: Any = None
    epsilon: float | None = None
    confidence: float | None = None
    samples: int | None = None
    seed: int | None = None
    executor: Any = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", checked_tolerance(self.tolerance))
