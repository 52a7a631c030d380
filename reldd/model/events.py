"""Events: what it means for a network to do its job.

Users write events with their own names for nodes. `bind` gives an event of the same class in which every node is a
number, every set of nodes a rising tuple, and every default filled in. Backends see only those.

An event carries its own facts, as the members of `Statement` and `Event` that begin with `_`. Their defaults are the
cautious ones, so a new event needs only its fields and a spec.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Number
from typing import Any, ClassVar, NoReturn, Self, TypeGuard

from reldd.errors import InputError, UnsupportedError
from reldd.runtime.user_warning import warn

from .lengths import check_limit, ruler
from .network import Network, Several, settled
from .scenario import Scenario
from .structure import Structure

_DEEPEST = 60  # every backend recurses through an event


class Statement:
    """What events and quantities share: they name nodes, and they print as they were written."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _node_sets: ClassVar[tuple[str, ...]] = ()  # the fields that hold a set of nodes
    _node_fields: ClassVar[tuple[str, ...]] = ()  # and those that hold one node
    # In a saved diagram: the name of the kind, by default the class's, and the format version that brought it or a
    # field. A field that came later is written only where it is not None.
    _saved_as: ClassVar[str]
    _saved_since: ClassVar[int] = 2
    _later_fields: ClassVar[Mapping[str, int]] = {}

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
        sets = {name: some_nodes(network, getattr(self, name), name) for name in self._node_sets}
        return replace(self, **{name: network.node(getattr(self, name)) for name in self._node_fields}, **sets)

    def _with_names(self, structure: Structure) -> Self:
        """The opposite of `_bind`."""
        nodes = structure.network.nodes
        changes: dict[str, Any] = {name: Several(nodes[x] for x in getattr(self, name)) for name in self._node_sets}
        changes |= {name: nodes[getattr(self, name)] for name in self._node_fields}
        changes |= {name: x._with_names(structure) for name, x in vars(self).items() if isinstance(x, Statement)}
        return replace(self, **changes)

    def _with_servers(self, network: Network, supply: Mapping[int, Any]) -> Self:
        """Bound, with these servers too and what each can give. One that has no servers stays as it is."""
        inner = {name: x._with_servers(network, supply) for name, x in vars(self).items() if isinstance(x, Statement)}
        return replace(self, **inner) if inner else self

    def _named(self, node_count: int) -> set[int]:
        """The nodes that matter for their own sake. Any other only carries paths."""
        named = {getattr(self, name) for name in self._node_fields}
        return named.union(*(getattr(self, name) for name in self._node_sets)) or set(range(node_count))

    def _seen_down(self, node_count: int) -> set[int]:
        """The nodes for which it may matter whether they are down or only cut off from all others."""
        return self._named(node_count)

    @property
    def _only_search(self) -> str | None:
        """Why neither simplification nor a tree decomposition applies. None if only who reaches whom matters."""
        return f"{type(self).__name__} needs frontier search"

    def _undefined(self) -> UnsupportedError:
        return UnsupportedError(f"{type(self).__name__} does not say what it means in one scenario")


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

    @property
    def _inside(self) -> tuple[Event, ...]:
        """The events that this one combines."""
        return ()

    def _holds_in(self, scenario: Scenario) -> bool:
        raise self._undefined()

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        """Whether its form shows that it keeps this truth value after any repair, if these nodes can fail."""
        return False


@dataclass(frozen=True, repr=False)
class Connected(Event):
    """The terminals, by default all nodes, are in one component of an undirected network.

    A failed terminal makes the event fail, unless `surviving` excuses it.
    """

    terminals: Any = None
    _: KW_ONLY
    surviving: bool = False

    _node_sets, _saved_as, _saved_since, _only_search = ("terminals",), "connected", 1, None

    def _bind(self, network: Network) -> Self:
        if network.directed:
            raise InputError(
                "Connected needs an undirected network; on a directed one ask Reaches(source, targets, every=True)"
            )
        if self.terminals is None:
            return replace(self, terminals=tuple(range(len(network.nodes))))
        return super()._bind(network)

    def _with_names(self, structure: Structure) -> Self:
        everyone = len(self.terminals) == len(structure.network.nodes)
        return replace(self, terminals=None) if everyone else super()._with_names(structure)

    def _seen_down(self, node_count: int) -> set[int]:
        return set(self.terminals if self.surviving else self.terminals[:1])

    def _holds_in(self, scenario: Scenario) -> bool:
        terminals = scenario.counted(self.terminals, self.surviving)
        return not terminals or terminals <= scenario.reached([min(terminals)])

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return truth and (not self.surviving or failing.isdisjoint(self.terminals))


class _Limited(Statement):
    """Only paths `within` a total `length` count."""

    within: Any
    length: str | None

    _saved_since = 1
    _later_fields: ClassVar = {"within": 2, "length": 2}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_limit(self.within, self.length)

    def _bind(self, network: Network) -> Self:
        if self.within is not None:
            ruler(network, self.within, self.length)
        return super()._bind(network)

    @property
    def _only_search(self) -> str | None:
        return None if self.within is None else "a limit on length needs frontier search"


@dataclass(frozen=True, repr=False)
class Reaches(_Limited, Event):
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

    _node_sets, _node_fields, _saved_as = ("targets",), ("source",), "reaches"

    def _seen_down(self, node_count: int) -> set[int]:
        return {self.source}

    def _holds_in(self, scenario: Scenario) -> bool:
        reached = scenario.near([self.source], self.within, self.length)
        return (all if self.every else any)(target in reached for target in self.targets)

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return truth


