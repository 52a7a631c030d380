"""GeoJSON (RFC 7946), with the `crs` that its version of 2008 had."""

from __future__ import annotations

import re
from typing import Any

from reldd.formats.raw_network import RawNetwork, shown
from reldd.formats.readers.json_values import quoted
from reldd.formats.unused import account_for
from reldd.model.map_keys import DEGREES

from .features import Features
from .network import add_map

_MEMBERS = ("type", "features", "geometry", "geometries", "coordinates", "properties", "id", "crs")
# What GDAL, GeoServer, ArcGIS, Overpass and the tilers add.
_HARMLESS = (
    *("bbox", "name", "title", "description", "metadata", "generator", "copyright", "license", "timestamp", "links"),
    *("timeStamp", "geometry_name", "totalFeatures", "numberMatched", "numberReturned", "tippecanoe", "style"),
    *("xy_coordinate_resolution", "z_coordinate_resolution", "fileName"),
)


def read_document(document: Any, raw: RawNetwork) -> None:
    features, system, stated = features_of(document, raw)
    add_map(features, system, raw, stated=stated)


def features_of(document: Any, raw: RawNetwork) -> tuple[Features, str | None, bool]:
    """Also their coordinate system, and whether the file states that."""
    collections = document if isinstance(document, list) else [document]
    items = [item for collection in collections for item in _items(collection, raw)]
    if len(systems := {_system(each, raw) for each in collections}) > 1:
        raise raw.error(None, "the features are in several coordinate systems; save them all in one")
    features = gather(items, raw)
    members = [name for each in (*collections, *items) for name, value in each.items() if value not in (None, [], {})]
    account_for(members, "member", raw, used=(*_MEMBERS, "exceededTransferLimit"), harmless=_HARMLESS)
    if any(_is_one_page(collection) for collection in collections):
        raw.note(None, "the server that wrote this held back some of the features; download the rest too")
    return features, next(iter(systems), None), any(each.get("crs") for each in collections)


def gather(items: list[dict[str, Any]], raw: RawNetwork) -> Features:
    raw.check_size(len(items))
    features = Features(raw)
    for at, item in enumerate(items, 1):
        place, properties, serial = f"feature {at}", item.get("properties") or {}, None
        if not isinstance(properties, dict):
            raise raw.error(place, "its geometry and its properties must be objects")
        data = quoted({key: value for key, value in properties.items() if value is not None and value != ""})
        if item.get("id") is not None:
            serial = next((key for key in ("id", "feature")["name" in data :] if key not in data), None)
            data |= {serial: quoted(item["id"])} if serial else {}
        features.add(place, item.get("geometry", item), data, serial)
    return features


def _items(collection: Any, raw: RawNetwork) -> list[dict[str, Any]]:
    items = collection.get("features", collection.get("geometries", [collection])) if type(collection) is dict else None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise raw.error(None, "expected a FeatureCollection, with a list of 'features'")
    return items


def _system(collection: dict[str, Any], raw: RawNetwork) -> str | None:
    """Only an authority's code is taken. Anything else could name a file or an address, which is never opened."""
    crs = collection.get("crs", DEGREES)
    if isinstance(crs, dict) and isinstance(about := crs.get("properties"), dict):
        crs = about.get("name") or (f"EPSG:{about['code']}" if "code" in about else about.get("href"))
    name = str(crs)[:200].upper().strip()
    if name.endswith(("CRS84", "CRS:84", "CRS84H")):
        return DEGREES
    if code := re.search(r"\b(EPSG|ESRI)\b.*\b([0-9]{3,6})$", name):
        return f"{code[1]}:{code[2]}"
    if crs is not None:
        raw.note(None, f"the coordinate system {shown(crs)} is not known, so no line was measured; name its EPSG code")
    return None


def _is_one_page(collection: dict[str, Any]) -> bool:
    about = collection.get("properties")
    matched, returned = collection.get("numberMatched", collection.get("totalFeatures")), collection.get("features")
    return bool(
        collection.get("exceededTransferLimit")
        or (isinstance(about, dict) and about.get("exceededTransferLimit"))
        or (isinstance(matched, int) and isinstance(returned, list) and matched > len(returned))
    )
