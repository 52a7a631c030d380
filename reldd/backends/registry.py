"""Which backends there are, and what each can be told."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from reldd.errors import InputError, UnsupportedError
from reldd.model.bounds import IfNeeded

from .options import Options

if TYPE_CHECKING:
    from reldd.model.events import Event
    from reldd.model.quantities import Quantity
    from reldd.model.results.reliability import Distribution, Result
    from reldd.model.structure import Model
    from reldd.runtime.budget import Budget


class Backend(Protocol):
    """A module with these three functions. Events and quantities come bound to the model's network."""

    def reliability(self, model: Model, event: Event, options: Options, budget: Budget) -> Result: ...

    def distribution(self, model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution: ...

    def expectation(self, model: Model, quantity: Quantity, options: Options, budget: Budget) -> float: ...


@dataclass(frozen=True)
class Entry:
    module: str
    methods: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


BACKENDS = {
    "auto": Entry("auto.backend", options=("order", "tolerance")),
    "bdd": Entry("bdd", ("direct", "superset-bdd", "superset-zdd"), ("order", "tolerance")),
    "stream": Entry("stream", ("direct",), ("order", "tolerance")),
    "treewidth": Entry("treewidth.backend", ("partitions", "two-tree"), ("decomposition", "tolerance")),
    "sampling": Entry(
        "sampling.backend",
        ("cluster-popping", "monte-carlo", "rare-event"),
        ("epsilon", "confidence", "samples", "seed", "executor"),
    ),
    "brute": Entry("brute", options=("tolerance",)),
}


def load_backend(name: str) -> Backend:
    return cast(Backend, import_module(f".{BACKENDS[name].module}", __package__))


def choose_backend(name: str, options: Options) -> Backend:
    """The backend that the user asked for, by name or through a method or decomposition that only it takes."""
    if not isinstance(name, str) or name not in BACKENDS:
        raise InputError(f"there is no backend {name!r}; choose from {', '.join(BACKENDS)}")
    if options.method is not None:
        owners = [owner for owner, entry in BACKENDS.items() if options.method in entry.methods]
        if not owners:
            methods = dict.fromkeys(method for entry in BACKENDS.values() for method in entry.methods)
            raise InputError(f"there is no method {options.method!r}; choose from {', '.join(methods)}")
        if name == "auto":
            name = "auto" if len(owners) > 1 else owners[0]
        elif name not in owners:
            raise UnsupportedError(f"method {options.method!r} belongs to backend {owners[0]!r}, not to {name!r}")
    if name == "auto" and options.decomposition is not None:
        name = "treewidth"
    for option, value in vars(options).items():
        if value is not None and not isinstance(value, IfNeeded) and option not in ("method", *BACKENDS[name].options):
            owners = [repr(owner) for owner, entry in BACKENDS.items() if option in entry.options]
            raise InputError(f"backend {name!r} takes no {option}; leave it out, or use backend {' or '.join(owners)}")
    return load_backend(name)
