"""Specs that follow who reaches whom, over one-way and two-way links.

A set of slots is a bit mask. A state's fields are:

- the counter, the set of slots that a server has reached, and the set of those guessed to stay unreached;
- for each other slot, its *feeders*: the slots that reach it and can still be reached themselves;
- *claims*, in rising order: the feeders of clients that are not served yet, each with the number of such clients.

A node that is down has no feeders and feeds nobody, so it needs no mark.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reldd.errors import HardLimitError
from reldd.frontier.engine.schedule import ARC, GUESS, LINK, NODE, Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, StateOverflow
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

from .counters import Counting
from .demand import Demand

_COUNTER, _REACHED, _SHUT, _FEEDERS = range(4)
_MOST_SLOTS = 63


class ClientRules(NamedTuple):
    slots: int
    counts_served: bool
    excused: bool
    guessing: bool
    kinds: Ints
    ends: Array  # in the direction that service flows
    is_server: Bools
    weights: Ints  # how many clients each node counts for
    ahead: Ints  # after each level: the clients and the servers that have yet to enter, then the two `_open_slots`
    table: Ints  # of `Counting`


class State(NamedTuple):
    """All of a state's fields, and two stretches of them."""

    fields: Array
    feeders: Array
    claims: Array


class ClientCount(Counting):
    """Counts what a `Demand` asks for, with room for so many claims for each slot."""

    def __init__(self, schedule: Schedule, verdicts: Ints, demand: Demand, room: int, guessing: bool = False) -> None:
        slots = schedule.slots
        if slots > _MOST_SLOTS:
            raise HardLimitError(
                f"this question has width {slots}, and following who reaches whom ends at {_MOST_SLOTS}",
                "estimate the answer with backend='sampling' (--backend sampling)",
            )
        fields = _FEEDERS + slots + 2 * (room * slots + 1)
        super().__init__(verdicts, fields, max(2**slots - 1, 2 * len(verdicts)))
        self.parts, servers = schedule.parts, schedule.among(demand.servers)
        clients = demand.by_node(schedule.node_count, self.cap)
        ends = np.ascontiguousarray(schedule.ends[:, ::-1]) if demand.upstream else schedule.ends
        ahead = np.column_stack([*map(schedule.pending, (clients, servers)), *_open_slots(schedule.kinds, ends)])
        form = slots, bool(demand.counts_served), bool(demand.excused), guessing
        self._rules = ClientRules(*form, schedule.kinds, ends, servers, clients, ahead, self.table)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        children[:] = states
        if not _step(self._rules, level, children, children.view(self.field)):
            raise StateOverflow


class Guessing(ClientCount):
    """Guesses for each node whether it will be served (`UP`) or not (`DOWN`), and works if every guess comes true.

    Each scenario fits exactly one set of guesses. So the guesses can be counted as they are made, and no state has to
    remember how many clients wait behind it. A failed node is guessed `UP` if it is excused, and else `DOWN`.
    """

    def __init__(self, schedule: Schedule, demand: Demand, room: int) -> None:
        """Takes a schedule in which each node has a level, followed by a guess."""
        everyone = Demand(demand.servers, tuple(range(schedule.node_count)), False, demand.excused, demand.upstream)
        super().__init__(schedule, np.array([1, 0]), everyone, room, guessing=True)


def _open_slots(kinds: Ints, ends: Array) -> tuple[Ints, Ints]:
    """After each level, the slots whose nodes can still be reached, and those that can still pass service on."""
    receivers, senders = [], []
    receiving = sending = 0
    rows = zip(kinds.tolist(), ends["slot"].tolist(), ends["enters"].tolist(), strict=True)
    for kind, slots, enters in reversed(list(rows)):
        receivers.append(receiving)
        senders.append(sending)
        tail, head = (1 << slot for slot in slots)
        receiving |= head if kind == ARC else head | tail
        sending |= tail if kind == ARC else head | tail
        absent = sum(1 << slot for slot, entering in zip(slots, enters, strict=True) if entering)
        receiving, sending = receiving & ~absent, sending & ~absent
    return np.array(receivers[::-1], np.int64), np.array(senders[::-1], np.int64)


@kernel
def _step(rules: ClientRules, level: int, children: Ints, fields: Array) -> bool:
    """Returns False if a state has no room for its claims."""
    kind, tail, head = rules.kinds[level], rules.ends[level, 0].slot, rules.ends[level, 1].slot
    for branch in range(2):
        for i in range(children.shape[1]):
            row = fields[branch, i]
            state = State(row, row[_FEEDERS : _FEEDERS + rules.slots], row[_FEEDERS + rules.slots :])
            (gained, fits), wrong = _enter(rules, level, branch, state), False
            if kind == GUESS and fits:
                wrong, fits = _guess(state, tail, branch, rules.excused)
            elif kind != NODE and branch == UP:
                for way in range(2 if kind == LINK else 1):
                    a, b = (head, tail) if way else (tail, head)
                    wrong |= (row[_SHUT] >> b) & 1 == 1 and (state.feeders[a] != 0 or (row[_REACHED] >> a) & 1 == 1)
                    gained += _follow(state, a, b) * rules.counts_served
            if not fits:
                return False
            outcome = FAILS if wrong else _move_on(rules, level, state, gained)
            if outcome:
                children[branch, i, 0] = outcome
    return True


