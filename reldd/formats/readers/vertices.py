"""The section [VERTICES] of EPANET and SWMM."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from reldd.formats.raw_network import Label, RawNetwork, shown


def add_lines(records: Iterable[tuple[int, list[str]]], raw: RawNetwork, key: Callable[[str], str] = str) -> None:
    """Give each link whose nodes have coordinates its line. Names with the same `key` are the same."""
    bends: dict[str, list[tuple[float, float]]] = {}
    bad = []
    for line, (name, *fields) in records:
        if position := _position(fields):
            bends.setdefault(key(name), []).append(position)
        else:
            bad.append((line, name))
    if bad:
        raw.note(
            bad[0][0], f"this vertex of {shown(bad[0][1])} is not two numbers, so it was left out ({len(bad)} in all)"
        )
    sites = {name: _position([data.get("x"), data.get("y")]) for name, data in raw.nodes.items()}
    for link in raw.links:
        if (tail := sites.get(link.tail)) and (head := sites.get(link.head)):
            path = (tail, *bends.get(key(str(link.data["id"])), ()), head)
            link.data["geometry"] = Label({"type": "LineString", "coordinates": path})


def _position(fields: Sequence[Any]) -> tuple[float, float] | None:
    try:
        x, y = map(float, fields[:2])
    except (TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None
