"""The contact plans of NASA's HDTN: a JSON list `contacts`, each a one-way link that lasts."""

from __future__ import annotations

from typing import Any

from reldd.formats.numbers import int_or_float
from reldd.formats.raw_network import RawNetwork, listed
from reldd.formats.readers.json_values import node_name, quoted

_NEEDED = ("source", "dest", "startTime", "endTime")


def read_document(document: Any, raw: RawNetwork) -> None:
    contacts = document.get("contacts") if isinstance(document, dict) else None
    if not isinstance(contacts, list) or not contacts:
        raise raw.error(None, "the file holds no links: expected a list called 'contacts'")
    raw.directed = raw.contacts = True
    for at, contact in enumerate(contacts, 1):
        place = f"contact {at} of the list"
        if not isinstance(contact, dict) or any(contact.get(key) is None for key in _NEEDED):
            raise raw.error(place, f"expected an object with {listed(_NEEDED)}")
        data = quoted({key: value for key, value in contact.items() if value is not None})
        tail, head = (node_name(data.pop(end), place, raw).removesuffix(".0") for end in ("source", "dest"))
        data["start"], data["end"] = (raw.number(data.pop(key), key, place) for key in ("startTime", "endTime"))
        if data["end"] < data["start"]:
            raise raw.error(place, f"the contact ends at {data['end']}, before it starts at {data['start']}")
        if "contact" in data:
            data["id"] = str(data.pop("contact"))
        if "owlt" in data:
            data["delay"] = int_or_float(raw.number(data.pop("owlt"), "owlt", place))
        raw.add_link(tail, head, data, place)
    raw.declare_ends()
    raw.delays = "the light times"