@helper
def _enter(rules: ClientRules, level: int, branch: int, state: State) -> tuple[int, bool]:
    """Let a level's new nodes in. Gives what that adds to the counter, and whether their claims fit."""
    gained, fits = 0, True
    for end in rules.ends[level]:
        if not end.enters:
            continue
        claims = 0 if rules.guessing else rules.weights[end.node]
        if rules.kinds[level] == NODE and branch == DOWN:
            gained += claims * (not rules.excused and not rules.counts_served)
        elif rules.is_server[end.node]:
            state.fields[_REACHED] |= 1 << end.slot
            gained += rules.weights[end.node] * rules.counts_served
        else:
            state.feeders[end.slot] = 1 << end.slot
            fits &= claims == 0 or _claim(state.claims, 1 << end.slot, claims)
    return gained, fits


@helper
def _guess(state: State, slot: int, branch: int, excused: bool) -> tuple[bool, bool]:
    """Note a guess about a slot's node. Gives whether it is wrong already, and whether its claim fits."""
    if (state.fields[_REACHED] >> slot) & 1:
        return branch == DOWN, True
    if state.feeders[slot] == 0:
        return branch != excused, True
    if branch == UP:
        return False, _claim(state.claims, 1 << slot, 1)
    state.feeders[slot] = 0
    state.fields[_SHUT] |= 1 << slot
    return False, True


@helper
def _move_on(rules: ClientRules, level: int, state: State, gained: int) -> int:
    """Count, and forget what no later level can use. Gives the outcome if that is now known, or else 0."""
    (fields, feeders, claims), table, cap = state, rules.table, len(rules.table) - 1
    clients_ahead, servers_ahead = rules.ahead[level, 0], rules.ahead[level, 1]
    receivers, senders = rules.ahead[level, 2], rules.ahead[level, 3]
    fields[_REACHED] &= senders
    fields[_SHUT] &= receivers
    for slot in range(rules.slots):
        feeders[slot] &= receivers if (senders >> slot) & 1 else 0
    hope = servers_ahead > 0 or fields[_REACHED] != 0
    lost = _narrow(claims, receivers if hope else 0)
    fields[_COUNTER] = counter = min(fields[_COUNTER] + gained + (0 if rules.counts_served else lost), cap)
    least, most = counter, counter + _tidy(claims, cap - counter, rules.counts_served) + clients_ahead
    if rules.counts_served and cap - counter == 1:  # reaching one of these ends it, whomever else they feed
        for slot in range(rules.slots):
            feeders[slot] &= ~claims[0]
    if not hope and rules.counts_served:
        most = least
    elif not hope and not rules.excused and not rules.guessing:
        least = min(most, cap)
    known = counter == cap if rules.guessing else min(most, cap) <= table[least, 1]
    return ~table[least, 0] if known or level == len(rules.kinds) - 1 else 0


@helper
def _claim(claims: Array, feeders: int, clients: int) -> bool:
    for at in range(0, len(claims) - 1, 2):
        if claims[at + 1] == 0:
            claims[at], claims[at + 1] = feeders, clients
            return True
    return False


@helper
def _follow(state: State, a: int, b: int) -> int:
    """Slot `a` now reaches slot `b`. Gives the number of clients served by that."""
    fields, feeders, claims = state
    from_server, through, served = (fields[_REACHED] >> a) & 1, feeders[a], 0
    newly = 1 << b if from_server and (feeders[b] >> b) & 1 else 0
    for slot in range(len(feeders)):
        if (feeders[slot] >> b) & 1:
            feeders[slot] = 0 if from_server else feeders[slot] | through
            newly |= from_server << slot
    fields[_REACHED] |= newly
    for at in range(0, len(claims) - 1, 2):
        if (claims[at] >> b) & 1:
            claims[at] |= through
            if from_server:
                served += claims[at + 1]
                claims[at] = claims[at + 1] = 0
    return served


@helper
def _narrow(claims: Array, receivers: int) -> int:
    """Keep only feeders that can still be reached. Gives the number of clients left with none."""
    lost = 0
    for at in range(0, len(claims) - 1, 2):
        claims[at] &= receivers
        if claims[at] == 0:
            lost += claims[at + 1]
            claims[at + 1] = 0
    return lost


@helper
def _tidy(claims: Array, enough: int, counts_served: bool) -> int:
    """Bring claims into one canonical form, given that `enough` more clients settle the count. Gives their total."""
    count = 0
    for at in range(0, len(claims) - 1, 2):
        feeders, clients = claims[at], min(claims[at + 1], enough)
        claims[at] = claims[at + 1] = 0
        if clients == 0:
            continue
        place = 0
        while place < count and claims[place] < feeders:
            place += 2
        if counts_served and enough == 1 and count:  # any one of them will do
            claims[0] |= feeders
        elif place < count and claims[place] == feeders:
            claims[place + 1] = min(claims[place + 1] + clients, enough)
        else:
            for later in range(count - 1, place - 1, -1):
                claims[later + 2] = claims[later]
            claims[place], claims[place + 1] = feeders, clients
            count += 2
    kept = waiting = 0
    for at in range(0, count, 2):
        feeders, clients = claims[at], claims[at + 1]
        claims[at] = claims[at + 1] = 0
        if not counts_served:
            for earlier in range(0, kept, 2):
                if claims[earlier] & ~feeders == 0 and claims[earlier + 1] == enough:
                    clients = 0  # whenever these go unserved, so do enough others
        if clients:
            claims[kept], claims[kept + 1] = feeders, clients
            kept += 2
            waiting += clients
    return waiting
