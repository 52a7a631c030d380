"""The headings of failure rates and repair times, and the units in them. A unit is understood whole, or refused."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from reldd.errors import InputError
from reldd.model.rates import HOURS_A_YEAR
from reldd.runtime.user_warning import warn

from .heading_units import COUNTED, KILOMETRES, taken_apart
from .headings import is_length, meaning, tokens
from .raw_network import shown

ASSUMED = "assumed units"  # the key of a note in `G.graph["reading"]`

_RATE = re.compile(
    "(?:(?:failure|fail|fault|outage|out|break|burst|cut|hazard)s?(?:rate|frequency|freq)|(?:lambda|λ|afr|fit)(?:rate)?"
    f"|fpmh|ausfallrate|ausfallhaufigkeit|tauxde(?:panne|defaillance)s?|tasadefall[oa]s?)(?:{'|'.join(COUNTED)}|1)?"
)
_REPAIR = re.compile(
    "(?:repair|restoration|restore)(?:time|duration)?|(?:outage|out)(?:time|duration)|timeto(?:repair|restore)|mttr"
    "|reparaturzeit|reparaturdauer"
)
_BETWEEN = re.compile("mtbf|mttf|time(?:between|to)failures?")


class RateUnit(NamedTuple):
    """A number in this unit is `times` that many failures in so many `hours`.

    If `inverse`, it is the time between failures, and `times` multiplies its reciprocal. `kilometres` is the unit of
    length that the rate is for, if any. `hours` is None if the heading does not say.
    """

    hours: float | None
    times: float = 1.0
    kilometres: float | None = None
    inverse: bool = False

    def a_year(self, value: float) -> float:
        if self.inverse:
            return self.times * HOURS_A_YEAR / (value * (self.hours or 1)) if value else math.inf
        return value * (self.times * HOURS_A_YEAR / (self.hours or HOURS_A_YEAR))


class TimeUnit(NamedTuple):
    """A number in this unit is `times` that many `hours`, for each so many `kilometres` if any."""

    hours: float | None
    times: float = 1.0
    kilometres: float | None = None


_Unit = TypeVar("_Unit", RateUnit, TimeUnit)


def kilometres_in(unit: str) -> float | None:
    return KILOMETRES.get(unit.strip().lower())


def length_unit(heading: str) -> float | None:
    """In kilometres."""
    return next((KILOMETRES[word] for word in tokens(heading) if word in KILOMETRES), None)


def length_units(link_data: Iterable[Mapping[Any, Any]], own_unit: object) -> dict[str, float]:
    """The links' attributes that are lengths in a known unit, with that in kilometres. The plainest comes first."""
    keys = {key for data in link_data for key in data if isinstance(key, str)}
    headings = sorted((x for x in keys if is_length(x) or kilometres_in(x)), key=lambda x: (not length_unit(x), x))
    return {key: size for key in headings if (size := length_unit(key) or kilometres_in(str(own_unit)))}


def as_lengths(kilometres: float, units: Mapping[str, float], usual: float) -> dict[str, float]:
    """A new link's length under each of a network's `length_units`, and as `length`, in the `usual` unit if need be."""
    return {key: kilometres / size for key, size in {"length": next(iter(units.values()), usual), **units}.items()}


def rate_sense(heading: str) -> str | None:
    """Whether a column holds a failure "rate", an "mtbf" or a "repair" time, or only "a rate" or "a duration"."""
    read = taken_apart(heading)
    if meaning(heading) == "mtbf" or _BETWEEN.fullmatch(read.name):
        return "mtbf"
    if _RATE.fullmatch(read.name):  # a bare percentage is more likely a share of the time
        return None if "%" in heading and _hours_of_rate(heading) is None else "rate"
    if read.name in COUNTED and (read.per_seconds or read.annual):
        return "rate"
    if _REPAIR.fullmatch(read.name) or meaning(heading) == "mttr":
        return "repair"
    if read.unclear or read.remark or read.equipment:
        return None
    return {"rate": "a rate", "duration": "a duration"}.get(read.name)


def says_how_it_fails(heading: str) -> bool:
    return meaning(heading) in ("p", "q") or rate_sense(heading) in ("rate", "a rate", "mtbf")


def rate_unit(heading: str) -> RateUnit:
    """The unit of a column that the user calls a rate."""
    return _required(known_rate_unit(heading), heading, "failure rate (1/yr)")


def repair_unit(heading: str) -> float:
    """That of a column that the user calls a repair time, in hours."""
    unit = _required(known_time_unit(heading), heading, "repair time (h)")
    if unit.kilometres:
        raise InputError(f"{shown(heading)} is a time for a length of link; give a column with each link's whole time")
    return unit.times * (unit.hours or 1)


def known_rate_unit(heading: str) -> RateUnit | None:
    read = taken_apart(heading)
    scale, per = float(read.scale), float(read.per)
    if rate_sense(heading) == "mtbf":
        unit = known_time_unit(heading)
        return unit and RateUnit(unit.hours, 1 / (scale * per), unit.kilometres, inverse=True)
    if scale > 1:  # nobody counts failures by the thousand, so "10^6 h" is "per 10^6 h"
        if not read.scale_has_unit:
            return None
        scale, per = 1.0, per * scale
    hours, stated = _hours_of_rate(heading), [*read.seconds, *read.per_seconds]
    if read.fit and stated:  # it may be spelled out
        if not math.isclose(stated[0] / 3600 * per / scale, 1e9):
            return None
        scale = per = 1.0
    if read.unclear or len(stated) > 1 or (read.annual and hours != HOURS_A_YEAR):
        return None
    return RateUnit(hours, scale / per, read.kilometres)


def known_time_unit(heading: str) -> TimeUnit | None:
    read = taken_apart(heading)
    if read.unclear or read.annual or read.fit or read.per_seconds or len(read.seconds) > 1:
        return None
    in_km_years = rate_sense(heading) == "mtbf" and read.seconds
    if (read.kilometres and not (read.per_length or in_km_years)) or (read.per != 1 and not read.kilometres):
        return None
    hours = read.seconds[0] / 3600 if read.seconds else 1.0 if heading == "repair_time" else None
    return TimeUnit(hours, float(read.scale / read.per), read.kilometres)


def _hours_of_rate(heading: str) -> float | None:
    read = taken_apart(heading)
    if read.fit:
        return 1e9
    if stated := [*read.seconds, *read.per_seconds]:
        return stated[0] / 3600
    return HOURS_A_YEAR if heading == "failure_rate" or read.annual or "afr" in tokens(heading) else None


def _required(unit: _Unit | None, heading: str, example: str) -> _Unit:
    if unit is None:
        raise InputError(f"the unit of {shown(heading)} is not known; head the column as in {example!r}")
    if taken_apart(heading).remark and unit.hours is None:
        warn(f"{shown(heading)} names no unit that is known, so it was read as {example!r}")
    return unit
