"""Shapefiles, GeoPackages and file geodatabases: which layers are read, and their features."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reldd.formats.decompress import SHAPEFILE, SHAPEFILE_PARTS, Folder
from reldd.formats.headings import find_column, word_set
from reldd.formats.raw_network import Quoted, RawNetwork, listed, shown
from reldd.formats.unused import leave_unused
from reldd.model.map_keys import FEATURE_ID

from .features import Features
from .gdal import Layer, copies, read_layer
from .named_ends import DBASE_WIDTH
from .network import add_map

_DRIVERS = {"shapefile": "ESRI Shapefile", "geopackage": "GPKG", "filegdb": "OpenFileGDB"}
_LONG_HEADINGS = word_set("availability unavailability reliability unreliability probability failure_rate repair_time")
_CUT_HEADINGS = {heading[:DBASE_WIDTH]: heading for heading in _LONG_HEADINGS}


class _Source(NamedTuple):
    path: Path
    name: str | None
    kind: str  # "line", "point", "any" or "other"


def read_folder(folder: Folder, raw: RawNetwork) -> None:
    _add_layers(*_read_layers(folder, _chosen, raw), raw)


def read_points(folder: Folder, raw: RawNetwork) -> tuple[Features, str | None]:
    """A layer of devices, and its coordinate system."""
    if folder.format not in _DRIVERS:
        raise raw.error(None, f"expected a table or a layer of points, not a file in the format {folder.format}")
    (layer,), features = _read_layers(folder, _of_devices, raw)[0].values(), Features(raw)
    for number, shape, data in zip(layer.numbers.tolist(), layer.shapes, layer.properties(), strict=True):
        features.add(f"feature {number}", None if shape is None or shape.is_empty else shape.__geo_interface__, data)
    return features, layer.crs


def _of_devices(sources: dict[str, _Source], raw: RawNetwork) -> list[str]:
    """The only layer of points, or the only one that is called after devices."""
    found = [name for name, source in sources.items() if source.kind in ("point", "any")]
    if len(found) > 1:
        found = [name for name in found if re.search("(?i)device|valve|switch|breaker|fuse", name)]
    if len(found) != 1:
        raise raw.error(None, f"the layers are {listed(sources)}; save the devices as one layer of points, 'devices'")
    for name in sorted(sources.keys() - found):
        leave_unused(f"layer {shown(name)} beside the devices", raw)
    return found


def _read_layers(
    folder: Folder, choose: Callable[[dict[str, _Source], RawNetwork], list[str]], raw: RawNetwork
) -> tuple[dict[str, Layer], dict[str, _Source]]:
    stems = sorted(name.removesuffix(".shp") for name in folder.names if name.endswith(".shp"))
    if folder.format == "shapefile":
        files = {
            name: data for at, stem in enumerate(stems) for name, data in _shapefile(folder, stem, at, raw).items()
        }
    else:
        files = {f"map.gdb/{name}" if folder.format == "filegdb" else name: folder.read(name) for name in folder.names}
    with copies(files, raw) as place:
        if folder.format == "shapefile":
            sources = {stem: next(iter(_sources(place / f"{at}.shp").values())) for at, stem in enumerate(stems)}
        elif folder.format == "geopackage":
            _drop_queries(place / "map.gpkg", raw)
            sources = _sources(place / "map.gpkg")
        else:
            sources = _sources(place / "map.gdb")
        options = {"encoding": raw.choices.encoding} if folder.format == "shapefile" else {}
        layers = {
            name: read_layer(sources[name].path, sources[name].name, _DRIVERS[folder.format], raw, **options)
            for name in choose(sources, raw)
        }
    return layers, sources


def _shapefile(folder: Folder, stem: str, number: int, raw: RawNetwork) -> dict[str, bytes]:
    parts = {suffix: folder.read(stem + suffix) for suffix in SHAPEFILE_PARTS if stem + suffix in folder.names}
    if missing := [stem + suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise raw.error(None, f"a shapefile is several files, and this one lacks {listed(missing)}; put them together")
    shapes, index, table = parts[".shp"], parts[".shx"], parts[".dbf"]
    if not (shapes.startswith(SHAPEFILE) and index.startswith(SHAPEFILE) and min(map(len, (shapes, index))) >= 100):
        raise raw.error(None, f"{shown(stem + '.shp')} or its .shx is not part of a shapefile; save it again")
    # GDAL passes over the records that it cannot find, and reads one as often as the index names it.
    starts, sizes = 2 * np.frombuffer(index, ">u4", (len(index) - 100) // 8 * 2, 100).astype(np.int64).reshape(-1, 2).T
    rows, header, width = (int.from_bytes(table[at], "little") for at in (slice(4, 8), slice(8, 10), slice(10, 12)))
    raw.check_size(len(starts))
    if np.any(starts + sizes + 8 > len(shapes)) or len(table) < max(header + rows * width, 32):
        raise raw.ends_early(f"inside the shapefile {shown(stem)}")
    if rows != len(starts) or sizes.sum() > len(shapes):
        raise raw.error(None, f"the .shp, .shx and .dbf of {shown(stem)} do not hold the same features; save it again")
    return {f"{number}{suffix}": content for suffix, content in parts.items()}


def _drop_queries(path: Path, raw: RawNetwork) -> None:
    """A view or a virtual table is a program, which could open other files or never end."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        listing = "SELECT name FROM sqlite_master WHERE type IN ('view', 'table') AND NOT coalesce(rootpage, 0)"
        names = [name for (name,) in database.execute(listing)]
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE NOT coalesce(rootpage, 0)")  # triggers too
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for name in names:
            if database.execute("DELETE FROM gpkg_contents WHERE table_name = ?", (name,)).rowcount:
                note = f"the layer {shown(name)} is a query, which is never run; save it as a table to use it"
                leave_unused(f"layer {shown(name)}", raw, note)


