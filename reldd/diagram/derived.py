"""Events that only diagrams have, and what can be told from a diagram's event without looking at its nodes."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

from reldd.errors import InputError
from reldd.model.events import Connected, Event, Journey, Junction, Not, Reaches, Served, Statement
from reldd.model.network import Several
from reldd.model.quantities import Comparison, Components, ServedClients

if TYPE_CHECKING:
    from reldd.model.network import Network
    from reldd.model.structure import Structure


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


def surely_monotone(event: Event, nodes_fail: bool) -> bool:
    """Whether its form alone shows that no repair can make the event fail."""
    if isinstance(event, Junction):
        return all(surely_monotone(operand, nodes_fail) for operand in event.operands)
    if isinstance(event, Given):
        return surely_monotone(event.operand, nodes_fail)
    if isinstance(event, Connected | Served):
        return not (event.surviving and nodes_fail)
    if isinstance(event, Comparison):
        return isinstance(event.quantity, ServedClients) and event.relation in (">", ">=")
    return isinstance(event, Reaches | Journey | MinimalSetWorks)


def with_names(bound: Any, structure: Structure) -> Any:
    """A bound event or quantity with the user's names in place of numbers."""
    nodes = structure.network.nodes

    def named(numbers: tuple[int, ...]) -> Several:
        return Several(nodes[node] for node in numbers)

    if isinstance(bound, Components):
        return Components(*map(named, bound.touching), avoiding=named(bound.avoiding))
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
