"""What a plan can buy, as users write it. Each option is itself, however like another it is."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, SupportsFloat

from reldd.errors import InputError
from reldd.model.devices import Device
from reldd.model.probabilities import probability_pair
from reldd.model.rates import amount


@dataclass(frozen=True, eq=False, repr=False)
class Option:
    """Something that a plan can buy for its `cost`. Options of one `group` exclude each other.

    Results call it by its `name`, if it has one. The kinds are `NewLink`, `Harden`, `NewDevice` and `NewServer`.
    """

    _: KW_ONLY
    cost: Any = None
    group: Hashable = None
    name: str | None = None

    def __post_init__(self) -> None:
        if self.cost is None:
            raise InputError(f"{self!r} has no cost; give it one with cost=, 0 if it is free")
        amount(self.cost, f"the cost of {self!r}")
        if not isinstance(self.group, Hashable):
            raise InputError(
                f"{self!r}: a group is one name or number, which the options that exclude each other share"
            )

    def __repr__(self) -> str:
        values = {field: getattr(self, field.name) for field in fields(self)}
        named = {field.name: value for field, value in values.items() if field.kw_only and value is not None}
        named |= named.pop("attributes", {})
        shown = [repr(value) for field, value in values.items() if not field.kw_only]
        return f"{type(self).__name__}({', '.join([*shown, *(f'{key}={value!r}' for key, value in named.items())])})"

    def _check_failures(self, given: Mapping[str, Any]) -> None:
        has = {name for name in ("p", "q", "rate", "repair") if given.get(name) is not None}
        if has & {"p", "q"} and has & {"rate", "repair"}:
            raise InputError(f"{self!r} has both a probability and a rate or repair time; keep one of the two")
        for name in has:
            (probability_pair if name in "pq" else amount)(given[name], f"{name} of {self!r}")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class NewLink(Option):
    """A link between two nodes that exist, with these attributes: `p` or `q`, or `rate` and `repair`; a length; a
    `capacity`. Without a probability it takes the `p` or `q` of the question.

    On a network with devices it needs its own, or else it joins the segments at its ends. `devices` lists them, each
    with None for its link.

    >>> import reldd
    >>> tie = reldd.Device(None, "a", open=True)
    >>> reldd.NewLink("a", "b", cost=40, rate=0.1, repair=4, devices=[tie])
    NewLink('a', 'b', cost=40, rate=0.1, repair=4, devices=[Device(None, 'a', 'switch', open=True)])
    """

    u: Any
    v: Any
    _: KW_ONLY
    attributes: Mapping[str, Any]

    def __init__(
        self, u: Any, v: Any, *, cost: Any = None, group: Hashable = None, name: str | None = None, **attributes: Any
    ) -> None:
        vars(self).update(u=u, v=v, cost=cost, group=group, name=name, attributes=attributes)
        self.__post_init__()
        self._check_failures(attributes)
        devices = attributes.get("devices", ())
        if not isinstance(devices, list | tuple) or not all(isinstance(each, Device) for each in devices):
            raise InputError(f"{self!r}: devices must be a list, such as [Device(None, {u!r}, open=True)]")


@dataclass(frozen=True, eq=False, repr=False)
class Harden(Option):
    """A link, node or shared risk fails less, or is mended sooner: it gets this `p` or `q`, or `rate` or `repair`.

    Two options for one part exclude each other, unless one gives only its rate and the other only its repair time.

    >>> import reldd
    >>> reldd.Harden(("a", "b"), cost=12.5, q=1e-5).part
    ('a', 'b')
    """

    part: Any
    _: KW_ONLY
    p: SupportsFloat | None = None
    q: SupportsFloat | None = None
    rate: SupportsFloat | None = None
    repair: SupportsFloat | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.p is self.q is self.rate is self.repair is None:
            raise InputError(f"{self!r} changes nothing; give the part's new p or q, or its new rate or repair time")
        if self.p is not None and self.q is not None:
            raise InputError(f"{self!r} has both p and q; keep one")
        self._check_failures(vars(self))


@dataclass(frozen=True, eq=False, repr=False)
class NewDevice(Option):
    """A breaker, fuse, switch or valve. It takes the place of any at the same end, as when a switch is automated.

    >>> import reldd
    >>> reldd.NewDevice(reldd.Device(("a", "b"), "a", time=0.05), cost=9)
    NewDevice(Device(('a', 'b'), 'a', 'switch', time=0.05), cost=9)
    """

    device: Device

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.device, Device):
            raise InputError(f"{self!r} holds no device; write NewDevice(Device(link, node), cost=...)")


@dataclass(frozen=True, eq=False, repr=False)
class NewServer(Option):
    """A node becomes a server. If it was a client it stays one, which is served while it works.

    In a flow it gives no more than its `supply`, which may have levels, and by default any amount.

    >>> import reldd
    >>> reldd.NewServer("Oslo", cost=300, group="north")
    NewServer('Oslo', cost=300, group='north')
    """

    node: Any
    _: KW_ONLY
    supply: Any = None
