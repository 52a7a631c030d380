"""GeoJSON (RFC 7946). Each line is a link, whose ends are named by its properties or else by where they lie."""

from __future__ import annotations

import math
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

from reldd.formats.headings import as_word, end_pairs, find_column, meaning
from reldd.formats.raw_network import Attributes, RawNetwork, listed

from .json_values import node_name, quoted

_Point = tuple[float, float]
_NAMES = ("id", "name", "nodeid", "nodename", "node", "label")
_NEAR = 1e-6  # of the network's extent


class _Feature(NamedTuple):
    place: str
    data: Attributes
    parts: list[list[_Point]]  # a point has one part of one position

    @property
    def ends(self) -> tuple[_Point, _Point]:
        return self.parts[0][0], self.parts[-1][-1]


def read_document(document: Any, raw: RawNetwork) -> None:
    lines, points = _features(document, raw)
    if not lines:
        raise raw.error(None, "the file holds no links: none of its features is a LineString or a MultiLineString")
    raw.is_table = True
    if columns := _end_properties(lines, raw):
        raw.reading["columns"] = {"source": columns[0], "target": columns[1]}
        unused = _join_by_name(lines, points, columns, raw)
    else:
        raw.reading["ends"] = "shared coordinates"
        unused = _join_by_position(lines, points, raw)
    if unused:
        raw.note(None, f"left out {unused} points that are no line's end")


def _features(document: Any, raw: RawNetwork) -> tuple[list[_Feature], list[_Feature]]:
    items = document.get("features", document.get("geometries", [document])) if isinstance(document, dict) else document
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise raw.error(None, "expected a FeatureCollection, with a list of 'features'")
    lines, points, others = [], [], 0
    for at, item in enumerate(items, 1):
        place, geometry, properties = f"feature {at}", item.get("geometry", item) or {}, item.get("properties") or {}
        if not isinstance(geometry, dict) or not isinstance(properties, dict):
            raise raw.error(place, "its geometry and its properties must be objects")
        data = quoted({key: value for key, value in properties.items() if value is not None and value != ""})
        if item.get("id") is not None:
            data.setdefault("id" if "name" not in data else "feature", quoted(item["id"]))
        kind, positions = geometry.get("type"), geometry.get("coordinates") or []
        if kind == "Point" and positions:
            points.append(_Feature(place, data, _parts([[positions]], 1, place, raw)))
        elif kind in ("LineString", "MultiLineString") or (kind is None and end_pairs(list(data))):
            parts = [positions] if kind == "LineString" and positions else positions
            lines.append(_Feature(place, data, _chained(_parts(parts, 2, place, raw))))
        else:
            others += 1
    if others and lines:
        raw.note(None, f"left out {others} features that are neither lines nor points")
    return lines, points


def _parts(parts: Any, least: int, place: str, raw: RawNetwork) -> list[list[_Point]]:
    try:
        found = [[(float(position[0]), float(position[1])) for position in part] for part in parts]
        if all(len(part) >= least and all(math.isfinite(x + y) for x, y in part) for part in found):
            return found
    except (TypeError, ValueError, LookupError, OverflowError):
        pass
    raise raw.error(place, f"expected coordinates: {'two or more positions' if least > 1 else 'a position'} [x, y]")


def _chained(parts: list[list[_Point]]) -> list[list[_Point]]:
    """The parts as one, if they run end to end in some order and direction."""
    if len(parts) < 2:
        return parts
    at_end: dict[_Point, list[int]] = {}
    for at, part in enumerate(parts):
        for end in (part[0], part[-1]):
            at_end.setdefault(end, []).append(at)
    if any(len(meeting) > 2 for meeting in at_end.values()):
        return parts
    chain, left = (
        [next((end for end, meeting in at_end.items() if len(meeting) == 1), parts[0][0])],
        {*range(len(parts))},
    )
    while following := [at for at in at_end[chain[-1]] if at in left]:
        left.remove(following[0])
        part = parts[following[0]]
        chain += (part if part[0] == chain[-1] else part[::-1])[1:]
    return parts if left else [chain]


def _end_properties(lines: list[_Feature], raw: RawNetwork) -> tuple[str, str] | None:
    keys = list(dict.fromkeys(key for line in lines for key in line.data))
    source, target = raw.choices.source, raw.choices.target
    if source is not None or target is not None:
        if source is None or target is None or source == target:
            raise raw.error(None, "name both ends of a line, with --source-column and --target-column")
        return find_column(source, keys, raw, "property"), find_column(target, keys, raw, "property")
    named = [(keys[tail], keys[head]) for tail, head in end_pairs(keys)[:20]]
    fitting = [pair for pair in named if _fits_the_map(pair, lines)]
    fitting.sort(key=lambda pair: (bool(meaning(pair[0])), -len({str(line.data.get(pair[0])) for line in lines})))
    if fitting[1:]:
        raw.note(
            None, f"{listed(fitting[0])} were taken for the ends; if not, give --source-column and --target-column"
        )
    elif named and not fitting:
        raw.note(
            None,
            f"{listed(named[0])} do not agree with where the lines meet, so the coordinates were used; "
            "if they do name the ends, give --source-column and --target-column",
        )
    return fitting[0] if fitting else None


