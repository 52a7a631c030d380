"""Events: what it means for a network to do its job.

Users write events with their own names for nodes. `bind` gives an event of the same class in which every node is a
number, every set of nodes a rising tuple, and every default filled in. Backends see only those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Number
from typing import Any, ClassVar, NoReturn, Self, TypeGuard

from reldd.errors import InputError
from reldd.runtime.user_warning import warn

from .lengths import check_limit, ruler
from .network import Network, settled

_DEEPEST = 60  # every backend recurses through an event


class Statement:
    """What events and quantities share: they name nodes, and they print as they were written."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _node_sets: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in self._node_sets:
            nodes = getattr(self, name)
            if isinstance(nodes, Mapping) and nodes and all(isinstance(value, Number) for value in nodes.values()):
                warn(
                    f"{name} is a mapping to numbers, but {type(self).__name__} ignores the numbers and counts each "
                    f"key as one node; if that is meant, write list({name})"
                )
            object.__setattr__(self, name, settled(nodes))

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={value!r}" if field.kw_only else repr(value)
            for field in fields(self)
            if (value := getattr(self, field.name)) is not None and not (field.kw_only and value == field.default)
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _bind(self, network: Network) -> Self:
        raise NotImplementedError


class Event(Statement):
    """Something that holds or not once each part has worked or failed. Combine events with `&`, `|` and `~`."""

    def __and__(self, other: Event) -> Event:
        return And(_operands(And, self, other))

    def __or__(self, other: Event) -> Event:
        return Or(_operands(Or, self, other))

    def __invert__(self) -> Event:
        return self.operand if isinstance(self, Not) else Not(self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "an event is neither true nor false: write a & b, a | b and ~a in place of and, or and not, "
            "and (quantity >= 2) & (quantity <= 5) in place of 2 <= quantity <= 5"
        )


@dataclass(frozen=True, repr=False)
class Connected(Event):
    """The terminals, by default all nodes, are in one component of an undirected network.

    A failed terminal makes the event fail, unless `surviving` excuses it.
    """

    terminals: Any = None
    _: KW_ONLY
    surviving: bool = False

    _node_sets = ("terminals",)

    def _bind(self, network: Network) -> Self:
        if network.directed:
            raise InputError(
                "Connected needs an undirected network; on a directed one ask Reaches(source, targets, every=True)"
            )
        if self.terminals is None:
            return replace(self, terminals=tuple(range(len(network.nodes))))
        return replace(self, terminals=some_nodes(network, self.terminals, "terminals"))


@dataclass(frozen=True, repr=False)
class Reaches(Event):
    """The source reaches some target, or `every` one, following the direction of links.

    With `within`, only paths of at most that length count. `length` names the attribute of the links that is added up;
    without it, links are counted.
    """

    source: Any
    targets: Any
    _: KW_ONLY
    every: bool = False
    within: Any = None
    length: str | None = None

    _node_sets = ("targets",)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_limit(self.within, self.length)

    def _bind(self, network: Network) -> Self:
        _check_lengths(self, network)
        return replace(self, source=network.node(self.source), targets=some_nodes(network, self.targets, "targets"))


@dataclass(frozen=True, repr=False)
class Service(Statement):
    """A statement about servers and their clients, who by default are all other nodes."""

    servers: Any
    clients: Any = None

    _node_sets = ("servers", "clients")

    def _bind(self, network: Network) -> Self:
        servers = some_nodes(network, self.servers, "servers")
        if self.clients is None:
            return replace(self, servers=servers, clients=tuple(sorted({*range(len(network.nodes))} - {*servers})))
        return replace(self, servers=servers, clients=network.node_set(self.clients))


@dataclass(frozen=True, repr=False)
class Served(Service, Event):
    """Each client, by default each other node, is reached by a working server.

    A failed client makes the event fail, unless `surviving` excuses it. `within` and `length` are those of `Reaches`.
    """

    _: KW_ONLY
    surviving: bool = False
    within: Any = None
    length: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_limit(self.within, self.length)

    def _bind(self, network: Network) -> Self:
        _check_lengths(self, network)
        return super()._bind(network)


