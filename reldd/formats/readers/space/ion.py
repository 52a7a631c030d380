"""ION's contact plans (ionrc(5)): `a contact START END FROM TO RATE [LAST]`, each a one-way link that lasts."""

from __future__ import annotations

from datetime import datetime, timedelta

from reldd.formats.numbers import int_or_float, number
from reldd.formats.raw_network import Attributes, RawNetwork, shown
from reldd.formats.text import worded_lines

_Time = int | float | datetime


def read(text: str, raw: RawNetwork) -> None:
    raw.directed = raw.contacts = True
    commands = list(worded_lines(text, "#"))
    plan = [fields[2:] for _, fields in commands if fields[:2] == ["a", "contact"]]
    # Seconds stay seconds unless they must be compared with dates, or with seconds from another moment.
    dated = (
        any("/" in time for fields in plan for time in fields[:2])
        or sum(fields[0] == "@" for _, fields in commands) > 1
    )
    last_field = "confidence" if str(raw.choices.p).lower() == "confidence" else "confidence_or_range"
    reference: _Time | None = None
    spellings: dict[str, str] = {}  # node numbers are numbers, so 01 is 1
    for line, fields in commands:
        if fields[0] == "@" and dated:
            reference = _time("".join(fields[1:2]), reference, dated, line, raw)
        elif fields[:2] in (["d", "contact"], ["c", "contact"]):
            raise raw.error(
                line, "this changes an earlier contact; write the plan as it ends up, with 'a contact' only"
            )
        elif fields[:2] == ["a", "contact"]:
            if len(fields) not in (7, 8):
                raise raw.error(line, "expected 'a contact START END FROM TO RATE', and at most one field more")
            if fields[2] == "-1" or fields[2:4] == ["0", "0"]:
                raw.note(line, "left out a registration or a hypothetical contact, which carries no data")
                continue
            start, end = (_time(time, reference, dated, line, raw) for time in fields[2:4])
            data: Attributes = {"start": start, "end": end, "rate": fields[6]}
            if fields[7:] or last_field == "confidence":
                data[last_field] = fields[7] if fields[7:] else "1"
            tail, head = (spellings.setdefault(node.lstrip("0"), node) for node in fields[4:6])
            raw.add_link(tail, head, data, line)
    if not raw.links:
        raise raw.error(None, "the file holds no links: it has no 'a contact' line")
    raw.declare_ends()
    _note_what_is_unused(raw, any(fields[:2] == ["a", "range"] for _, fields in commands))


def _time(text: str, reference: _Time | None, dated: bool, line: int, raw: RawNetwork) -> _Time:
    seconds = number(text)
    try:
        if seconds is None:
            return datetime.strptime(text, "%Y/%m/%d-%H:%M:%S")
        if not dated:
            return int_or_float(seconds)
        if isinstance(reference, datetime):
            return reference + timedelta(seconds=float(seconds))
    except (ValueError, OverflowError):
        raise raw.error(line, f"{shown(text)} is not a time; write +SECONDS or yyyy/mm/dd-hh:mm:ss") from None
    raise raw.error(line, f"{shown(text)} counts from an unknown moment; put '@ yyyy/mm/dd-hh:mm:ss' above it")


def _note_what_is_unused(raw: RawNetwork, has_ranges: bool) -> None:
    lasts = {number(link.data["confidence_or_range"]) for link in raw.links if "confidence_or_range" in link.data}
    if lasts:
        raw.note(
            None,
            "the last field of a contact is a confidence in ION and a range in other tools, so it was not used; "
            "-p confidence takes it for the probability that the contact works",
        )
    if has_ranges:
        raw.note(None, "the ranges were not used: crossing a contact takes no time")
