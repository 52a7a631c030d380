"""OpenStreetMap's XML and PBF. A link is the stretch of a way from one junction to the next."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from reldd.formats.decompress import Folder, check_bytes_size
from reldd.formats.headings import word_set
from reldd.formats.raw_network import Attributes, RawNetwork, listed, shown
from reldd.formats.unused import leave_unused
from reldd.model.map_keys import DEGREES
from reldd.runtime.words import counted

from .features import Features
from .gdal import Layer, copies, read_layer
from .layers import layer_names
from .network import add_map

# The keys of the networks, each with the values that are no part of it.
_NETWORKS = {
    "highway": word_set("no platform raceway rest_area services bus_stop"),
    "railway": word_set("no platform platform_edge station halt signal_box turntable roundhouse workshop"),
    "waterway": word_set("no dam weir riverbank dock boatyard lock_gate"),
    "power": word_set("no substation plant generator transformer portal switchgear converter compensator"),
    "aerialway": word_set("no station"),
}
_NOT_IN_SERVICE = word_set("proposed planned construction abandoned disused razed dismantled")
_TAGS = word_set(
    "name ref oneway junction access service bridge tunnel lanes maxspeed surface usage gauge voltage cables circuits "
    "man_made route substance diameter"
)
_SETTINGS = """closed_ways_are_polygons=none
attribute_name_laundering=no
[points]
report_all_nodes=yes
osm_id=yes
attributes=name
other_tags=no
[lines]
report_all_ways=yes
osm_id=yes
attributes={}
other_tags=no
"""
_START_TAG = r"""(?:[^<>"'/]++|"[^"<]*+"|'[^'<]*+')*+"""
_WAY = re.compile(rf"<way\b({_START_TAG})(?:/>|>(?:[^<]++|<(?!/?way\b))*+</way\s*>)")
_DELETED = re.compile(r"""\s(?:action=["']delete|visible=["']false)""")


def read(text: str, raw: RawNetwork) -> None:
    """GDAL finds a way's nodes only if they come first, which they do not from Overpass, and keeps deleted ways."""
    root = re.search(rf"<osm\b{_START_TAG}>", text[: 2**20])
    if root is None or "<!ENTITY" in text:
        raise raw.error(None, "expected OpenStreetMap's XML: an <osm> with nodes and ways, and no entities of its own")
    body, end, _ = re.sub(r"<!--(?s:.*?)(?:-->|\Z)", "", text[root.end() :]).rpartition("</osm>")
    if not end:
        raise raw.ends_early("before its </osm>")
    raw.check_size(body.count("<way") + body.count("<node"))
    ways = "".join(way[0] for way in _WAY.finditer(body) if not _DELETED.search(way[1]))
    rest = _WAY.sub("", body)
    nodes = set(re.findall(r"""<node\b[^<>]*?\sid=["']([^"']*)""", rest))
    if missing := set(re.findall(r"""<nd\b[^<>]*?\sref=["']([^"']*)""", ways)) - nodes:
        raw.note(
            None,
            f"the file lacks {counted(len(missing), 'node')} of its ways, such as {shown(min(missing))}, so ways do "
            "not meet there; make the extract with complete ways",
        )
    if remark := re.search(r"<remark>([^<]*+)", rest):  # how Overpass says that it ran out of time or memory
        raw.note(None, f"the server that wrote this remarks {shown(remark[1].strip())}, so ways may be missing")
    # The blanks fill all that GDAL looks at to choose a driver.
    _read("map.osm", f'<osm version="0.6">{" " * 2**16}{rest}{ways}</osm>'.encode(errors="replace"), raw)


def read_folder(folder: Folder, raw: RawNetwork) -> None:
    content = folder.read("map.pbf")
    at = size = 0
    while at < len(content):  # each block has the length of its header, the header, and data that may be compressed
        start = at + 4 + int.from_bytes(content[at : at + 4])
        length = _number(content[at + 4 : start], 3)
        if not length or (at := start + length) > len(content):
            raise raw.ends_early("inside one of its blocks")
        size += _number(content[start:at], 2) or length
        check_bytes_size(size, raw, " once decompressed")
    _read("map.pbf", content, raw)


def _number(message: bytes, wanted: int) -> int:
    """A field of a Protocol Buffers message that holds only numbers and strings, or 0."""
    at = 0
    while field := re.compile(rb"([\0-\x7f])([\x80-\xff]{0,9}[\0-\x7f])").match(message, at):
        value = sum((byte & 127) << 7 * place for place, byte in enumerate(field[2]))
        if field[1][0] == wanted << 3:
            return value
        at = field.end() + value * (field[1][0] & 7 == 2)
    return 0


def _read(name: str, content: bytes, raw: RawNetwork) -> None:
    raw.check_no_ends_named()
    wanted = [each.partition("=")[::2] for each in layer_names(raw.choices.layer or ())]
    if odd := [key for key, _ in wanted if not re.fullmatch(r"[a-z][a-z0-9_:]*", key)]:
        raise raw.error(None, f"{shown(odd[0])} is no key of a tag; write --layer as in railway, or highway=primary")
    settings = _SETTINGS.format(",".join(sorted({*_NETWORKS, *_TAGS, *(key for key, _ in wanted)})))
    with copies({name: content, "settings.ini": settings.encode()}, raw) as folder:
        options = {"CONFIG_FILE": str(folder / "settings.ini"), "USE_CUSTOM_INDEXING": "NO"}
        options["MAX_TMPFILE_SIZE"] = str(min(2 + len(content) // 2**16, 1000))  # MB that GDAL sets aside for an index
        ways, nodes = (read_layer(folder / name, layer, "OSM", raw, **options) for layer in ("lines", "points"))
    features = Features(raw)
    for shape, tags in _ways(ways, wanted, raw):
        tags["id"] = tags.pop("osm_id")
        if tags.get("junction") == "roundabout":
            tags.setdefault("oneway", True)
        features.add(f"way {tags['id']}", shape.__geo_interface__, tags)
    _add_nodes(nodes, features)
    leave_unused("any areas, relations and other tags", raw)
    add_map(features, DEGREES, raw)


def _ways(layer: Layer, wanted: list[tuple[str, str]], raw: RawNetwork) -> Iterator[tuple[Any, Attributes]]:
    ways = list(zip(layer.shapes, layer.properties(), strict=True))
    found = Counter(network for _, tags in ways for network in _networks(tags))
    have = f"it has {listed(found)}" if found else "it has no roads, railways, waterways, cables or pipelines"
    if not wanted:
        choices = ["highway"] if "highway" in found else list(found)
        if len(choices) != 1:
            raise raw.error(
                None, f"choose the ways by their tag, as with --layer railway or --layer route=ferry; {have}"
            )
        wanted = [choices[0].partition("=")[::2]]
    raw.reading["layers"] = ["=".join(filter(None, each)) for each in wanted]
    closed = taken = 0
    for shape, tags in ways:
        values = [(key, value, tags[key]) for key, value in wanted if key in tags]
        whole = [own for key, value, own in values if not value and own not in _NETWORKS.get(key, ())]
        live = whole if raw.choices.closed == "keep" else {*whole} - _NOT_IN_SERVICE
        if live or any(value == own for _, value, own in values):
            taken += 1
            yield shape, tags
        else:
            closed += bool(whole)
    if not taken:
        raise raw.error(None, f"no way in service is tagged {listed(raw.reading['layers'])}; {have}")
    if closed:
        raw.reading["links left out"] = closed
        which = counted(closed, "way that is", "ways that are")
        raw.note(None, f"left out {which} planned, being built or no longer used; --closed keep counts them")
    if left := len(ways) - taken - closed:
        others = [network for network in found if network not in raw.reading["layers"]]
        note = f"read the ways tagged {listed(raw.reading['layers'])}; --layer chooses among {listed(found)}"
        leave_unused(counted(left, "other way"), raw, note if others else None)


def _networks(tags: Attributes) -> list[str]:
    found = [key for key, others in _NETWORKS.items() if key in tags and tags[key] not in others]
    return found + ["man_made=pipeline"] * (tags.get("man_made") == "pipeline")


def _add_nodes(layer: Layer, features: Features) -> None:
    """GDAL gives a way's coordinates and not its nodes, so those that may be junctions are found by their place."""
    import shapely

    paths = [part for line in features.lines for part in line.parts]
    uses = Counter(complex(*vertex) for path in paths for vertex in (*path, *{path[0], path[-1]}))
    for path in paths:  # a ring starts anywhere, and that is no junction
        if path[0] == path[-1] and uses[complex(*path[0])] == 3:
            start = next((at for at in range(1, len(path) - 1) if uses[complex(*path[at])] > 1), 0)
            path[:] = path[start:-1] + path[: start + 1]
    shared = {place for place, count in uses.items() if count > 1}
    places = np.floor(shapely.get_coordinates(layer.shapes) * 1e7 + 0.5) / 1e7  # as GDAL rounds those of ways
    rows = np.flatnonzero(np.isin(places @ (1, 1j), list(shared)))
    for place, tags in zip(places[rows].tolist(), layer.properties(rows), strict=True):
        tags["id"] = tags.pop("osm_id")
        features.add(f"node {tags['id']}", {"type": "Point", "coordinates": place}, tags)
