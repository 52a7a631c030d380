"""From the columns of failure rates and repair times to the attributes `failure_rate` and `repair_time`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from reldd.errors import InputError
from reldd.model.rates import RATE, REPAIR, amount, from_rates

from .headings import in_percent, is_length, meaning
from .numbers import is_missing, required_number
from .rate_units import ASSUMED, has_unknown_unit, kilometres_in, length_unit, rate_sense, rate_unit, repair_unit
from .raw_network import Attributes, Place, RawNetwork, listed, shown

Records = Sequence[tuple[Attributes, Place]]


def set_rates(records: Records, headings: list[str], kind: str, stated: bool, raw: RawNetwork) -> str | None:
    """Give each record what its columns say, and `p` and `q` unless those are `stated`. Say which columns did.

    What is wrong with them is only noted, since the question may not need them.
    """
    columns = _columns(records, headings, raw)
    if not columns:
        return None
    if unknown := [heading for heading in columns if has_unknown_unit(heading)]:
        raw.note(None, f"the unit of {listed(unknown)} is not known, so no rates were read; write one such as (h)")
        return None
    readers = [_rate_reader(columns[0], headings, raw), *(_repair_reader(heading, raw) for heading in columns[1:])]
    found = []
    for data, place in records:
        try:
            filled = [not is_missing(data.get(heading)) for heading in columns]
            if not all(filled) and (any(filled) or kind == "link"):
                raise InputError(f"{shown(columns[filled.index(False)])} is empty")
            found.append({name: read(data) for name, read in zip((RATE, REPAIR), readers, strict=False) if all(filled)})
        except InputError as error:
            raw.note(place, f"{error}, so the {kind}s were given no rates")
            return None
    for (data, _), rates in zip(records, found, strict=True):
        if rates.get(RATE) != math.inf:  # a part that is never up has only its probability
            data.update(rates)
            if not stated and (pair := from_rates(rates)):
                data["p"], data["q"] = pair
    _note_assumed(columns, raw)
    raw.reading.setdefault("columns", {})[f"{kind} rates"] = " and ".join(columns)
    return " and ".join(columns) if len(columns) > 1 else None


def _columns(records: Records, headings: list[str], raw: RawNetwork) -> list[str]:
    """That of the rate or the MTBF, and then that of the repair time if there is one."""

    def filled(sense: str, of: Callable[[str], str | None] = rate_sense) -> list[str]:
        fitting = (heading for heading in headings if of(heading) == sense)
        return [heading for heading in fitting if any(not is_missing(data.get(heading)) for data, _ in records)]

    rates, repairs = filled("mtbf", meaning) or filled("rate"), filled("repair")
    if RATE in headings and REPAIR in headings:
        return [RATE, REPAIR]
    # A contact's rate is of data, and its duration is how long it lasts.
    if not raw.contacts and not any(meaning(heading) in ("time", "start", "end") for heading in headings):
        repairs = repairs or filled("a duration")
        rates = rates or (filled("a rate") if repairs else [])
    if len(rates) > 1 or (rates and len(repairs) > 1):
        several = listed(rates if len(rates) > 1 else repairs)
        raw.note(None, f"any of {several} could be meant, so no rates were read; choose with --rate and --repair")
        return []
    return rates and rates + repairs


def _number(data: Attributes, heading: str, raw: RawNetwork) -> float:
    cell = data.get(heading)
    return amount(float(required_number(cell, heading, raw.decimal)) if isinstance(cell, str) else cell, heading)


def _repair_reader(heading: str, raw: RawNetwork) -> Callable[[Attributes], float]:
    return lambda data: _number(data, heading, raw) * (repair_unit(heading) or 1)


def _rate_reader(heading: str, headings: list[str], raw: RawNetwork) -> Callable[[Attributes], float]:
    unit, lengths = rate_unit(heading), [each for each in headings if is_length(each) or kilometres_in(each)]
    own_unit = length_unit(lengths[0]) if len(lengths) == 1 else None
    if unit.kilometres and len(lengths) == 1 and own_unit is None:
        raw.note(None, f"{shown(lengths[0])} was taken to be in the unit of length of {shown(heading)}")

    def read(data: Attributes) -> float:
        bare_percent = in_percent(heading) and "%" not in str(data[heading])
        rate = unit.a_year(_number(data, heading, raw) / (100 if bare_percent else 1))
        if not unit.kilometres:
            return rate
        if len(lengths) != 1:
            raise InputError(f"{shown(heading)} needs one column of lengths, such as 'length (km)'")
        return rate * _number(data, lengths[0], raw) * ((own_unit or unit.kilometres) / unit.kilometres)

    return read


def _note_assumed(columns: list[str], raw: RawNetwork) -> None:
    unit = rate_unit(columns[0])
    taken = [] if unit.hours else [f"{shown(columns[0])} to be in {'hours' if unit.inverse else 'failures a year'}"]
    taken += [f"{shown(heading)} to be in hours" for heading in columns[1:] if repair_unit(heading) is None]
    if not taken:
        return
    raw.note(None, f"took {' and '.join(taken)}; for other units write them in the heading, as in 'MTTR (days)'")
    if unit.inverse:  # the probability is the same in any unit
        raw.reading[ASSUMED] = raw.notes.pop()
