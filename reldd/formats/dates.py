"""The times of links, and how long they take to cross: numbers, and dates as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from reldd.errors import InputError
from reldd.model.decimals import as_written

from .headings import SECONDS, find_column, meaning, tokens
from .numbers import int_or_float, is_missing, is_number, required_number
from .raw_network import Attributes, RawNetwork, listed, shown

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = [
    rf"{_YEAR}[/.-]{_MONTH}[/.-]{_DAY}",
    rf"{_DAY}\.{_MONTH}\.{_YEAR}",
    rf"(?i){_DAY}\.?[ -]{_MONTH_NAME}[ -]{_YEAR}",
    rf"(?i){_MONTH_NAME} {_DAY},? {_YEAR}",
]
_DAY_FIRST, _MONTH_FIRST = rf"{_DAY}[/-]{_MONTH}[/-]{_YEAR}", rf"{_MONTH}[/-]{_DAY}[/-]{_YEAR}"
_DELAY = re.compile("(?:link|contact|oneway|propagation)?(?:delay|latency|owlt|(?:light|travel|ride|transit)time)")
_UNITS: dict[str, Fraction | int] = {**SECONDS} | {
    unit: Fraction(1, 10**digits)
    for digits, units in {3: "ms msec milliseconds", 6: "us μs microseconds", 9: "ns nanoseconds"}.items()
    for unit in units.split()
}


def is_date(text: str) -> bool:
    return not text.isalnum() and any(re.match(pattern, text) for pattern in (*_DATES, _DAY_FIRST))


def set_times(raw: RawNetwork, headings: list[str]) -> dict[str, str]:
    """Give links `time`, or `start` and `end`, and say from which columns.

    A table may have a column of travel times, so a bad time is an error only where times are known to matter.
    """
    if raw.choices.date is not None and raw.choices.time is None:  # a timetable has them already
        return {}
    columns = _time_columns([heading for heading in headings if heading != raw.choices.delay], raw)
    required = bool(raw.choices.timed) or raw.choices.time is not None or raw.choices.delay is not None
    if required and not columns:
        raise raw.error(
            None,
            f"the links have no times{f' among {listed(headings)}' if headings else ''}; name their column with "
            "--time-column (time=), or the columns of a table that has no header with --columns",
        )
    if not columns:
        raw.contacts = False
        return {}
    cells = {str(link.data.get(heading, "")) for link in raw.links for heading in columns.values()}
    clock = _Clock(cells, raw.decimal, required)
    found = []
    for link in raw.links:
        try:
            found.append(clock.times(link.data, columns))
        except InputError as error:
            if required:
                raise raw.error(link.place, str(error)) from None
            timelike = 2 * sum(is_number(cell) or is_date(cell) for cell in cells) >= len(cells)
            if raw.choices.timed is None and raw.contacts and timelike:
                raise raw.error(link.place, f"{error}; if the links are not contacts, give timed=False") from None
            raw.contacts = False
            return {}
    raw.contacts |= required or "start" in columns or any(map(is_date, list(cells)[:10]))
    for link, times in zip(raw.links, found, strict=True):
        link.data.pop("time", None)
        link.data.update(times)
    return columns


def set_delays(raw: RawNetwork, headings: list[str], times: str | None) -> dict[str, str]:
    """Give links `delay` if that is asked for, and say from which column. `times` is the heading of the times."""
    own = [heading for heading in headings if _DELAY.fullmatch("".join(_name_and_unit(heading)[0]))]
    own = ["delay"] if "delay" in own or raw.delays else own
    if raw.choices.delay is None:
        if (raw.delays or raw.choices.timed) and any(link.data.get(key) for link in raw.links for key in own):
            raw.note(
                None,
                f"{raw.delays or f'the delays in {listed(own)}'} were not used: crossing a contact takes no time "
                "without --delay (in Python, delay=True here and delay='delay' in the question)",
            )
        return {}
    if isinstance(raw.choices.delay, str):
        own = [find_column(raw.choices.delay, headings, raw, "link attribute")]
    elif len(own) != 1:
        which = f"any of {listed(own)} could be the delay" if own else f"there are no delays among {listed(headings)}"
        raise raw.error(None, f"{which}; name their column, as in --delay COLUMN (delay=)")
    (heading,), scale = own, _delay_scale(own[0], times, raw)
    from reldd.model.timetable.times import as_delay, kind_of

    for link in raw.links:
        if (cell := link.data.get(heading)) is None:
            if raw.delays and raw.choices.delay is True:
                raise raw.error(link.place, f"{raw.delays} leave out this contact; give it one, even if that is 0")
            raise raw.error(link.place, f"the link has no {heading}; write 0 if it takes no time")
        try:
            amount = as_delay(cell, kind_of(link.data.get("time", link.data.get("start"))), heading)
        except InputError as error:
            raise raw.error(link.place, str(error)) from None
        amount *= scale if isinstance(cell, int | float) else 1
        # A third of an hour has no decimal, and has to stay exact.
        link.data["delay"] = (
            int(amount) if amount % 1 == 0 else near if as_written(near := float(amount)) == amount else amount
        )
    return {"delay": heading}


def _delay_scale(heading: str, times: str | None, raw: RawNetwork) -> Fraction:
    """What turns a delay into the unit of the times."""
    if (unit := _name_and_unit(heading)[1]) is None:
        return Fraction(1)
    dated = any(isinstance(link.data.get("time", link.data.get("start")), datetime | timedelta) for link in raw.links)
    theirs = "s" if dated or raw.delays else _name_and_unit(times or "")[1]
    if theirs is None:
        raw.note(None, f"the times have no unit, so they were taken to be in that of {shown(heading)}")
    if theirs in (None, unit):
        return Fraction(1)
    if unit not in _UNITS or theirs not in _UNITS:
        raise raw.error(None, f"cannot turn {shown(heading)} into the unit of the times; give both in seconds")
    return Fraction(_UNITS[unit]) / _UNITS[theirs]


def _name_and_unit(heading: str) -> tuple[tuple[str, ...], str | None]:
    name, *bracketed = map(tokens, re.split(r"[(\[]", heading, maxsplit=1))
    if bracketed and bracketed[0]:
        return name, bracketed[0][-1]
    if len(name) > 1 and name[-1] in _UNITS:
        return name[: -2 if name[-2] == "in" else -1], name[-1]
    return name, None


def _time_columns(headings: list[str], raw: RawNetwork) -> dict[str, str]:
    if raw.choices.time is not None:
        return {"time": find_column(raw.choices.time, headings, raw, "link attribute")}
    columns = {}
    for sense in ("time", "start", "end"):
        found = [heading for heading in headings if meaning(heading) == sense]
        if len(found) > 1 and raw.choices.timed:
            raise raw.error(None, f"any of {listed(found)} could be the {sense}; choose with --time-column")
        if len(found) == 1:
            columns[sense] = found[0]
    return columns if {"start", "end"} <= columns.keys() else {key: columns[key] for key in columns.keys() & {"time"}}


class _Clock:
    """Reads the times of one file. A date such as 01/02/2025 is read only if another shows which comes first."""

    def __init__(self, cells: Iterable[str], mark: str | None, asked: bool) -> None:
        self.mark, self.asked = mark, asked
        self.known: dict[str, Any] = {}
        dates = [date for cell in cells if not cell.isdigit() and (date := re.match(_DAY_FIRST, cell))]
        day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in ("day", "month"))
        self.patterns = _DATES + ([] if day_first == month_first else [_DAY_FIRST if day_first else _MONTH_FIRST])

    def times(self, data: Attributes, columns: dict[str, str]) -> Attributes:
        instant = "time" in columns and ("start" not in columns or not is_missing(data.get(columns["time"])))
        times = {}
        for sense in ("time",) if instant else ("start", "end"):
            cell = str(data.get(columns[sense], ""))
            if cell not in self.known:
                self.known[cell] = self.moment(cell.strip(), sense)
            times[sense] = self.known[cell]
        try:
            if not instant and times["end"] < times["start"]:
                raise InputError(f"the link ends at {times['end']}, before it starts at {times['start']}")
        except TypeError:
            raise InputError("the link's start and end are different kinds of time") from None
        return times

    def moment(self, text: str, sense: str) -> Any:
        if is_missing(text):
            raise InputError(f"the link has no {sense}")
        if is_number(text):
            return int_or_float(required_number(text, f"the {sense}", self.mark))
        for pattern in self.patterns:
            if date := re.match(pattern, text):
                with suppress(ValueError):
                    return _datetime(date, text[date.end() :])
        if re.match(_DAY_FIRST, text):
            raise InputError(f"cannot tell the day from the month in {shown(text)}; write dates as in 2025-03-01")
        from reldd.model.timetable.times import as_time, clock_time

        if not self.asked and clock_time(text) is not None:  # 1:30 may as well be how long the link takes
            raise InputError(f"the {sense} {shown(text)} is a time of day only where times are asked for")
        return as_time(text[:60], f"the {sense}")


def _datetime(date: re.Match[str], rest: str) -> datetime:
    month = date["month"] if date["month"].isdigit() else _MONTHS.index(date["month"].lower()) + 1
    clock = re.sub(r"^(\d):", r"0\1:", rest.lstrip(" T,-")).upper().replace(" UTC", "Z")
    half = clock[-2:] if clock.endswith(("AM", "PM")) else ""
    clock = clock.removesuffix(half).strip() or "00:00"
    moment = datetime.fromisoformat(f"{date['year']}-{month:0>2}-{date['day']:0>2}T{clock}")
    return moment.replace(hour=moment.hour % 12 + 12 * (half == "PM")) if half else moment
