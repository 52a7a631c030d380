"""What a plan is to make least, as the *harm* that is left with each basket of purchases."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from reldd.backends import thresholds
from reldd.errors import InputWarning
from reldd.model.analysis import failing_nodes, is_monotone
from reldd.model.bounds import Span, down, up
from reldd.model.devices import Device
from reldd.model.events import Event
from reldd.model.plans.catalogue import Basket, Catalogue, Purchase
from reldd.model.quantities import FewestClients, Quantity, ServedClients, UnservedClients, UselessServers, subjects_of
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.results.outages import DOWN, FREQUENCY
from reldd.model.switching.faults import Faults
from reldd.model.switching.operation import FAULT, Operation
from reldd.model.switching.overlaps import MOST_TIMES
from reldd.model.switching.supply import Supply
from reldd.planner.built.asking import Asking
from reldd.questions import Average, EachNode, EachNodesInterruptions, Probability, Question
from reldd.runtime.arrays import Bools, Floats
from reldd.runtime.clock import clock

from .diagrams import Diagrams

NOTHING = Basket()


class Objective:
    """An event's unreliability, or a quantity's mean. The harm of one that should be large is what it lacks of `best`.

    It lives as long as its plan, and each use gives it a `planner`. One harm takes about so many `seconds`.
    """

    planner: Asking

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.is_event = catalogue, isinstance(catalogue.statement(NOTHING), Event)
        self.seconds = thresholds.SECONDS_PER_PLAN + thresholds.SECONDS_PER_PLAN_AND_PART * catalogue.whole.part_count
        self.diagrams: Diagrams | None = None
        self._may_compile, self._least_seconds = not catalogue.by_rates, self.seconds
        self.stats: dict[str, Any] = {}  # of the last question
        self._known: dict[Basket, Span] = {}
        self._series: dict[Any, Any] = {}

    @cached_property
    def best(self) -> float | None:
        quantity = self.catalogue.statement(range(len(self.catalogue)))
        rises = isinstance(quantity, Quantity) and quantity._trend(set()) > 0
        return quantity._most(self.catalogue.whole.network) if rises else None

    def figure(self, harm: float) -> float:
        """The user's own, or back."""
        return harm if self.best is None else self.best - harm

    def statement(self, basket: Iterable[int] = NOTHING) -> Any:
        """Clients are counted where they are lost, which keeps the digits of a small harm."""
        statement = self.catalogue.statement(list(basket))
        is_served = isinstance(statement, ServedClients)
        return UnservedClients(statement.servers, statement.clients) if is_served else statement

    @property
    def is_turned(self) -> bool:
        """Whether the harm falls as the mean of its statement rises."""
        return self.best is not None and not isinstance(self.statement(), UnservedClients)

    def harm(self, basket: Basket) -> Span:
        if basket not in self._known:
            started = clock.now()
            with warnings.catch_warnings():  # the notes on the network as it is will do
                if basket:
                    warnings.simplefilter("ignore", InputWarning)
                harm = self._asked(basket)
            if basket and (limit := self.stats.pop("stopped_by", None)) in ("timeout", "max_memory"):
                raise self.planner.budget.refusal(f"a larger {limit}")  # such wide bounds would spoil the proof
            self._known[basket] = harm
            if basket and self.diagrams is None:  # the first question also loads its kernels
                self.seconds = max(self._least_seconds, 0.7 * self.seconds + 0.3 * (clock.now() - started))
        return self._known[basket]

    def harms(self, baskets: Bools) -> Span:
        """For each row, which marks the purchases in a basket."""
        if self.diagrams is not None:
            return Span(*[self.diagrams.harms(baskets, self.planner.budget)] * 3)
        return Span(*np.reshape([self.harm(Basket(np.flatnonzero(row).tolist())) for row in baskets], (-1, 3)).T)

    def question(self, basket: Basket) -> Question[Any]:
        model, statement = self.catalogue.model(basket), self.statement(basket)
        if not self.is_event:
            return Average(model, statement)
        if self._series.get("of") != (model.structure, statement):  # plans that only harden share a decomposition
            self._series = {"of": (model.structure, statement)}
        return Probability(model, statement, series=self._series)

    def compile(self) -> None:
        """Get `diagrams`, if they serve all plans and are in reach."""
        if self._may_compile and not self.is_turned:
            self.diagrams = Diagrams.in_reach(self.catalogue, self.statement(), self.planner)
            self.seconds = self.diagrams.seconds if self.diagrams else self.seconds
        self._may_compile = False

    @cached_property
    def is_monotone(self) -> bool:
        """Whether no repair and no new server can add to the harm."""
        catalogue, statement = self.catalogue, self.statement()
        unreliable = np.maximum(catalogue.q, catalogue.model(range(len(catalogue))).q)[catalogue.whole.node_parts] > 0
        if any(x.server >= 0 for x in catalogue.purchases) and any(
            isinstance(subject, FewestClients | UselessServers) for subject in subjects_of(statement)
        ):
            return False
        structure = catalogue.model(NOTHING).structure
        if self.is_event:
            return is_monotone(statement, structure, unreliable)
        return bool(statement._trend(failing_nodes(structure, unreliable)))

    @cached_property
    def only_improves(self) -> bool:
        """Whether it is evident that no purchase does harm, whatever else is bought."""
        return self.is_monotone and all(map(self._is_harmless, self.catalogue.purchases))

    def unserved(self) -> Floats:
        """For each node, no less than the probability that it is cut off in the network as it is."""
        model = self.catalogue.model(NOTHING)
        table = self.planner.ask(EachNode.of(model, self.statement().servers))
        return np.array([table.intervals[node][1] for node in model.network.nodes])

    def devices_of(self, link: int) -> tuple[list[Device], list[Device]]:
        """At the ends of a planned link."""
        segments = self.catalogue.whole.network.segments
        tail, head = (segments.devices.get(end, []) if segments else [] for end in (2 * link, 2 * link + 1))
        return tail, head

    def _is_harmless(self, purchase: Purchase) -> bool:
        if self.catalogue.is_new_link(purchase.part):
            return not self.catalogue.has_segments or all(self.devices_of(purchase.part))
        return bool(purchase.part < 0 or purchase.failing.q <= self.catalogue.q[purchase.part])

    def _asked(self, basket: Basket) -> Span:
        if self.diagrams is not None:
            self.stats = {}
            return Span(*[self.diagrams.harms(self.catalogue.marked(basket)[None] > 0, self.planner.budget).item()] * 3)
        found = self.planner.ask(self.question(basket))
        self.stats = found.stats
        if self.is_event:
            return Span(*map(float, found._span(fails=True)))
        (low, high), mean = found.interval, float(found)
        if not self.is_turned:
            return Span(low, mean, high)
        return Span(*(max(self.figure(each), 0) for each in (high, mean, low)))


