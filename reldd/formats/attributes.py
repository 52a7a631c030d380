"""From what a file says of its nodes and links to the attributes that the rest of reldd looks for."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

from ..errors import InputError
from .chances import Records, headings_of
from .draft import Attributes, Draft, Quoted, listed, shown
from .headings import find_column, in_percent, meaning
from .numbers import is_missing, moment, number, truth, typed

_ROLES = dict.fromkeys(("server", "source", "supply", "supplier", "generator"), "server")
_ROLES |= dict.fromkeys(("client", "customer", "consumer", "load", "sink", "demand"), "client")
_GEPHI_TYPES = {"directed": True, "undirected": False, "mutual": False}


def set_types(records: Records, draft: Draft) -> None:
    """Make numbers of the cells that spell them, and drop the empty ones."""
    headings = headings_of(records)
    names = {heading for heading in headings if meaning(heading) in ("label", "name", "id")}
    percentages = {heading for heading in headings if in_percent(heading) and draft.choices.percent is not False}
    known: dict[str, Any] = {}
    for data, _ in records:
        for heading, value in list(data.items()):
            if type(value) is not str:
                if type(value) is not float:
                    data[heading] = plain(value)
            elif not value:
                del data[heading]
            elif heading in percentages and number(value + "%") is not None:
                data[heading] = typed(value + "%", draft.decimal)
            elif heading not in names:
                if value not in known:
                    known[value] = typed(value, draft.decimal)
                data[heading] = known[value]


def plain(value: Any) -> Any:
    """A value of a draft in Python's own types."""
    if isinstance(value, str):
        return str(value) if isinstance(value, Quoted) else typed(value, ".")
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return float(value) if isinstance(value, Decimal) else value


def set_node_attributes(records: Records) -> None:
    """Give nodes `label`, `role`, `x` and `y`, where they have them under other names."""
    headings = headings_of(records)

    def called(*meanings: str) -> list[str]:
        return [heading for wanted in meanings for heading in headings if meaning(heading) == wanted]

    labels, roles = called("label", "name"), called("role")
    marks = {heading: role for heading in headings for role in ("client", "server") if _is_mark(heading, role)}
    axes = list(zip(called("longitude"), called("latitude"), strict=False))
    axes += zip(called("x"), called("y"), strict=False)
    for data, _ in records:
        if label := next((str(data[heading]) for heading in labels if data.get(heading) is not None), None):
            data["label"] = label
        for heading in roles:
            if role := _ROLES.get(str(data.get(heading)).strip().lower().removesuffix("s")):
                data["role"] = role
        for heading, role in marks.items():
            if truth(data.get(heading)) and data.get("role") != "server":
                data["role"] = role
        if position := _position(data, axes):
            data["x"], data["y"] = position


def set_directions(draft: Draft, headings: list[str]) -> None:
    """Let columns such as `both_ways`, `one_way` and Gephi's `Type` say which way each link runs."""
    for heading in headings:
        sense = meaning(heading)
        if sense not in ("both_ways", "one_way") and heading.lower() != "type":
            continue
        cells = [str(link.data.get(heading, "")) for link in draft.links]
        if sense == "other":
            ways = [_GEPHI_TYPES.get(cell.lower()) for cell in cells]
            if None in ways:
                continue
        else:
            ways = [None if (said := truth(cell)) is None else said == (sense == "one_way") for cell in cells]
            if None in ways and draft.choices.directed is not False:
                at = ways.index(None)
                raise draft.error(draft.links[at].place, f"{heading} is {shown(cells[at])}; write true or false")
        if not draft.directed and draft.choices.directed is None and any(ways):
            draft.directed = True
            draft.note(None, f"the column {shown(heading)} makes links one-way; --undirected ignores it")
        draft.links = [link._replace(one_way=way) for link, way in zip(draft.links, ways, strict=True)]


def set_times(draft: Draft, headings: list[str]) -> dict[str, str]:
    """Give links `time`, or `start` and `end`, and say from which columns.

    A table may have a column of travel times, so a bad time is an error only where times are known to matter.
    """
    choices = draft.choices
    columns = _time_columns(headings, draft)
    required = choices.timed or choices.time is not None
    if required and not columns:
        raise draft.error(
            None,
            f"the links have no times{f' among {listed(headings)}' if headings else ''}; name their column with "
            "--time-column (time=), or the columns of a table that has no header with --columns",
        )
    if not columns:
        draft.contacts = False
        return {}
    known: dict[str, Any] = {}
    found, problems = [], []
    for link in draft.links:
        try:
            found.append(_times(link.data, columns, known, draft.decimal))
        except InputError as error:
            found.append({})
            problems.append((link.place, str(error)))
            if required or len(problems) > 1000:
                break
    mostly_times = 2 * len(problems) <= len(found)
    if problems and required:
        raise draft.error(*problems[0])
    if problems and choices.timed is None and draft.contacts and mostly_times:
        raise draft.error(problems[0][0], f"{problems[0][1]}; if the links are not contacts, give timed=False")
    draft.contacts = bool(required) or (draft.contacts and not problems)
    if problems:
        return {}
    for link, times in zip(draft.links, found, strict=True):
        link.data.update(times)
        if "time" not in times:
            link.data.pop("time", None)
    return columns


def _time_columns(headings: list[str], draft: Draft) -> dict[str, str]:
    if draft.choices.time is not None:
        return {"time": find_column(draft.choices.time, headings, draft, "link attribute")}
    columns = {}
    for sense in ("time", "start", "end"):
        found = [heading for heading in headings if meaning(heading) == sense]
        if len(found) > 1 and draft.choices.timed:
            raise draft.error(None, f"any of {listed(found)} could be the {sense}; choose with --time-column")
        if len(found) == 1:
            columns[sense] = found[0]
    return columns if {"start", "end"} <= columns.keys() else {key: columns[key] for key in columns.keys() & {"time"}}


def _times(data: Attributes, columns: dict[str, str], known: dict[str, Any], mark: str | None) -> Attributes:
    instant = "time" in columns and ("start" not in columns or not is_missing(data.get(columns["time"])))
    times = {}
    for sense in ("time",) if instant else ("start", "end"):
        cell = str(data.get(columns[sense], ""))
        if cell not in known:
            if is_missing(cell):
                raise InputError(f"the link has no {sense}")
            known[cell] = moment(cell, f"the {sense}", mark)
        times[sense] = known[cell]
    if not instant:
        try:
            if times["end"] < times["start"]:
                raise InputError(f"the link ends at {times['end']}, before it starts at {times['start']}")
        except TypeError:
            raise InputError("the link's start and end are different kinds of time") from None
    return times


def _is_mark(heading: str, role: str) -> bool:
    return heading.lower().replace("_", "").replace(" ", "") in (role, f"is{role}")


def _position(data: Attributes, axes: list[tuple[str, str]]) -> tuple[float, float] | None:
    candidates: list[Any] = [(data.get(x), data.get(y)) for x, y in axes]
    for heading in ("pos", "position", "graphics"):
        value = data.get(heading)
        if isinstance(value, dict):
            candidates.append((value.get("x"), value.get("y")))
        elif value is not None:
            candidates.append(value.rstrip("!").split(",") if isinstance(value, str) else value)
    for candidate in candidates:
        try:
            x, y = float(candidate[0]), float(candidate[1])
        except (TypeError, ValueError, IndexError, OverflowError):
            continue
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    return None
