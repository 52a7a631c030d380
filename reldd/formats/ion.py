"""ION's contact plans (ionrc(5)): `a contact START END FROM TO RATE [LAST]`, each a one-way link that lasts."""

from __future__ import annotations

from datetime import datetime, timedelta

from .draft import Attributes, Draft, shown
from .numbers import int_or_float, number
from .text import worded_lines

_Time = int | float | datetime


def read(text: str, draft: Draft) -> None:
    draft.directed = draft.contacts = True
    commands = list(worded_lines(text, "#"))
    plan = [fields[2:] for _, fields in commands if fields[:2] == ["a", "contact"]]
    # Seconds stay seconds unless they must be compared with dates, or with seconds from another moment.
    dated = (
        any("/" in time for fields in plan for time in fields[:2])
        or sum(fields[0] == "@" for _, fields in commands) > 1
    )
    last_field = "confidence" if str(draft.choices.p).lower() == "confidence" else "confidence_or_range"
    reference: _Time | None = None
    spellings: dict[str, str] = {}  # node numbers are numbers, so 01 is 1
    for line, fields in commands:
        if fields[0] == "@" and dated:
            reference = _time("".join(fields[1:2]), reference, dated, line, draft)
        elif fields[:2] in (["d", "contact"], ["c", "contact"]):
            raise draft.error(
                line, "this changes an earlier contact; write the plan as it ends up, with 'a contact' only"
            )
        elif fields[:2] == ["a", "contact"]:
            if len(fields) not in (7, 8):
                raise draft.error(line, "expected 'a contact START END FROM TO RATE', and at most one field more")
            if fields[2] == "-1" or fields[2:4] == ["0", "0"]:
                draft.note(line, "left out a registration or a hypothetical contact, which carries no data")
                continue
            start, end = (_time(time, reference, dated, line, draft) for time in fields[2:4])
            data: Attributes = {"start": start, "end": end, "rate": fields[6]}
            if fields[7:] or last_field == "confidence":
                data[last_field] = fields[7] if fields[7:] else "1"
            tail, head = (spellings.setdefault(node.lstrip("0"), node) for node in fields[4:6])
            draft.add_link(tail, head, data, line)
    if not draft.links:
        raise draft.error(None, "the file holds no links: it has no 'a contact' line")
    draft.declare_ends()
    _note_what_is_unused(draft, any(fields[:2] == ["a", "range"] for _, fields in commands))


def _time(text: str, reference: _Time | None, dated: bool, line: int, draft: Draft) -> _Time:
    seconds = number(text)
    try:
        if seconds is None:
            return datetime.strptime(text, "%Y/%m/%d-%H:%M:%S")
        if not dated:
            return int_or_float(seconds)
        if isinstance(reference, datetime):
            return reference + timedelta(seconds=float(seconds))
    except (ValueError, OverflowError):
        raise draft.error(line, f"{shown(text)} is not a time; write +SECONDS or yyyy/mm/dd-hh:mm:ss") from None
    raise draft.error(line, f"{shown(text)} counts from an unknown moment; put '@ yyyy/mm/dd-hh:mm:ss' above it")


def _note_what_is_unused(draft: Draft, has_ranges: bool) -> None:
    lasts = {number(link.data["confidence_or_range"]) for link in draft.links if "confidence_or_range" in link.data}
    if lasts:
        draft.note(
            None,
            "the last field of a contact is a confidence in ION and a range in other tools, so it was not used; "
            "-p confidence takes it for the probability that the contact works",
        )
    if has_ranges:
        draft.note(None, "the ranges were not used: crossing a contact takes no time")
