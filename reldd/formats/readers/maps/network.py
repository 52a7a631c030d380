"""From lines and points to links and nodes. A line's ends are named by its properties, or else by where they lie."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import median
from typing import TYPE_CHECKING, TypeVar

from reldd.errors import UnsupportedError
from reldd.formats.aliases import set_ids
from reldd.formats.headings import is_length, meaning
from reldd.formats.numbers import truth
from reldd.formats.rate_units import kilometres_in, length_unit, says_how_it_fails
from reldd.formats.raw_network import Attributes, Label, Quoted, RawNetwork, listed, shown
from reldd.formats.unused import leave_unused
from reldd.model.map_keys import PIECE_OF
from reldd.runtime.words import counted

from .features import Feature, Features, Position, chained, geometry_of
from .ground import Ground, flat, ground_of
from .named_ends import end_properties, name_from, nodes_of_points, usual_keys

if TYPE_CHECKING:
    from .drawing import Piece

_Node = TypeVar("_Node", str, Position)
# How ArcGIS and Geofabrik say which way a line runs, in OpenStreetMap's words.
_ARCGIS_WAYS = {"ft": "yes", "tf": "-1", "b": "no"}
_GEOFABRIK_WAYS = {"f": "yes", "t": "-1", "b": "no"}


def add_map(features: Features, system: str | None, raw: RawNetwork, *, stated: bool = True) -> None:
    """`system` is the code or WKT of the coordinate system, which is only the usual one unless it is `stated`."""
    lines, points = features.lines, features.points
    if not lines:
        raise raw.error(None, "the file holds no links: none of its features is a LineString or a MultiLineString")
    raw.is_table = True
    features.account_for_others()
    ground = _ground(lines, system, stated, raw)
    columns = None if raw.reading["format"] == "osm" else end_properties(lines, raw)
    headings = list(dict.fromkeys(key for line in lines for key in line.data))
    if "geometry" in headings:
        leave_unused("property 'geometry'", raw)
    _orient(lines, [heading for heading in headings if meaning(heading) == "one_way"], columns, raw)
    if columns:
        raw.reading["columns"] = {"source": columns[0], "target": columns[1]}
        _join_by_name(lines, points, columns, ground, raw)
    else:
        raw.reading["ends"] = "shared coordinates"
        _join_by_position(lines, points, headings, ground, raw)


def _ground(lines: list[Feature], system: str | None, stated: bool, raw: RawNetwork) -> Ground:
    if system is None:
        return Ground()
    try:
        ground = ground_of(system)
    except UnsupportedError:
        if raw.choices.snap is not None:
            raise
        raw.attributes["crs"], raw.reading["lengths"] = Quoted(system), "not measured, which needs reldd[gis]"
        return Ground()
    fits = ground is not None and ground.holds(flat([each for line in lines for part in line.parts for each in part]))
    if fits or stated:
        raw.attributes["crs"] = Quoted(system)
    if stated and not fits:
        fault = "is not known" if ground is None else "does not fit the coordinates"
        leave_unused(
            "coordinate system", raw, f"the coordinate system {shown(system)} {fault}, so no line was measured"
        )
    return ground if ground and fits else Ground()


def _orient(lines: list[Feature], headings: list[str], ends: tuple[str, str] | None, raw: RawNetwork) -> None:
    """Chain each line's parts, unless they are one-way and face each other."""
    for heading in headings:
        said = [str(line.data.get(heading, "")).strip().lower() for line in lines]
        ways = _GEOFABRIK_WAYS if "b" in said and set(said) <= {"", *_GEOFABRIK_WAYS} else _ARCGIS_WAYS
        if "n" in said and ("ft" in said or "tf" in said):
            place = lines[said.index("n")].place
            raise raw.error(place, f"{heading} is 'N', which to ArcGIS means closed; delete the line, or else the N")
        for line, word in zip(lines, said, strict=True):
            if word in ways:
                line.data[heading] = Quoted(ways[word])
    for line in lines:
        if line.parts[1:]:
            parts, opposed = chained(line.parts)
            if ends or not (opposed and any(truth(line.data.get(heading, "")) is not False for heading in headings)):
                line.parts = parts


