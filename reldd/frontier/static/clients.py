"""Specs that follow who reaches whom, over one-way and two-way links.

A set of slots is a bit mask. A state's fields are:

- the counter, the set of slots that a server has reached, and the set of those guessed to stay unreached;
- for each other slot, its *feeders*: the slots that reach it and can still be reached themselves;
- *claims*, in rising order: the feeders of clients that are not served yet, each with the number of such clients.

A node that is down has no feeders and feeds nobody, so it needs no mark.
"""

from __future__ import annotations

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
        self.parts, self._kinds = schedule.parts, schedule.kinds
        self._ends = schedule.ends
        self._servers, self._clients = schedule.among(demand.servers), schedule.among(demand.clients)
        self._ahead = np.column_stack(
            [schedule.pending(self._clients), schedule.pending(self._servers), *_open_slots(schedule, demand.upstream)]
        )
        self._rules = (slots, int(demand.counts_served), int(demand.excused), int(demand.upstream), int(guessing))

    def step(self, level: int, states: Ints, children: Ints) -> None:
        children[:] = states
        fields, roles = children.view(self.field), (self._servers, self._clients)
        if not _step(children, fields, self._kinds, self._ends, level, *roles, self._ahead, self.table, self._rules):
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


def _open_slots(schedule: Schedule, upstream: bool) -> tuple[Ints, Ints]:
    """After each level, the slots whose nodes can still be reached, and those that can still pass service on."""
    receivers, senders = [], []
    receiving = sending = 0
    rows = zip(schedule.kinds.tolist(), schedule.ends["slot"].tolist(), schedule.ends["enters"].tolist(), strict=True)
    for kind, slots, enters in reversed(list(rows)):
        receivers.append(receiving)
        senders.append(sending)
        tail, head = (1 << slot for slot in (slots[::-1] if upstream else slots))
        receiving |= head if kind == ARC else head | tail
        sending |= tail if kind == ARC else head | tail
        absent = sum(1 << slot for slot, entering in zip(slots, enters, strict=True) if entering)
        receiving, sending = receiving & ~absent, sending & ~absent
    return np.array(receivers[::-1], np.int64), np.array(senders[::-1], np.int64)


Rules = tuple[int, int, int, int, int]  # slots, counts served, excused, upstream, guessing


@kernel
def _step(
    children: Ints,
    fields: Array,
    kinds: Ints,
    ends: Array,
    level: int,
    is_server: Bools,
    is_client: Bools,
    ahead: Ints,
    table: Ints,
    rules: Rules,
) -> bool:
    """Returns False if a state has no room for its claims."""
    slots, counts_served, excused, upstream, guessing = rules
    cap, kind = len(table) - 1, kinds[level]
    tail, head = ends[level, upstream], ends[level, 1 - upstream]
    clients_ahead, servers_ahead, receivers, senders = (
        ahead[level, 0],
        ahead[level, 1],
        ahead[level, 2],
        ahead[level, 3],
    )
    for branch in range(2):
        for i in range(children.shape[1]):
            state = fields[branch, i]
            feeders, claims = state[_FEEDERS : _FEEDERS + slots], state[_FEEDERS + slots :]
            served, unserved, wrong = 0, 0, False
            for end in ends[level]:
                if not end.enters:
                    continue
                if kind == NODE and branch == DOWN:
                    unserved += is_client[end.node] and not excused and not guessing
                elif is_server[end.node]:
                    state[_REACHED] |= 1 << end.slot
                    served += is_client[end.node]
                else:
                    feeders[end.slot] = 1 << end.slot
                    if is_client[end.node] and not guessing and not _claim(claims, 1 << end.slot):
                        return False
            if kind == GUESS:
                bit = 1 << tail.slot
                if state[_REACHED] & bit:
                    wrong = branch == DOWN
                elif feeders[tail.slot] == 0:
                    wrong = branch != excused
                elif branch == DOWN:
                    feeders[tail.slot] = 0
                    state[_SHUT] |= bit
                elif not _claim(claims, bit):
                    return False
            elif kind != NODE and branch == UP:
                for way in range(2 if kind == LINK else 1):
                    a, b = (head.slot, tail.slot) if way else (tail.slot, head.slot)
                    wrong |= (state[_SHUT] >> b) & 1 == 1 and (feeders[a] != 0 or (state[_REACHED] >> a) & 1 == 1)
                    served += _follow(state, feeders, claims, a, b)

            state[_REACHED] &= senders
            state[_SHUT] &= receivers
            for slot in range(slots):
                feeders[slot] &= receivers if (senders >> slot) & 1 else 0
            hope = servers_ahead > 0 or state[_REACHED] != 0
            unserved += _narrow(claims, receivers if hope else 0)
            counter = min(state[_COUNTER] + (served if counts_served else unserved), cap)
            state[_COUNTER] = counter
            waiting = _tidy(claims, cap - counter, counts_served)
            if counts_served and cap - counter == 1:  # reaching one of these ends it, whomever else they feed
                for slot in range(slots):
                    feeders[slot] &= ~claims[0]

            least, most = counter, counter + waiting + clients_ahead
            if not hope and counts_served:
                most = least
            elif not hope and not excused and not guessing:
                least = min(most, cap)
            if wrong:
                children[branch, i, 0] = FAILS
            elif level == len(kinds) - 1 or (counter == cap if guessing else min(most, cap) <= table[least, 1]):
                children[branch, i, 0] = ~table[least, 0]
    return True


@helper
def _claim(claims: Array, feeders: int) -> bool:
    for at in range(0, len(claims) - 1, 2):
        if claims[at + 1] == 0:
            claims[at], claims[at + 1] = feeders, 1
            return True
    return False


@helper
def _follow(state: Array, feeders: Array, claims: Array, a: int, b: int) -> int:
    """Slot `a` now reaches slot `b`. Gives the number of clients served by that."""
    from_server, through, served = (state[_REACHED] >> a) & 1, feeders[a], 0
    newly = 1 << b if from_server and (feeders[b] >> b) & 1 else 0
    for slot in range(len(feeders)):
        if (feeders[slot] >> b) & 1:
            feeders[slot] = 0 if from_server else feeders[slot] | through
            newly |= from_server << slot
    state[_REACHED] |= newly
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
def _tidy(claims: Array, enough: int, counts_served: int) -> int:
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
        for earlier in range(0, 0 if counts_served else kept, 2):
            if claims[earlier] & ~feeders == 0 and claims[earlier + 1] == enough:
                clients = 0  # whenever these go unserved, so do enough others
        if clients:
            claims[kept], claims[kept + 1] = feeders, clients
            kept += 2
            waiting += clients
    return waiting
