"""From the columns of failure rates and repair times to the attributes `failure_rate` and `repair_time`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from reldd.errors import InputError
from reldd.model.rates import HOURS_A_YEAR, RATE, REPAIR, amount, from_rates

from .heading_units import taken_apart
from .headings import in_percent, is_length, meaning
from .numbers import is_missing, required_number
from .rate_units import (
    ASSUMED,
    RateUnit,
    TimeUnit,
    kilometres_in,
    known_rate_unit,
    known_time_unit,
    length_unit,
    rate_sense,
)
from .raw_network import Attributes, Place, RawNetwork, listed, shown

Records = Sequence[tuple[Attributes, Place]]
_Reader = Callable[[Attributes], float]


def filled_in(headings: list[str], records: Records) -> list[str]:
    empty = set(headings)
    for data, _ in records:
        if not empty:
            break
        empty.difference_update([heading for heading in data.keys() & empty if not is_missing(data[heading])])
    return [heading for heading in headings if heading not in empty]


def is_plain_time(heading: str) -> bool:
    """Whether an MTBF or an MTTR is that of the whole row, in a unit with no more to it than a name."""
    read = taken_apart(heading)
    return not (read.equipment or read.kilometres or read.scale != 1 or known_time_unit(heading) is None)


def set_rates(records: Records, headings: list[str], kind: str, stated: bool, raw: RawNetwork) -> str | None:
    """Give each record what its columns say, and `p` and `q` unless those are `stated`. Say which columns did.

    What is wrong with them is only noted, since the question may not need them.
    """
    parts = _parts(records, headings, raw)
    if not parts:
        return None
    units = {heading: unit_of(heading) for part in parts for heading, unit_of in zip(part, _UNITS, strict=False)}
    known = {heading: unit for heading, unit in units.items() if unit and not taken_apart(heading).remark}
    if unknown := [heading for heading in units if heading not in known]:
        raw.note(None, f"the unit of {listed(unknown)} is not known, so no rates were read; write one such as (h)")
        return None
    readers = {heading: reader_of(heading, unit, headings, raw) for heading, unit in known.items()}
    found = []
    for data, place in records:
        try:
            found.append(_in_series([each for part in parts if (each := _rates_of(part, data, readers))]))
            if not found[-1] and kind == "link":
                raise InputError(f"{shown(parts[0][0])} is empty")
        except InputError as error:
            raw.note(place, f"{error}, so the {kind}s were given no rates")
            return None
    for (data, _), rates in zip(records, found, strict=True):
        if rates and rates[0] != math.inf:  # a part that is never up has only its probability
            data.update(zip((RATE, REPAIR), rates, strict=False))
            if not stated and rates[1:] and (pair := from_rates(data)):
                data["p"], data["q"] = pair
        elif rates[1:] and not stated:
            data["p"], data["q"] = 0.0, 1.0
    if len(parts) > 1:
        raw.note(None, f"{listed(part[0] for part in parts)} were taken for parts in series, all of which must work")
    note_assumed(known, raw)
    columns = raw.reading.setdefault("columns", {})[f"{kind} rates"] = " and ".join(known)
    return columns if len(known) > 1 else None


_UNITS: tuple[Callable[[str], RateUnit | TimeUnit | None], ...] = (known_rate_unit, known_time_unit)


def _parts(records: Records, headings: list[str], raw: RawNetwork) -> list[list[str]]:
    """For each part of a row, the column of its rate or its MTBF, and then that of its repair time if there is one."""
    candidates = filled_in([heading for heading in headings if rate_sense(heading)], records)

    def called(sense: str, equipment: str = "") -> list[str]:
        return [each for each in candidates if (rate_sense(each), taken_apart(each).equipment) == (sense, equipment)]

    rates, repairs = called("mtbf") or called("rate"), called("repair")
    if RATE in headings and REPAIR in headings:
        if rates != [RATE] or {"p", "q"} <= {*headings}:  # saved after reading, so these stand for all the others
            return [[RATE, REPAIR]]
        repairs = [REPAIR]
    # A contact's rate is of data, and its duration is how long it lasts.
    if not raw.contacts and not any(meaning(heading) in ("time", "start", "end") for heading in headings):
        repairs = repairs or called("a duration")
        rates = rates or (called("a rate") if repairs else [])
    names = [name for name in dict.fromkeys(taken_apart(each).equipment for each in candidates) if name]
    others = [(called("mtbf", name) or called("rate", name), called("repair", name)) for name in names]
    if not rates and len(others) == 1 and not others[0][1]:  # as with "cable MTBF" and "MTTR"
        rates = others.pop()[0]
    elif rates and not repairs and len(others) == 1 and not others[0][0]:
        repairs = others.pop()[1]
    others = [each for each in others if all(each)] if repairs or not rates else []
    parts = [(rates, repairs)] * bool(rates) + others
    if several := next((columns for part in parts for columns in part if len(columns) > 1), None):
        raw.note(
            None, f"any of {listed(several)} could be meant, so no rates were read; choose with --rate and --repair"
        )
        return []
    return [rate + repair for rate, repair in parts]


def _rates_of(part: list[str], data: Attributes, readers: dict[str, _Reader]) -> list[float]:
    """Nothing if the row has no such part."""
    empty = [heading for heading in part if is_missing(data.get(heading))]
    if empty == part:
        return []
    if empty and (empty != part[1:] or readers[part[0]](data)):  # what never fails needs no repair time
        raise InputError(f"{shown(empty[0])} is empty")
    return [0.0 if heading in empty else readers[heading](data) for heading in part]


def _in_series(parts: list[list[float]]) -> list[float]:
    """The rate and the repair time of one part that is down as often and as long as any of these is."""
    if len(parts) < 2:
        return parts[0] if parts else []
    total, down_to_up = math.fsum(rate for rate, _ in parts), 0.0
    if total in (0, math.inf):
        return [total, 0.0]
    for rate, repair in parts:
        down_to_up += (1 + down_to_up) * rate * repair / HOURS_A_YEAR
    return [amount(total, "the sum of the rates"), amount(down_to_up * HOURS_A_YEAR / total, "the mean repair time")]


def _number(data: Attributes, heading: str, raw: RawNetwork) -> float:
    cell = data.get(heading)
    if isinstance(cell, str) and cell[-1:].isalpha() and heading.endswith(f"({cell.split()[-1]})"):
        cell = cell.rpartition(" ")[0] or cell  # it repeats the heading's unit
    return amount(float(required_number(cell, heading, raw.decimal)) if isinstance(cell, str) else cell, heading)


def reader_of(heading: str, unit: RateUnit | TimeUnit, headings: list[str], raw: RawNetwork) -> _Reader:
    length = _length_reader(heading, unit.kilometres, headings, raw) if unit.kilometres else None
    percent = in_percent(heading)

    def read(data: Attributes) -> float:
        value = _number(data, heading, raw) / (100 if percent and "%" not in str(data[heading]) else 1)
        value = unit.a_year(value) if isinstance(unit, RateUnit) else value * unit.times * (unit.hours or 1)
        if value == math.inf:
            return value
        return amount(value * length(data) if length else value, heading)

    return read


def _length_reader(heading: str, kilometres: float, headings: list[str], raw: RawNetwork) -> _Reader:
    """A link's length, in the unit that `heading` is for."""
    lengths = [each for each in headings if is_length(each) or kilometres_in(each)]
    lengths = [each for each in lengths if length_unit(each)] or lengths
    own_unit = next(map(length_unit, lengths), None) or kilometres_in(str(raw.attributes.get("length_unit")))
    if len(lengths) == 1 and own_unit is None:
        raw.note(None, f"{shown(lengths[0])} was taken to be in the unit of length of {shown(heading)}")

    def read(data: Attributes) -> float:
        if len(lengths) != 1:
            raise InputError(f"{shown(heading)} needs one column of lengths, such as 'length (km)'")
        return _number(data, lengths[0], raw) * ((own_unit or kilometres) / kilometres)

    return read


def note_assumed(units: dict[str, RateUnit | TimeUnit], raw: RawNetwork) -> None:
    rates = [heading for heading, unit in units.items() if isinstance(unit, RateUnit) and not unit.inverse]
    lacking = [heading for heading, unit in units.items() if unit.hours is None]
    if not lacking:
        return
    taken = " and ".join(
        f"{shown(each)} to be in {'failures a year' if each in rates else 'hours'}" for each in lacking
    )
    raw.note(None, f"took {taken}; for other units write them in the heading, as in 'MTTR (days)'")
    if not rates and len(lacking) == len(units):  # the probability is the same in any unit
        raw.reading[ASSUMED] = raw.notes.pop()