def _fits_the_map(pair: tuple[str, str], lines: list[_Feature]) -> bool:
    """Whether lines that meet mostly share a name, as they do not under house numbers, dates or elevations."""
    names = [{str(line.data[key]) for key in pair if key in line.data} for line in lines]
    meeting: dict[_Point, list[set[str]]] = {}
    for line, own in zip(lines, names, strict=True):
        for end in set(line.ends) if line.parts else ():
            meeting.setdefault(end, []).append(own)
    agree = [bool(one & other) for group in meeting.values() for one, other in pairwise(group)]
    return 2 * sum(agree) >= len(agree) and 2 * sum(len(own) == 2 for own in names) >= len(names)


def _join_by_name(lines: list[_Feature], points: list[_Feature], columns: tuple[str, str], raw: RawNetwork) -> int:
    """Add the links and their nodes, and count the points that are none of those."""
    for line in lines:
        if missing := [column for column in columns if column not in line.data]:
            raise raw.error(line.place, f"the line has no {listed(missing)}; name both its ends, or delete it")
        tail, head = (_name(line.data.pop(column), line.place, raw) for column in columns)
        raw.add_link(tail, head, line.data, line.place)
        for at, name in enumerate((tail, head)):
            raw.nodes.setdefault(name, dict(zip("xy", line.ends[at], strict=True)) if line.parts else {})
    unused = 0
    for point in points:
        if found := next((name for name in _point_names(point, raw) if name in raw.nodes), None):
            raw.nodes[found] = point.data | dict(zip("xy", point.ends[0], strict=True))
            raw.node_places[found] = point.place
        unused += not found
    return unused


def _join_by_position(lines: list[_Feature], points: list[_Feature], raw: RawNetwork) -> int:
    """The same where only coordinates tell. A point at a line's end gives that node its name and attributes."""
    marked = {point.ends[0]: point for point in reversed(points)}
    names: dict[_Point, str] = {}
    for line in lines:
        if not line.parts:
            raise raw.error(line.place, "the line has no coordinates, and no properties that name its ends")
        for part in line.parts:
            for end in (part[0], part[-1]):
                if end not in names:
                    point = marked.get(end)
                    own = [name for name in _point_names(point, raw) if name not in raw.nodes] if point else []
                    names[end] = own[0] if own else "({}, {})".format(*(repr(axis).removesuffix(".0") for axis in end))
                    data = (point.data if point else {}) | dict(zip("xy", end, strict=True))
                    raw.add_node(names[end], data, (point or line).place)
            raw.add_link(names[part[0]], names[part[-1]], dict(line.data), line.place)
    if broken := [line.place for line in lines if line.parts[1:]]:
        raw.note(broken[0], f"the parts of this line do not run end to end, so each is a link ({len(broken)} in all)")
    _note_near_misses(lines, names, raw)
    return len(points) - len(marked.keys() & names.keys())


def _note_near_misses(lines: list[_Feature], names: dict[_Point, str], raw: RawNetwork) -> None:
    inner = {point for line in lines for part in line.parts for point in set(part[1:-1]) - {part[0], part[-1]}}
    if tees := [name for end, name in names.items() if end in inner]:
        raw.note(
            None,
            f"lines join only at their ends, but {len(tees)} ends lie in the middle of another line, such as "
            f"{listed(tees, 1)}; split the lines there",
        )
    cell = _NEAR * max(max(axis) - min(axis) for axis in zip(*names, strict=True))
    crowded = Counter((x // cell, y // cell) for x, y in names) if cell else Counter()
    if close := [name for (x, y), name in names.items() if cell and crowded[x // cell, y // cell] > 1]:
        raw.note(
            None, f"the ends {listed(close, 2)} are almost at one place but are different nodes; snap them together"
        )


def _point_names(point: _Feature, raw: RawNetwork) -> list[str]:
    by_word = {as_word(key): value for key, value in point.data.items() if not isinstance(value, dict | list)}
    return [_name(by_word[word], point.place, raw) for word in (*_NAMES, "feature") if by_word.get(word, "") != ""]


def _name(value: Any, place: str, raw: RawNetwork) -> str:
    """A GIS keeps whole numbers in a column of reals as 7.0."""
    name = node_name(value, place, raw)
    return name if isinstance(value, str) else name.removesuffix(".0")
