"""Events that only diagrams have, and what can be told from a diagram's event without looking at its nodes."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NoReturn

from reldd.errors import InputError

from .events import Connected, Event, Junction, Not, Statement
from .network import Network, Several
from .quantities import Components, UnservedDemand
from .structure import Structure


@dataclass(frozen=True, repr=False)
class Derived(Event):
    operand: Event

    def _bind(self, network: Network) -> NoReturn:
        raise InputError(f"{type(self).__name__} only records how a diagram was made; ask that diagram itself")


@dataclass(frozen=True, repr=False)
class Given(Derived):
    """The operand, with some parts known to be up and some known to be down."""

    _: KW_ONLY
    up: tuple[Any, ...] = ()
    down: tuple[Any, ...] = ()


@dataclass(frozen=True, repr=False)
class MinimalSetWorks(Derived):
    """All the parts of one of the operand's minimal cuts or paths work."""

    _: KW_ONLY
    of: str
    max_size: int | None = None


def given(event: Event, up: tuple[int, ...], down: tuple[int, ...]) -> Given:
    """One `Given` on top of another is merged with it, so that a long chain needs no deep recursion."""
    if isinstance(event, Given):
        return Given(event.operand, up=tuple(sorted({*event.up, *up})), down=tuple(sorted({*event.down, *down})))
    return Given(event, up=up, down=down)


def fixed_parts(event: Event) -> dict[int, bool]:
    """The parts that `given` has settled, and whether each is up."""
    if isinstance(event, Junction):
        first, *others = map(fixed_parts, event.operands)
        return {part: up for part, up in first.items() if all(other.get(part) == up for other in others)}
    if isinstance(event, Given):
        return fixed_parts(event.operand) | dict.fromkeys(event.up, True) | dict.fromkeys(event.down, False)
    return fixed_parts(event.operand) if isinstance(event, Not | Derived) else {}


def with_names(bound: Any, structure: Structure) -> Any:
    """A bound event or quantity with the user's names in place of numbers."""
    nodes = structure.network.nodes

    def named(numbers: tuple[int, ...]) -> Several:
        return Several(nodes[node] for node in numbers)

    if isinstance(bound, Components):
        return Components(*map(named, bound.touching), avoiding=named(bound.avoiding))
    if isinstance(bound, UnservedDemand):
        return UnservedDemand(named(bound.servers), {nodes[node]: each for node, each in bound.demand}, unit=bound.unit)
    changes: dict[str, Any] = {name: named(getattr(bound, name)) for name in bound._node_sets}
    for name, value in vars(bound).items():
        if isinstance(value, Statement):
            changes[name] = with_names(value, structure)
        elif name == "operands":
            changes[name] = tuple(with_names(operand, structure) for operand in value)
        elif name in ("source", "target"):
            changes[name] = nodes[value]
        elif name in ("up", "down"):
            changes[name] = tuple(map(structure.name_of, value))
    if isinstance(bound, Connected) and len(bound.terminals) == len(nodes):
        changes["terminals"] = None
    return replace(bound, **changes)
