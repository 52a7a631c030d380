"""Contacts that take time to cross, as legs.

An instant is one leg. A contact that lasts delivers at a time that depends on when it is entered, so it has a leg for
each moment at which a journey can get to it, and all of those work or fail together. Three things keep them few:

- The clock stands still while no contact closes within the longest time that a path can be under way. All such moments
  up to the next closing are as good as the first of them.
- A moment remembers the nodes that every way to it has passed, and no time is spent on going back to one of those.
- A leg is dropped if a later one of its contact catches all the same connections.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import groupby

from reldd.errors import TooLargeError
from reldd.model.timetable.crossings import Crossing, Moment, latest_departures, useful

from .contacts import Leg

_MOST_DEPARTURES = 500_000

Arrivals = dict[Moment, Moment | None]  # for each moment of departure, rising; None where that leads nowhere


def delayed_legs(ways: Sequence[Crossing], sources: Sequence[int], target: int | None) -> dict[int, list[Leg]]:
    ways = useful(ways, sources, target)
    arrivals = _Sweep(ways, sources, target, _Dial(ways)).arrivals
    _drop_hasty(ways, arrivals)
    timings = [(way, *timing) for way, own in zip(ways, arrivals, strict=True) for timing in _timings(own)]
    ticks = {moment: tick for tick, moment in enumerate(sorted({each for _, *both in timings for each in both}))}
    legs = defaultdict(list)
    for way, latest, earliest in timings:
        legs[way.link].append(Leg(way.tail, way.head, ticks[latest], ticks[earliest]))
    return dict(legs)


def arrival_moments(ways: Sequence[Crossing], sources: Sequence[int], target: int) -> list[Moment]:
    """Each moment, rising, at which the target may first be reached."""
    ways = useful(ways, sources, target)
    arrivals = _Sweep(ways, sources, target, _Dial(None)).arrivals
    return sorted(
        {at for way, own in zip(ways, arrivals, strict=True) if way.head == target for at in own.values()} - {None}
    )


class _Dial:
    """Tells apart only the moments that these crossings can, or else all."""

    def __init__(self, ways: Sequence[Crossing] | None) -> None:
        self._closings = None if ways is None else sorted({way.last for way in ways})
        longest: dict[int, int] = defaultdict(int)
        for way in ways or ():
            if way.first < way.last:  # an instant starts the count again
                longest[way.tail] = max(longest[way.tail], way.delay)
        self._under_way = sum(longest.values())

    def stands_still(self, moment: Moment) -> bool:
        if self._closings is None:
            return False
        following = bisect_left(self._closings, moment)
        return following == len(self._closings) or moment + self._under_way <= self._closings[following]

    def shown(self, moment: Moment) -> Moment:
        if self._closings is None or not self.stands_still(moment):
            return moment
        following = bisect_left(self._closings, moment)
        return self._closings[following - 1] + 1 if following else -math.inf


class _Sweep:
    """Follows every journey through time. A visit holds the nodes surely passed, as bits, and the fewest hops made."""

    def __init__(self, ways: Sequence[Crossing], sources: Sequence[int], target: int | None, dial: _Dial) -> None:
        self._ways, self._dial = ways, dial
        self._latest = None if target is None else latest_departures(ways, target)
        self._bit = {node: 1 << bit for bit, node in enumerate({*sources, *(way.head for way in ways)})}
        self._visits: dict[tuple[Moment, int], tuple[int, int]] = {}
        self._waiting: list[tuple[Moment, int]] = []
        self._departures = 0
        self.arrivals: list[Arrivals] = [{} for _ in ways]

        openings = sorted(((dial.shown(way.first), number) for number, way in enumerate(ways)), reverse=True)
        reached, exits = set(sources), defaultdict[int, list[int]](list)
        while openings or self._waiting:
            if openings and (not self._waiting or openings[-1][0] <= self._waiting[0][0]):
                now, number = openings.pop()
                exits[tail := ways[number].tail].append(number)
                if tail in reached:
                    self._cross(number, now, self._bit[tail], 0)
            else:
                now, node = heappop(self._waiting)
                reached.add(node)
                exits[node] = [number for number in exits[node] if now <= ways[number].last]
                for number in exits[node]:
                    self._cross(number, now, *self._visits[now, node])

    def _cross(self, number: int, now: Moment, passed: int, hops: int) -> None:
        way, dial, arrivals = self._ways[number], self._dial, self.arrivals[number]
        if way.first == way.last:
            arrival = dial.shown(way.first + way.delay)
        else:
            arrival = now if dial.stands_still(now) else dial.shown(now + way.delay)
        returns = arrival != now and (passed & self._bit[way.head] or hops + 1 >= len(self._bit))
        self._departures += now not in arrivals
        if self._departures > _MOST_DEPARTURES:
            raise TooLargeError(
                f"with these delays, lasting contacts can be entered at over {_MOST_DEPARTURES:,} different moments",
                "round the delays, narrow start and deadline, or estimate it with backend='sampling' "
                "(--backend sampling)",
            )
        if returns or (self._latest is not None and arrival > self._latest[way.head]):
            arrivals.setdefault(now, None)
            return
        arrivals[now] = arrival
        visit, known = (passed | self._bit[way.head], hops + (arrival != now)), self._visits.get((arrival, way.head))
        if known is not None:
            visit = (visit[0] & known[0], min(visit[1], known[1]))
        if visit != known:
            self._visits[arrival, way.head] = visit
            if known is None or arrival == now:  # else it is still waiting
                heappush(self._waiting, (arrival, way.head))


def _drop_hasty(ways: Sequence[Crossing], arrivals: list[Arrivals]) -> None:
    """Going back in time, keep a departure only if it catches a connection that the next one of its contact misses."""
    kept: defaultdict[int, list[Moment]] = defaultdict(list)  # the departures from each node, negated
    caught: dict[int, tuple[bool, Moment]] = {}
    departures = [(now, number) for number, own in enumerate(arrivals) for now in own if own[now] is not None]
    for now, number in sorted(departures, reverse=True):
        way = ways[number]
        arrival: Moment = arrivals[number][now]
        onwards = kept[way.head]
        later = bisect_right(onwards, -arrival)
        connection = (False, now) if arrival == now else (False, -onwards[later - 1]) if later else (True, 0)
        if arrival != now and number in caught and caught[number] <= connection:
            arrivals[number][now] = None
        else:
            caught[number] = connection
            kept[way.tail].append(-now)


def _timings(arrivals: Arrivals) -> Iterator[tuple[Moment, Moment]]:
    """The `latest` and `earliest` of each leg. Departures in a row that take no time are one leg that lasts."""
    for at_once, row in groupby(arrivals.items(), key=lambda times: times[0] == times[1]):
        times = list(row)
        yield from [(times[-1][0], times[0][0])] if at_once else (each for each in times if each[1] is not None)