class Index(Objective):
    """SAIFI, or else the hours a year without service, summed over the nodes by their `weights`."""

    def __init__(self, catalogue: Catalogue, weights: Floats, counts_outages: bool, rules: Sequence[Any]) -> None:
        super().__init__(catalogue)
        self.weights, self.counts_outages, self.is_event = weights, counts_outages, False
        self._total = math.fsum(weights) or 1.0  # the first sum of a question is a mean
        self.switching, self.overlaps, self.momentary = rules
        self.best, self.is_monotone = None, True

    def question(self, basket: Basket) -> Question[Any]:
        catalogue, rules = self.catalogue, (self.switching, self.overlaps, self.momentary)
        model, rates = catalogue.model(basket), catalogue.rates(basket)
        asked = EachNodesInterruptions(model, self.statement(basket), rates, *rules, (self.weights / self._total,))
        is_plain = not catalogue.has_segments and self.overlaps and self.momentary is None
        return asked.at_once(model, rates * model.p) if is_plain else asked

    def unserved(self) -> Floats:
        self.harm(NOTHING)
        return self._unserved

    @cached_property
    def operation(self) -> Operation:
        """Of the network as it is."""
        return Operation(self.catalogue.model(NOTHING).structure, self.statement().servers)

    @cached_property
    def timed(self) -> list[Device]:
        """The devices whose time matters, in any plan."""
        every = self.catalogue.model(range(len(self.catalogue))).structure
        return [*self.operation.timed, *Operation(every, ()).timed]

    @cached_property
    def faults(self) -> Faults:
        """Of the network as it is."""
        operation = Operation(self.operation.structure, ())
        operation.devices = {0: self.timed}
        return Faults.of(self.catalogue.model(NOTHING), self.catalogue.rates(NOTHING), operation, self.switching)

    @cached_property
    def is_in_its_normal_state(self) -> bool:
        """Whether every client has a supply in every plan, so that no open point is ever taken to be closed."""
        catalogue, operation = self.catalogue, self.operation
        conducts = operation.conducts(FAULT)
        if any(x.device and x.device.open and conducts[x.end] for x in catalogue.purchases):
            return False
        supply = Supply(operation.segments, conducts, operation.servers)
        places = supply.place[catalogue.whole.first_node + np.array(self.statement().clients, np.int64)]
        out = np.flatnonzero(catalogue.p == 0).tolist()
        return bool((places < supply.supplied).all()) and all(map(catalogue.is_new_link, out))

    @cached_property
    def downtime_only_falls(self) -> bool:
        """Whether no purchase adds to any node's downtime. With overlaps, only plain stages make that evident."""
        closed = {device.time for device in self.timed if device.time}
        is_plain = len(closed) <= MOST_TIMES and all(device.p == 1 and not device.open for device in self.timed)
        evident = self.is_in_its_normal_state and (is_plain or not self.overlaps)
        return evident and all(map(self._is_harmless, self.catalogue.purchases))

    @cached_property
    def only_improves(self) -> bool:
        """A node that is out for less time can be interrupted more often."""
        return self.downtime_only_falls and not (self.counts_outages and self.overlaps)

    def _is_harmless(self, purchase: Purchase) -> bool:
        catalogue, part, new = self.catalogue, purchase.part, purchase.device
        if new is not None:
            return self._is_no_worse(new, self.operation.devices.get(purchase.end, []), purchase.end)
        if part < 0 or (catalogue.is_new_link(part) and not catalogue.has_segments):
            return True
        if catalogue.is_new_link(part):
            return all(any(x.open or x not in self.timed for x in own) for own in self.devices_of(part))
        # A part that is mended sooner is also exposed to more faults, which trip a larger zone.
        rate, repair = purchase.failing.rate, purchase.failing.repair
        sooner = repair < self.faults.repair[part] and not (catalogue.has_segments and self.overlaps)
        return not rate or bool(rate <= self.faults.rates[part] and (sooner or repair == self.faults.repair[part]))

    def _is_no_worse(self, new: Device, old: list[Device], end: int) -> bool:
        if new.open and sum(purchase.end == end for purchase in self.catalogue.purchases) > 1:
            return False  # side by side, as in a bound, each would wait for the other
        if len(old) != 1:
            return not old and not new.open
        was: Any = (
            self.faults.switching[self.faults.rates > 0].min(initial=np.inf) if old[0].time is None else old[0].time
        )
        is_alike = replace(old[0], link=new.link, time=new.time, name=new.name) == new
        return is_alike and (new.time == old[0].time or (new.time is not None and float(new.time) <= was))

    def _asked(self, basket: Basket) -> Span:
        bounds, self.stats = self.planner.ask(self.question(basket))[:2]
        if not basket:
            self._unserved: Floats = np.minimum(bounds.high[:-1, DOWN], 1)
        column, unit = (FREQUENCY, self._total) if self.counts_outages else (DOWN, HOURS_A_YEAR * self._total)
        low, value, high = (unit * side.item(-1, column) for side in (bounds.low, bounds.value, bounds.high))
        return Span(value, value, value) if bounds.exact else Span(float(down(low)), value, float(up(high)))
