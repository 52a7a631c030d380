"""A GTFS feed on one date, as contacts: each ride of each trip from one stop to the next."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from reldd.formats.raw_network import Quoted, shown
from reldd.model.timetable.times import clock_time

from .gtfs_calendar import DAY, Calendar
from .gtfs_feed import Call, Feed


class Ride(NamedTuple):
    boarding: Call
    alighting: Call
    leaves: int
    arrives: int


def add_rides(feed: Feed, day: date) -> None:
    """Those of the day's own trips, and those that trips of the days before make after its midnight."""
    raw, calendar, trips = feed.raw, Calendar(feed), _Trips(feed)
    if raw.choices.directed is False or raw.choices.simple:
        raise raw.error(None, "a timetable's rides are one-way and each its own; leave out --undirected and --simple")
    raw.contacts, raw.delays = True, "the ride times"
    running = []
    for own_day in (day - timedelta(back) for back in range(min(trips.days + 1, day.toordinal()))):
        services = calendar.services(own_day)
        own = (trip for trip in feed.calls if feed.trips[trip]["service_id"] in services)
        running += [(trip, own_day) for trip in own if trips.may_pass(trip) >= (day - own_day).days]
    raw.check_size(sum(trips.count_runs(trip) * max(1, len(trips.rides(trip))) for trip, _ in running))
    for trip, own_day in running:
        route = feed.trips[trip].get("route_id", "")
        for name, shift in trips.runs(trip, 0 if own_day == day else calendar.seconds_between(own_day, day)):
            about = {"trip": Quoted(name if own_day == day else f"{name} of {own_day}")}
            about |= {"route": Quoted(feed.routes.get(route, route))} if route else {}
            for boarding, alighting, leaves, arrives in trips.rides(trip):
                if leaves + shift >= 0:
                    times = {"time": timedelta(seconds=leaves + shift), "delay": arrives - leaves}
                    raw.add_link(boarding.station, alighting.station, times | about, boarding.place)
    if not raw.links:
        raise raw.error(None, f"no trip runs on {day:%A} {day}; the feed's calendar goes {calendar.extent()}")
    raw.reading |= {"date": day.isoformat(), "trips": len({link.data["trip"] for link in raw.links})}
    for place, words in trips.guesses.values():
        raw.note(place, words)
    if any(feed.rows("transfers.txt")):
        raw.note("transfers.txt", "this was not used: a change takes no time, and is possible only within a station")


class _Trips:
    """The times of each trip, in seconds. `days` is the most midnights that one can run past."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._raw = feed, feed.raw
        self.guesses: dict[str, tuple[str, str]] = {}  # the first place of each kind, and the note for it
        self.rides = cache(self._rides)
        self._periods: dict[str, list[tuple[range, bool, str]]] = {}
        for place, row in feed.rows("frequencies.txt", "trip_id", "start_time", "end_time", "headway_secs"):
            first, end = (self._seconds(row[column], place) for column in ("start_time", "end_time"))
            if not (headway := self._raw.count(row["headway_secs"], place)) or end < first:
                raise self._raw.error(place, "headway_secs must be above 0, and end_time not before start_time")
            if row["trip_id"] not in feed.trips:
                raise self._raw.error(place, f"trips.txt has no trip {shown(row['trip_id'])}")
            exact = feed.choice(row, "exact_times", ("", "0", "1"), place) == "1"
            self._periods.setdefault(row["trip_id"], []).append((range(first, end, headway), exact, place))
        for trip, calls in feed.calls.items():
            if not feed.trips.get(trip, {}).get("service_id"):
                raise self._raw.error(calls[0].place, f"trips.txt gives the trip {shown(trip)} no service_id")
        self.days = max(map(self.may_pass, feed.calls), default=0)

    def may_pass(self, trip: str) -> int:
        """The trip runs past no more midnights than this, even if the clocks go forward."""
        final = self._feed.calls[trip][-1]
        ends = self._seconds(text, final.place) if (text := final.departure or final.arrival) else 0
        return (ends + max((starts.stop for starts, *_ in self._periods.get(trip, ())), default=0) + 7200) // DAY

    def count_runs(self, trip: str) -> int:
        return sum(len(starts) for starts, *_ in self._periods[trip]) if trip in self._periods else 1

    def runs(self, trip: str, midnight: int) -> Iterator[tuple[str, int]]:
        """The name of each vehicle that makes a trip, and what to add to the trip's times to count from `midnight`."""
        if trip not in self._periods:
            yield trip, -midnight
            return
        sets_out = self._times(self._feed.calls[trip])[0][1]
        starts: set[int] = set()
        for period, exact, place in self._periods[trip]:
            starts.update(period)
            if not exact:
                words = "trips that keep only a headway were taken to leave at start_time and exactly that often"
                self.guesses.setdefault("headway", (place, words))
        for start in sorted(starts):
            yield f"{trip} at {start // 3600:02}:{start // 60 % 60:02}:{start % 60:02}", start - sets_out - midnight

    def _rides(self, trip: str) -> list[Ride]:
        """From each call with boarding to each with alighting, as far as the next that has both."""
        calls, rides = self._feed.calls[trip], []
        aboard: list[tuple[Call, int]] = []
        for call, (arrives, leaves) in zip(calls, self._times(calls), strict=True):
            if call.alights:
                rides += [
                    Ride(got_on, call, left, arrives) for got_on, left in aboard if got_on.station != call.station
                ]
                self._raw.check_size(len(rides), 0, call.place)
            if call.boards:
                aboard = [(call, leaves)] if call.alights else [*aboard, (call, leaves)]
        return rides

    def _times(self, calls: list[Call]) -> list[tuple[int, int]]:
        """The arrival and departure of each call. Calls that have no time are spread evenly between those that do."""
        known = {
            at: (self._seconds(given[0], call.place), self._seconds(given[-1], call.place))
            for at, call in enumerate(calls)
            if (given := [text for text in (call.arrival, call.departure) if text])
        }
        for at in (0, len(calls) - 1):
            if at not in known:
                raise self._raw.error(calls[at].place, "the first and the last call of a trip need a time")
        for at, (arrives, leaves) in known.items():
            if leaves < arrives:
                raise self._raw.error(calls[at].place, "the trip leaves before it arrives")
        times = [known[0]]
        for before, after in pairwise(known):
            leaves, arrives = known[before][1], known[after][0]
            if arrives < leaves:
                raise self._raw.error(
                    calls[after].place,
                    "the trip arrives before it left its last stop; past midnight write times as in 24:10:00",
                )
            for at in range(before + 1, after):
                times.append((between := leaves + (arrives - leaves) * (at - before) // (after - before), between))
                words = "calls that have no time were spread evenly between those that have one"
                self.guesses.setdefault("gaps", (calls[at].place, words))
            times.append(known[after])
        return times

    def _seconds(self, text: str, place: str) -> int:
        if (moment := clock_time(text)) is None or moment.microseconds:
            raise self._raw.error(place, f"{shown(text)} is not a time; write it as in 08:15:00 or 25:10:00")
        return moment // timedelta(seconds=1)
