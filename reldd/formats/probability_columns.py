"""From the columns that give probabilities, in whatever way, to the attributes `p` and `q`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from reldd.errors import InputError
from reldd.model.probabilities import probability_pair

from .heading_units import taken_apart
from .headings import find_column, in_percent, is_rate, meaning, unit_of
from .numbers import DIGITS, is_missing, number, required_number
from .rate_columns import filled_in, is_plain_time, set_rates
from .rate_units import rate_sense
from .raw_network import Attributes, Place, RawNetwork, listed, shown

Records = Sequence[tuple[Attributes, Place]]
Pair = tuple[Decimal, Decimal]

_ONE = Decimal(1)
_ROUNDING = Decimal("1e-15")  # between a p and a q that a program worked out in floats
_OF_RATES = ("rate", "mtbf", "repair")
_FLAGS = {"link": ("-p", "-q"), "node": ("--node-p", "--node-q"), "risk": None, "unit": None, "option": None}


def headings_of(records: Iterable[tuple[Attributes, Place]]) -> list[str]:
    headings: dict[str, Any] = {}
    for data, _ in records:
        headings.update(data)
    return list(headings)


def set_probabilities(records: Records, kind: str, p: Any, q: Any, raw: RawNetwork) -> str | None:
    """Give each record `p` and `q`, and say where they came from. Only a link must have them, if any link has.

    The arguments `p` and `q` are a number for all, or a column. With neither, the usual headings are looked for.
    """
    if p is not None and q is not None:
        raise InputError(f"give a {kind} the probability that it works or that it fails, not both")
    given = p if q is None else q
    if given is not None and not is_column(given):
        works, fails = probability_pair(constant(given), "p" if q is None else "q", of_failure=q is not None)
        for data, _ in records:
            data["p"], data["q"] = float(works), float(fails)
        return None
    headings = headings_of(records)
    if given is not None:
        sense = "p" if q is None else "q"
        # To ask for p itself is to ask for what the usual columns give.
        if given == sense and sense not in headings and (usual := _from_usual_columns(records, headings, kind, raw)):
            return usual
        columns = {find_column(given, headings, raw, f"{kind} attribute"): sense}
        if sense == "q" and is_rate(heading := next(iter(columns))) and not taken_apart(heading).seconds:
            raw.note(
                None,
                f"{shown(heading)} looks like a failure rate, but was taken for the probability that a {kind} is down; "
                "give it with --rate and a repair time with --repair (with_rates), which make that probability "
                "rate × repair / (8760 + rate × repair)",
            )
    elif kind == "link" and raw.unnamed_probability:
        columns = {raw.unnamed_probability: "p"}
        what = "the entries of the matrix were" if raw.reading["format"] == "matrix" else f"{next(iter(columns))} was"
        raw.note(None, f"{what} taken for the probability that a link works; if that is wrong, give -p or -q")
    else:
        return _from_usual_columns(records, headings, kind, raw)
    return _from_columns(records, columns, kind, raw)


def _from_usual_columns(records: Records, headings: list[str], kind: str, raw: RawNetwork) -> str | None:
    columns = _usual_columns(records, headings, raw)
    lone = list(columns.values()) == ["mtbf"] * len(columns)
    stated = None if lone else _from_columns(records, columns, kind, raw)
    found = set_rates(records, headings, kind, stated is not None, raw)
    if columns and lone and not found and shown(next(iter(columns))) not in " ".join(raw.notes):
        raw.note(None, f"{listed(columns)} gives no probability without an MTTR beside it")
    return stated or found


def _from_columns(records: Records, columns: dict[str, str], kind: str, raw: RawNetwork) -> str:
    if set(columns.values()) <= {"p", "q"}:
        scales = [_scale(records, heading, sense, raw) for heading, sense in columns.items()]
        convert = partial(_stated, list(zip(columns, columns.values(), scales, strict=True)), kind)
    else:
        convert = partial(_from_repair_times, list(columns), _unit_ratio(list(columns), raw), raw.decimal)
    _fill(records, list(columns), convert, kind, raw)
    return " and ".join(columns)


def is_column(given: object) -> bool:
    return isinstance(given, str) and number(given.strip()) is None


def constant(given: Any) -> Any:
    """A probability given as text, such as 99.9% or 0,999, as a number."""
    return number(given.strip(), "," if "," in given else ".") if isinstance(given, str) else given


def _sense(heading: str) -> str | None:
    """The meaning of a heading, also where it is a probability in a unit such as ppm."""
    if meaning(heading) is None and _factor(heading) != 1 and not taken_apart(heading).remark:
        return sense if (sense := meaning(taken_apart(heading).name)) in ("p", "q") else None
    return meaning(heading)


def _factor(heading: str) -> Decimal:
    """From a unit such as 10^-6 or minutes a year to a probability."""
    read = taken_apart(heading)
    if len(read.seconds) == len(read.per_seconds) == read.scale == read.per == 1:
        return DIGITS.divide(read.seconds[0], read.per_seconds[0])
    factor = read.scale / read.per
    is_share = factor < 1 and not (read.seconds or read.per_seconds or read.kilometres or read.unclear)
    return factor if is_share and factor.scaleb(-factor.adjusted()) == 1 else _ONE


def _usual_columns(records: Records, headings: list[str], raw: RawNetwork) -> dict[str, str]:
    def filled(*meanings: str) -> dict[str, str]:
        found = {heading: sense for heading in headings if (sense := _sense(heading)) and sense in meanings}
        return {heading: found[heading] for heading in filled_in(list(found), records)}

    stated = filled("p", "q")
    for heading in [heading for heading in stated if heading not in ("p", "q")]:
        cells = {str(data.get(heading)) for data, _ in records}
        if not any(character.isdigit() for cell in cells for character in cell):  # such as high and low
            raw.note(None, f"{shown(heading)} holds no numbers, so it was not taken for a probability")
            del stated[heading]
        elif (read := taken_apart(heading)).seconds and not read.per_seconds and re.search(r"[(\[]", heading):
            raw.note(None, f"{shown(heading)} is a time, so it was not taken for a probability")
            del stated[heading]
    if stated:
        return stated
    for heading in filled_in([heading for heading in headings if rate_sense(heading) in _OF_RATES], records):
        if taken_apart(heading).equipment or (rate_sense(heading) != "rate" and not is_plain_time(heading)):
            return {}  # more than a ratio of two times, so the rates give the probability
    between, repair = filled("mtbf"), filled("mttr")
    if between and repair and len(between) + len(repair) > 2:
        raise raw.error(None, f"the columns {listed(between | repair)} give more than one MTBF and MTTR; keep one each")
    return between | repair if between else {}


def _fill(
    records: Records, columns: list[str], convert: Callable[[Sequence[str]], Pair | None], kind: str, raw: RawNetwork
) -> None:
    known: dict[tuple[str, ...], tuple[float, float] | None] = {}
    pairs = []
    for data, place in records:
        cells = tuple([str(data.get(heading, "")) for heading in columns])
        if cells not in known:
            try:
                pair = convert(cells)
            except InputError as error:
                raise raw.error(place, str(error)) from None
            if pair is None and kind == "link":
                raise raw.error(
                    place,
                    f"the link has no probability under {listed(columns)}; fill it in, or give all links one with -p",
                )
            known[cells] = None if pair is None else (float(pair[0]), float(pair[1]))
        pairs.append(known[cells])
    scaled = [heading for heading in columns if raw.choices.percent and meaning(heading) not in ("mtbf", "mttr")]
    for (data, _), found in zip(records, pairs, strict=True):
        if found is None:
            for heading in (*columns, "p", "q"):
                data.pop(heading, None)
        else:
            for heading in scaled:
                data[heading] = f"{data.get(heading, '')}".removesuffix("%") + "%"
            data["p"], data["q"] = found


def _scale(records: Records, heading: str, sense: str, raw: RawNetwork) -> Decimal:
    """What a bare number in this column is to be multiplied by."""
    read = taken_apart(heading)
    if (
        raw.choices.percent is None
        and re.search(r"\^|\*\*|[⁰¹²³⁴-⁹]|\de[+-]?\d", heading)
        and (read.unclear or read.scale > 1)
    ):
        raise raw.error(
            None, f"the unit of {shown(heading)} is not known; write one such as (10^-6), or give --no-percent"
        )
    if _factor(heading) != 1 and not re.search(r"[(\[]", heading):  # it might only be a name, as in q_1e-3
        raw.note(None, f"{shown(heading)} was taken to be in units of {_factor(heading):.6g}; if not, rename it")
    if raw.choices.percent or (raw.choices.percent is None and in_percent(heading)):
        return _percent(records, heading, sense, raw) * _factor(heading)
    return _factor(heading)


def _percent(records: Records, heading: str, sense: str, raw: RawNetwork) -> Decimal:
    cells = {str(data.get(heading)) for data, _ in records}
    bare = [value for cell in cells if "%" not in cell and (value := constant(cell)) is not None]
    if sense == "p" and not raw.choices.percent and bare and max(bare) <= 1:
        raise raw.error(
            None,
            f"the heading {shown(heading)} says per cent, but no number under it is above 1; "
            "say which is right with --percent or --no-percent",
        )
    return Decimal("0.01")


def _stated(columns: list[tuple[str, str, Decimal]], kind: str, cells: Sequence[str]) -> Pair | None:
    """The pair that one or more columns state. The smallest number stated is the one with all its digits."""
    stated = []
    for (heading, sense, scale), cell in zip(columns, cells, strict=True):
        if not is_missing(cell):
            value = _probability(cell, heading, scale, kind)
            rest = DIGITS.subtract(_ONE, value)
            stated.append((value, heading, cell, (value, rest) if sense == "p" else (rest, value)))
    if not stated:
        return None
    _, heading, cell, pair = min(stated)
    for _, other, other_cell, other_pair in stated:
        if abs(DIGITS.subtract(pair[0], other_pair[0])) > _ROUNDING:
            flags = _FLAGS[kind]
            advice = f"choose a column with {flags[0]} or {flags[1]}" if flags else "keep one"
            raise InputError(f"{heading} is {cell} but {other} is {other_cell}, which disagree; {advice}")
    return pair


def _probability(cell: str, heading: str, scale: Decimal, kind: str) -> Decimal:
    flags = _FLAGS[kind]
    way_out = f"if this is no probability, give {flags[0]}" if flags else "write a probability"
    value: Decimal | None = constant(cell)
    if value is None:
        raise InputError(f"{heading} is {shown(cell)}, which is not a number between 0 and 1; {way_out}")
    bare = "%" not in cell
    if bare:
        value = DIGITS.multiply(value, scale)
    if not 0 <= value <= 1:
        if bare and scale == 1 and 1 < value <= 100:
            way_out = f"for a percentage write {cell}%, or give --percent"
        raise InputError(f"{heading} {cell} is not a probability between 0 and 1; {way_out}")
    return value


def _unit_ratio(columns: list[str], raw: RawNetwork) -> tuple[int, int]:
    """The units of the MTBF and the MTTR, in terms of each other."""
    between, repair = map(unit_of, columns)
    if isinstance(between, int) and isinstance(repair, int):
        return between, repair
    if between != repair:
        raise raw.error(None, f"cannot compare the units of {listed(columns)}; head both with one, as in 'MTBF (h)'")
    return 1, 1


def _from_repair_times(
    columns: list[str], units: tuple[int, int], mark: str | None, cells: Sequence[str]
) -> Pair | None:
    if all(map(is_missing, cells)):
        return None
    up, down = (
        DIGITS.multiply(required_number(cell, heading, mark), unit)
        for cell, heading, unit in zip(cells, columns, units, strict=True)
    )
    if up < 0 or down < 0 or not (up or down):
        raise InputError(f"{columns[0]} {cells[0]} and {columns[1]} {cells[1]} must not be negative, nor both 0")
    cycle = DIGITS.add(up, down)
    return DIGITS.divide(up, cycle), DIGITS.divide(down, cycle)