@dataclass(frozen=True, repr=False)
class Journey(Event):
    """A path leads from source to target whose link times never fall (`hops="multi"`) or always rise (`"single"`).

    All its times lie within `start..deadline`, inclusive. A link's time is its attribute named by `time`; a link with
    the attributes `start` and `end` instead can be used from `start` until just before `end`.

    `delay` names the attribute with the time that a link takes to cross. A message then arrives that much after it
    leaves, it has to be at the next link by that link's time, and the `deadline` is on its arrival.
    """

    source: Any
    target: Any
    _: KW_ONLY
    hops: str = "multi"
    start: Any = None
    deadline: Any = None
    time: str = "time"
    delay: str | None = None

    def __post_init__(self) -> None:
        if self.hops not in ("multi", "single"):
            raise InputError(f"hops is {self.hops!r}; write 'multi' (times never fall) or 'single' (times always rise)")
        if self.delay is not None and not isinstance(self.delay, str):
            raise InputError(f"delay is {self.delay!r}; name the attribute of links that holds it, as in delay='delay'")

    def _bind(self, network: Network) -> Self:
        return replace(self, source=network.node(self.source), target=network.node(self.target))


@dataclass(frozen=True, repr=False)
class Junction(Event):
    operands: tuple[Event, ...]

    _symbol: ClassVar[str]

    def __repr__(self) -> str:
        return "(" + f" {self._symbol} ".join(map(repr, self.operands)) + ")"

    def _bind(self, network: Network) -> Self:
        return replace(self, operands=tuple(operand._bind(network) for operand in self.operands))


class And(Junction):
    _symbol = "&"


class Or(Junction):
    _symbol = "|"


@dataclass(frozen=True, repr=False)
class Not(Event):
    operand: Event

    def __repr__(self) -> str:
        return f"~{self.operand!r}"

    def _bind(self, network: Network) -> Self:
        return replace(self, operand=self.operand._bind(network))


def bind(event: Event | None, network: Network) -> Event:
    """The event in terms of node numbers. No event means that every node is connected."""
    if event is None:
        event = Connected()
    if not isinstance(event, Event):
        raise InputError(
            f"{event!r} is not an event; write one such as Connected(['a', 'b']), compare a quantity as in "
            "ServedClients('a') >= 3, and pass probabilities by name, as in p=0.99"
        )
    layer = [event]
    for _ in range(_DEEPEST):
        layer = [inner for outer in layer for inner in _inside(outer)]
    if layer:
        raise InputError(f"the event nests &, | and ~ over {_DEEPEST} deep; write it flatter, or combine diagrams")
    return event._bind(network)


def atoms(event: Event) -> Iterator[Event]:
    """The events that `&`, `|` and `~` have combined into this one."""
    for inner in _inside(event):
        yield from atoms(inner)
    if not _inside(event):
        yield event


def has_journey(statement: Statement) -> bool:
    return isinstance(statement, Event) and any(isinstance(atom, Journey) for atom in atoms(statement))


def is_limited(statement: Statement) -> TypeGuard[Reaches | Served]:
    return isinstance(statement, Reaches | Served) and statement.within is not None


def has_limit(statement: Statement) -> bool:
    return isinstance(statement, Event) and any(map(is_limited, atoms(statement)))


def why_only_search(statement: Statement) -> str | None:
    """Why neither simplification nor a tree decomposition applies, if that is so."""
    if has_journey(statement):
        return "journeys need frontier search"
    return "a limit on length needs frontier search" if has_limit(statement) else None


def some_nodes(network: Network, names: object, role: str) -> tuple[int, ...]:
    nodes = network.node_set(names)
    if not nodes:
        raise InputError(f"the set of {role} is empty; name at least one node")
    return nodes


def _check_lengths(event: Reaches | Served, network: Network) -> None:
    if event.within is not None:
        ruler(network, event.within, event.length)


def _inside(event: Event) -> tuple[Event, ...]:
    return event.operands if isinstance(event, Junction) else (event.operand,) if isinstance(event, Not) else ()


def _operands(kind: type[Junction], *events: Event) -> tuple[Event, ...]:
    """Flatten `a & b & c`, so that a long chain of events needs no deep recursion."""
    for event in events:
        if not isinstance(event, Event):
            raise InputError(f"{event!r} is not an event; put each comparison in brackets, as in (a >= 2) & (b < 5)")
    return tuple(part for event in events for part in (event.operands if isinstance(event, kind) else (event,)))