def _join_by_name(
    lines: list[Feature], points: list[Feature], columns: tuple[str, str], ground: Ground, raw: RawNetwork
) -> None:
    if raw.choices.snap is not None:
        raw.note(None, f"--snap was not used, since {listed(columns)} name the ends of each line")
    ends: dict[str, list[Position]] = {}
    for line in lines:
        if missing := [column for column in columns if column not in line.data]:
            raise raw.error(line.place, f"the line has no {listed(missing)}; name both its ends, or delete it")
        tail, head = (name_from(line.data.pop(column), line.place, raw) for column in columns)
        if line.parts:
            line.data["geometry"] = Label(geometry_of(line.parts))
        raw.add_link(tail, head, line.data, line.place)
        for at, name in enumerate((tail, head)):
            ends.setdefault(name, []).extend([line.ends[at]] if line.parts else [])
    marked = _marked(points, nodes_of_points(points, ends, raw), raw)
    for name, own in ends.items():
        if point := marked.get(name):
            raw.add_node(name, point.data | _located(point.ends[0]), point.place)
        else:  # a line may be drawn from its second end to its first
            raw.nodes[name] = _located(Counter(own).most_common(1)[0][0]) if own else {}
    lengths = iter(ground.lengths([part for line in lines for part in line.parts]))
    _set_lengths([sum(next(lengths) for _ in line.parts) if line.parts else None for line in lines], ground, raw)


def _join_by_position(
    lines: list[Feature], points: list[Feature], headings: list[str], ground: Ground, raw: RawNetwork
) -> None:
    """A point at a line's end gives that node its name and attributes."""
    from . import junctions
    from .drawing import Drawing, Piece

    if bare := next((line for line in lines if not line.parts), None):
        raise raw.error(bare.place, "the line has no coordinates, and no properties that name its ends")
    if broken := [line.place for line in lines if line.parts[1:]]:
        raw.note(broken[0], f"the parts of this line do not run end to end, so each is a link ({len(broken)} in all)")
    drawing = Drawing([Piece(at, part) for at, line in enumerate(lines) for part in line.parts], ground)
    distance, exact = drawing.rounding, raw.reading["format"] == "osm"
    if exact:
        drawing.split_at_vertices()
    elif raw.choices.snap is None and _are_ways(lines) and (found := sum(map(len, drawing.split_at_vertices()))):
        shared = counted(found, "shared vertex", "shared vertices")
        raw.note(None, f"these lines are OpenStreetMap's ways, so they were split at {shared}, as --snap would")
    if raw.choices.snap is not None:
        given = junctions.snap_distance(raw.choices.snap, ground, raw)
        junctions.snap(drawing, given, raw)
        distance = max(distance, given)
    elif not exact:
        junctions.close_rounding_errors(drawing, raw)
        junctions.note_near_misses(drawing, raw)
    levels = junctions.Levels(drawing, distance, raw)
    near = drawing.nearest_nodes([point.ends[0] for point in points], distance)
    nodes = [node and levels.node(node, point.ends[0][2:]) for node, point in zip(near, points, strict=True)]
    marked = _marked(points, nodes, raw, quietly=exact)
    names: dict[Position, str] = {}
    lengths = ground.lengths([piece.path for piece in drawing.pieces])
    for (at, path), data in zip(
        drawing.pieces, _shared_out(lines, drawing.pieces, lengths, headings, raw), strict=True
    ):
        ends = [levels.node(end) for end in (path[0], path[-1])]
        for node, end in zip(ends, (path[0], path[-1]), strict=True):
            if node not in names:
                point = marked.get(node)
                own = [name_from(point.data[key], point.place, raw) for key in usual_keys(point)] if point else []
                names[node] = next((name for name in own if name not in raw.nodes), junctions.spelled(node))
                located = point.data | _located(point.ends[0]) if point else _located((*node[:2], *end[2:]))
                raw.add_node(names[node], located, (point or lines[at]).place)
        raw.add_link(names[ends[0]], names[ends[1]], data | {"geometry": Label(geometry_of([path]))}, lines[at].place)
    _set_lengths(lengths, ground, raw)