def _sources(path: Path) -> dict[str, _Source]:
    import pyogrio

    def kind(geometry: str | None) -> str:
        words = {"Line": "line", "Curve": "line", "Point": "point", "Unknown": "any", "Collection": "any"}
        return next((kind for word, kind in words.items() if word in (geometry or "")), "other")

    return {name: _Source(path, name, kind(geometry)) for name, geometry in pyogrio.list_layers(path)}


def _chosen(sources: dict[str, _Source], raw: RawNetwork) -> list[str]:
    """Those that were named, or else the only layer of lines with all the layers of points."""

    def of_kind(*kinds: str) -> list[str]:
        return [name for name, source in sources.items() if source.kind in kinds]

    if raw.choices.layer is not None:
        wanted = layer_names(raw.choices.layer, sources)
        chosen = list(dict.fromkeys(find_column(name, sources, raw, "layer") for name in wanted))
    elif len(lines := of_kind("line") or of_kind("any")) == 1:
        chosen = lines + of_kind("point")
    elif lines:
        raise raw.error(None, f"the layers {listed(lines)} hold lines; choose one or several with --layer A,B")
    else:
        chosen = []
    if not set(chosen) & set(of_kind("line", "any")) or set(chosen) & set(of_kind("other")):
        kinds = f"the layers of lines are {listed(of_kind('line', 'any'))}" if of_kind("line", "any") else "it has none"
        raise raw.error(None, f"links come from a layer of lines and nodes from layers of points; {kinds}")
    left = [name for name in sources if name not in chosen]
    for name in left:
        leave_unused(f"layer {shown(name)}", raw)
    if matter := [name for name in left if sources[name].kind != "other"]:
        raw.note(None, f"read {listed(chosen)} and not {listed(matter)}; --layer A,B names all the layers to read")
    return chosen


def layer_names(given: str | Iterable[str], known: Iterable[str] = ()) -> list[str]:
    if not isinstance(given, str):
        return list(map(str, given))
    return [given] if given in known else [name.strip() for name in given.split(",")]


def _add_layers(layers: dict[str, Layer], sources: dict[str, _Source], raw: RawNetwork) -> None:
    first = next(name for name in layers if sources[name].kind != "point")
    system, features = layers[first].crs, Features(raw)
    raw.reading["layers"] = []
    for name, layer in layers.items():
        if layer.crs != system:
            fault = f"the layer {shown(name)} is not in the coordinate system of {shown(first)}"
            if raw.choices.layer is not None:
                raise raw.error(None, f"{fault}; save both in one")
            leave_unused(f"layer {shown(name)}", raw, f"{fault}, so it was left out")
            continue
        raw.reading["layers"].append(name)
        if raw.reading["format"] == "shapefile":
            layer = layer._replace(columns={_whole(heading, raw): cells for heading, cells in layer.columns.items()})
        own = {"layer": Quoted(name)} if layers.keys() - {first} else {}
        # A point's properties may name its node, and a shapefile's numbers change whenever it is edited.
        has_keys = sources[name].kind == "line" and raw.reading["format"] != "shapefile"
        for number, shape, data in zip(layer.numbers.tolist(), layer.shapes, layer.properties(), strict=True):
            place = f"feature {number} of {shown(name)}" if own else f"feature {number}"
            key = {FEATURE_ID: number} if has_keys else {}
            features.add(place, None if shape is None or shape.is_empty else shape.__geo_interface__, key | own | data)
    if system is None:
        raw.note(None, f"the layer {shown(first)} has no coordinate system, so its lines were not measured")
    add_map(features, system, raw)


def _whole(heading: str, raw: RawNetwork) -> str:
    if whole := _CUT_HEADINGS.get(heading.lower()):
        raw.note(None, f"a shapefile cuts its headings short, and {shown(heading)} was taken for {shown(whole)}")
    return whole or heading
