"""GeoJSON (RFC 7946). Coordinates that are not WGS 84 get the `crs` of its version of 2008, which GDAL reads."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path

from reldd.model.map_keys import DEGREES
from reldd.runtime.files import replacing
from reldd.runtime.user_warning import warn
from reldd.runtime.words import counted

from .sheet import Sheet

_UNKNOWN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'  # GDAL takes a `crs` that is null for WGS 84


def write(path: Path, sheets: Sequence[Sheet]) -> str:
    sheet = sheets[0]
    assert sheet.shapes is not None
    head: dict[str, object] = {"type": "FeatureCollection", "name": sheet.name}
    if (crs := sheet.shapes.crs) != DEGREES:
        code = re.fullmatch(r"([A-Za-z]+):(\w+)", crs or "")
        name = f"urn:ogc:def:crs:{code[1]}::{code[2]}" if code else crs or _UNKNOWN
        head["crs"] = {"type": "name", "properties": {"name": name}}
        system = "is not known" if crs is None else f"is {crs if code else 'its own'}, not WGS 84"
        warn(
            f"the network's coordinate system {system}, and {path} says so; a GIS such as QGIS heeds that, but a web "
            "map takes all GeoJSON for degrees"
        )
    with replacing(path) as file:
        file.write(json.dumps(head)[:-1].encode() + b', "features": [')
        for at, (row, shape) in enumerate(zip(sheet.rows(), sheet.shapes.rows, strict=True)):
            cells = (None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row)
            feature = {"type": "Feature", "properties": dict(zip(sheet.columns, cells, strict=True)), "geometry": shape}
            text = json.dumps(feature, ensure_ascii=False)
            file.write(f"{',' * bool(at)}\n{text}".encode(errors="backslashreplace"))
        file.write(b"\n]}\n")
    return counted(sheet.size, "feature")