def _are_ways(lines: list[Feature]) -> bool:
    """Whether they are tagged as in OpenStreetMap, where ways that share a vertex meet at it."""
    tags = ("highway", "railway", "waterway")
    return all(any(re.fullmatch("[a-z_]{4,}", str(line.data.get(tag, ""))) for tag in tags) for line in lines)


def _marked(
    points: list[Feature], nodes: Sequence[_Node | None], raw: RawNetwork, quietly: bool = False
) -> dict[_Node, Feature]:
    """The point at each node that has one. Where there are several, the first has the last word."""
    marked: dict[_Node, Feature] = {}
    repeats = []
    for point, node in zip(points, nodes, strict=True):
        if node in marked:
            first = marked[node]
            added = {key: value for key, value in point.data.items() if key not in usual_keys(point)}
            marked[node] = replace(first, data=added | first.data)
            repeats.append(point.place)
        elif node is not None:
            marked[node] = point
    if repeats:
        raw.note(
            repeats[0],
            f"this point is at the same node as an earlier one ({len(repeats):,} in all), and gives it only the "
            "properties that the earlier one lacks",
        )
    if (stray := [point for point, node in zip(points, nodes, strict=True) if node is None]) and not quietly:
        hint = "" if "columns" in raw.reading else "; --snap DISTANCE takes those that are near one"
        which = counted(len(stray), "point that is", "points that are")
        note = f"left out {which} no line's end, such as {stray[0].place}{hint}"
        leave_unused(counted(len(stray), "point"), raw, note)
    return marked


def _located(position: Position) -> Attributes:
    return {"x": position[0], "y": position[1], "geometry": Label({"type": "Point", "coordinates": position})}


def _shared_out(
    lines: list[Feature], pieces: list[Piece], lengths: list[float], headings: list[str], raw: RawNetwork
) -> Iterator[Attributes]:
    """The attributes of each piece: those of its line, with an id of its own and its share of the length."""
    counts, totals, seen = Counter(piece.line for piece in pieces), [0.0] * len(lines), Counter[int]()
    for piece, length in zip(pieces, lengths, strict=True):
        totals[piece.line] += length
    if len(pieces) > len(lines):
        set_ids([(line.data, line.place) for line in lines], headings)
        if failing := [heading for heading in headings if says_how_it_fails(heading)]:
            raw.note(None, f"each piece of a line that was split has the whole line's {shown(failing[0])}")
    measures = [heading for heading in headings if is_length(heading) or kilometres_in(heading)]
    for (at, _), length in zip(pieces, lengths, strict=True):
        data = dict(lines[at].data)
        if counts[at] > 1:
            seen[at] += 1
            if "id" in data:
                data[PIECE_OF] = Quoted(data["id"]) if isinstance(data["id"], str) else data["id"]
                data["id"] = Quoted(f"{data['id']}/{seen[at]}")
            for heading in measures:
                if (whole := _amount(data.get(heading))) is not None:
                    data[heading] = whole * (length / totals[at] if totals[at] else 1 / counts[at])
        yield data


def _set_lengths(lengths: Sequence[float | None], ground: Ground, raw: RawNetwork) -> None:
    """Lengths that the file gives are kept, and the map tells their unit."""
    if not ground.in_metres:
        return
    measured = [(link.data, length) for link, length in zip(raw.links, lengths, strict=True) if length is not None]
    own = [heading for heading in {key: None for link in raw.links for key in link.data} if is_length(heading)]
    if measured and not own:
        for data, length in measured:
            data["length"] = length
        raw.attributes["length_unit"], raw.reading["lengths"] = Quoted("m"), "measured on the map, in m"
    elif len(own) == 1 and not length_unit(own[0]):
        ratios = [length / stated for data, length in measured if (stated := _amount(data.get(own[0])))]
        for unit in ("m", "km", "ft", "mi"):
            if ratios and abs(median(ratios) / (1000 * (kilometres_in(unit) or 1)) - 1) < 0.05:
                raw.attributes["length_unit"] = Quoted(unit)
                raw.reading["lengths"] = f"the file's own, which agree with the map in {unit}"


def _amount(value: object) -> float | None:
    return float(value) if isinstance(value, int | float | Decimal) and -1e300 < value < 1e300 else None
