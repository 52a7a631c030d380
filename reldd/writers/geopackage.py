"""Layers of a GeoPackage, whose other layers stay. Lines and points are kept apart, as a GIS wants them."""

from __future__ import annotations

import shutil
import sqlite3
import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.model.geometry import Shape
from reldd.runtime.files import replacing
from reldd.runtime.words import counted

from .sheet import Sheet, legal

_KINDS = {"lines": "LineString", "points": "Point"}


def layers_in(path: Path) -> set[str]:
    """Those of a file that is there already, which must be a GeoPackage that can be added to."""
    if not path.is_file() or not path.stat().st_size:
        return set()
    if any((log := Path(f"{path.resolve()}-{end}")).is_file() and log.stat().st_size for end in ("wal", "journal")):
        raise InputError(
            f"{path}: a program has changes to it that are not saved yet; close that, or give another name"
        )
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
            return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    except sqlite3.Error:
        raise InputError(f"{path} is there, but is no GeoPackage to add to; delete it, or give another name") from None


def write(path: Path, sheets: Sequence[Sheet]) -> str:
    before, written = layers_in(path), []
    with replacing(path) as file, TemporaryDirectory() as folder:
        draft = Path(folder, "results.gpkg")  # GDAL takes some names for addresses
        if before:
            shutil.copyfile(path, draft)
        for sheet in sheets:
            for kind, shapes in _by_kind(sheet).items():
                name = f"reldd_{sheet.name}_{kind}"
                if shapes or name in before:  # one that an earlier run filled is emptied
                    try:
                        _write_layer(draft, name, _KINDS[kind], sheet, shapes or {})
                    except RuntimeError as error:  # as all of pyogrio's are
                        raise InputError(f"{path}: cannot write it: {str(error).replace(folder, '')[:200]}") from None
                    written.append(f"{counted(len(shapes), 'feature')} in the layer {name}")
        if not written:
            _write_layer(draft, name := f"reldd_{sheets[0].name}_lines", "LineString", sheets[0], {})
            written.append(f"0 features in the layer {name}")
        if before - layers_in(draft):  # pyogrio starts afresh if it cannot open a file
            raise InputError(f"{path}: cannot add to it and keep its layers; give another name")
        with draft.open("rb") as finished:
            shutil.copyfileobj(finished, file)
    return ", ".join(written)


def _by_kind(sheet: Sheet) -> dict[str, dict[int, Shape]]:
    """The shapes by their rows. A row with lines and points is in both layers, and one with no place in the first."""
    assert sheet.shapes is not None
    layers: dict[str, dict[int, Shape]] = {"lines": {}, "points": {}}
    for row, shape in enumerate(sheet.shapes.rows):
        for member in shape.get("geometries", [shape]) if shape else ():
            layers["points" if member["type"].endswith("Point") else "lines"][row] = member
    first = layers["lines"] or layers["points"] or layers["lines"]
    first.update((row, None) for row, shape in enumerate(sheet.shapes.rows) if shape is None)
    return layers


def _write_layer(path: Path, name: str, kind: str, sheet: Sheet, shapes: dict[int, Shape]) -> None:
    import pyogrio
    import shapely

    rows = sorted(shapes)
    geometry = np.array([shapes[row] and shapely.geometry.shape(shapes[row]) for row in rows], object)
    several = any(shape and shape["type"] != kind for shape in shapes.values())
    fields, gaps = zip(*(_field(cells, rows) for cells in sheet.columns.values()), strict=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(geometry),
            list(fields),
            list(sheet.columns),
            field_mask=list(gaps),
            layer=name,
            driver="GPKG",
            geometry_type="Multi" * several + kind + " Z" * bool(shapely.has_z(geometry).any()),
            promote_to_multi=several,
            crs=sheet.shapes and sheet.shapes.crs,
            layer_options={"FID": "reldd_fid" if "fid" in map(str.lower, sheet.columns) else "fid"},
        )


def _field(cells: list[Any], rows: list[int]) -> tuple[Any, Any]:
    """Its values and its gaps."""
    kind = next((type(cell) for cell in cells if cell is not None), str)
    values = [kind() if cells[row] is None else legal(cells[row]) if kind is str else cells[row] for row in rows]
    return np.array(values, object if kind is str else kind), np.array([cells[row] is None for row in rows], np.bool_)