@dataclass(frozen=True, repr=False)
class Service(Statement):
    """A statement about servers and their clients, who by default are all other nodes."""

    servers: Any
    clients: Any = None

    _node_sets = ("servers", "clients")

    def _bind(self, network: Network) -> Self:
        servers = some_nodes(network, self.servers, "servers")
        if self.clients is None:
            return replace(self, servers=servers, clients=network.others(servers))
        return replace(self, servers=servers, clients=network.node_set(self.clients))

    def _with_servers(self, network: Network, supply: Mapping[int, Any]) -> Self:
        vars(more := copy(self))["servers"] = tuple(sorted({*self.servers, *supply}))
        return more

    def _seen_down(self, node_count: int) -> set[int]:
        return {*self.servers, *(self.clients if getattr(self, "surviving", False) else ())}


@dataclass(frozen=True, repr=False)
class Served(_Limited, Service, Event):
    """Each client, by default each other node, is reached by a working server.

    A failed client makes the event fail, unless `surviving` excuses it. `within` and `length` are those of `Reaches`.
    """

    _: KW_ONLY
    surviving: bool = False
    within: Any = None
    length: str | None = None

    _saved_as = "served"

    def _holds_in(self, scenario: Scenario) -> bool:
        return scenario.counted(self.clients, self.surviving) <= scenario.near(self.servers, self.within, self.length)

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return truth and (not self.surviving or failing.isdisjoint(self.clients))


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

    _node_fields, _saved_as, _saved_since = ("source", "target"), "journey", 1
    _later_fields: ClassVar = {"delay": 2}
    _only_search = "journeys need frontier search"

    def __post_init__(self) -> None:
        if self.hops not in ("multi", "single"):
            raise InputError(f"hops is {self.hops!r}; write 'multi' (times never fall) or 'single' (times always rise)")
        if self.delay is not None and not isinstance(self.delay, str):
            raise InputError(f"delay is {self.delay!r}; name the attribute of links that holds it, as in delay='delay'")

    def _holds_in(self, scenario: Scenario) -> bool:
        return scenario.has_journey(self)

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return truth


class _Combination(Event):
    _saved_since = 1

    def _named(self, node_count: int) -> set[int]:
        return set().union(*(inner._named(node_count) for inner in self._inside))

    def _seen_down(self, node_count: int) -> set[int]:
        return set().union(*(inner._seen_down(node_count) for inner in self._inside))

    @property
    def _only_search(self) -> str | None:
        return next(filter(None, (inner._only_search for inner in self._inside)), None)


@dataclass(frozen=True, repr=False)
class Junction(_Combination):
    operands: tuple[Event, ...]

    _symbol: ClassVar[str]

    def __repr__(self) -> str:
        return "(" + f" {self._symbol} ".join(map(repr, self.operands)) + ")"

    def _bind(self, network: Network) -> Self:
        return replace(self, operands=tuple(operand._bind(network) for operand in self.operands))

    def _with_names(self, structure: Structure) -> Self:
        return replace(self, operands=tuple(operand._with_names(structure) for operand in self.operands))

    def _with_servers(self, network: Network, supply: Mapping[int, Any]) -> Self:
        return replace(self, operands=tuple(operand._with_servers(network, supply) for operand in self.operands))

    @property
    def _inside(self) -> tuple[Event, ...]:
        return self.operands

    def _holds_in(self, scenario: Scenario) -> bool:
        return (all if isinstance(self, And) else any)(operand._holds_in(scenario) for operand in self.operands)

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return all(operand._keeps(truth, network, failing) for operand in self.operands)


class And(Junction):
    _symbol, _saved_as = "&", "and"


class Or(Junction):
    _symbol, _saved_as = "|", "or"


@dataclass(frozen=True, repr=False)
class Not(_Combination):
    operand: Event

    _saved_as = "not"

    def __repr__(self) -> str:
        return f"~{self.operand!r}"

    def _bind(self, network: Network) -> Self:
        return replace(self, operand=self.operand._bind(network))

    @property
    def _inside(self) -> tuple[Event, ...]:
        return (self.operand,)

    def _holds_in(self, scenario: Scenario) -> bool:
        return not self.operand._holds_in(scenario)

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        return self.operand._keeps(not truth, network, failing)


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
        layer = [inner for outer in layer for inner in outer._inside]
    if layer:
        raise InputError(f"the event nests &, | and ~ over {_DEEPEST} deep; write it flatter, or combine diagrams")
    return event._bind(network)


def atoms(event: Event) -> Iterator[Event]:
    """The events that `&`, `|` and `~` have combined into this one."""
    for inner in event._inside:
        yield from atoms(inner)
    if not event._inside:
        yield event


def has_journey(statement: Statement) -> bool:
    return isinstance(statement, Event) and any(isinstance(atom, Journey) for atom in atoms(statement))


def is_limited(statement: Statement) -> TypeGuard[Reaches | Served]:
    return isinstance(statement, Reaches | Served) and statement.within is not None


def has_limit(statement: Statement) -> bool:
    return isinstance(statement, Event) and any(map(is_limited, atoms(statement)))


def some_nodes(network: Network, names: object, role: str) -> tuple[int, ...]:
    nodes = network.node_set(names)
    if not nodes:
        raise InputError(f"the set of {role} is empty; name at least one node")
    return nodes


def _operands(kind: type[Junction], *events: Event) -> tuple[Event, ...]:
    """Flatten `a & b & c`, so that a long chain of events needs no deep recursion."""
    for event in events:
        if not isinstance(event, Event):
            raise InputError(f"{event!r} is not an event; put each comparison in brackets, as in (a >= 2) & (b < 5)")
    return tuple(part for event in events for part in (event.operands if isinstance(event, kind) else (event,)))
