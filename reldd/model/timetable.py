"""When each link of a time-varying network can be used."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from reldd.errors import InputError, UnsupportedError
from reldd.runtime.arrays import Ints

from .events import Journey
from .network import Link, Network

Time = Any  # a number or a datetime; all the times of one question are of one kind
_NUMBER = "a number"


@dataclass(frozen=True)
class Contacts:
    """Link `i` exists at the instant `starts[i]` if `ends[i]` is None, and else until just before `ends[i]`."""

    starts: list[Time]
    ends: list[Time | None]
    earliest: Time | None
    deadline: Time | None


@dataclass(frozen=True, eq=False)
class Timetable:
    """The same on a clock that counts only the moments at which a link appears.

    Link `i` can be used at the ticks `first[i]..last[i]`, inclusive, so never if `first[i] > last[i]`.
    """

    moments: list[Time]
    first: Ints
    last: Ints


def as_time(value: object, what: str) -> Time:
    """A number or a datetime, from either of those or from text."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, str):
        for parse in (int, float, datetime.fromisoformat):
            with suppress(ValueError):
                return as_time(parse(value.strip()), what)
    elif isinstance(value, datetime) and value == value:
        return value
    elif isinstance(value, date) and value == value:
        return datetime(value.year, value.month, value.day)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool) and not math.isnan(value):
        return int(value) if isinstance(value, Integral) else float(value)
    raise InputError(f"{what} is {value!r}, which is not a time; write a number, or a date as in 2025-03-01T14:30")


def contacts(network: Network, journey: Journey) -> Contacts:
    """Read and check the times that a journey depends on."""
    kinds: dict[str, str] = {}

    def read(value: object, what: str, link: Link | None = None) -> Time:
        if type(value) is int and _NUMBER in kinds:  # the common case, in which there is nothing to check
            return value
        what = what if link is None else f"the {what} of link {link!r}"
        time = as_time(value, what)
        kinds.setdefault(_kind(time), what)
        if len(kinds) > 1:
            raise InputError(" but ".join(f"{who} is {kind}" for kind, who in kinds.items()) + "; use one kind of time")
        return time

    starts: list[Time] = []
    ends: list[Time | None] = []
    for link, data in zip(network.links, network.link_data, strict=True):
        if data.get(journey.time) is not None:
            starts.append(read(data[journey.time], "time", link))
            ends.append(None)
        elif journey.time == "time" and data.get("start") is not None and data.get("end") is not None:
            starts.append(read(data["start"], "start", link))
            ends.append(read(data["end"], "end", link))
            if ends[-1] < starts[-1]:
                raise InputError(f"link {link!r} ends at {ends[-1]}, before it starts at {starts[-1]}")
            if journey.hops == "single":
                raise UnsupportedError(
                    f"link {link!r} lasts from a start to an end, and a single hop has no duration to measure against "
                    "that; use hops='multi', or give each link one time"
                )
        else:
            raise InputError(f"link {link!r} has no time: give it the attribute {journey.time!r}, or 'start' and 'end'")
    earliest = None if journey.start is None else read(journey.start, "the journey's start")
    deadline = None if journey.deadline is None else read(journey.deadline, "the deadline")
    if earliest is not None and deadline is not None and deadline < earliest:
        raise InputError(f"the deadline {deadline} is before the start {earliest}")
    return Contacts(starts, ends, earliest, deadline)


def timetable(network: Network, journey: Journey) -> Timetable:
    times = contacts(network, journey)
    # Leaving later than a link appears never helps, so these are the only moments that matter.
    appearances = {start if times.earliest is None else max(start, times.earliest) for start in times.starts}
    moments = sorted(moment for moment in appearances if times.deadline is None or moment <= times.deadline)
    first = [bisect_left(moments, start) for start in times.starts]
    last = [
        (bisect_right(moments, start) if end is None else bisect_left(moments, end)) - 1
        for start, end in zip(times.starts, times.ends, strict=True)
    ]
    return Timetable(moments, np.array(first, np.int64), np.array(last, np.int64))


def _kind(time: Time) -> str:
    if not isinstance(time, datetime):
        return _NUMBER
    return "a date without a time zone" if time.utcoffset() is None else "a date with a time zone"
