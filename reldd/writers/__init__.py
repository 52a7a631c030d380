"""Tables of results as files, in the format that the file's suffix names."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from reldd.errors import InputError, UnsupportedError, import_extra

from .sheet import Sheet

# For each suffix: its module, and the extra and the packages that this needs.
_FORMATS = {
    ".csv": ("delimited", "", ()),
    ".tsv": ("delimited", "", ()),
    ".xlsx": ("excel", "excel", ("openpyxl",)),
    ".geojson": ("geojson", "", ()),
    ".gpkg": ("geopackage", "gis", ("pyogrio", "pyproj", "shapely")),
}


def is_map(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".gpkg")


def check_format(path: Path) -> None:
    """Raise what would stand in the way of `write`, whatever the results."""
    if (suffix := path.suffix.lower()) not in _FORMATS:
        raise InputError(
            f"{path}: the ending of the name chooses the format; use .csv, .tsv or .xlsx for a table, or .geojson or "
            ".gpkg for a map (--csv and --json print the results)"
        )
    _, extra, packages = _FORMATS[suffix]
    try:
        for package in packages:
            import_extra(package, extra)
    except UnsupportedError as error:
        raise UnsupportedError(f"{path}: {error}, or write a {'.geojson' if is_map(path) else '.csv'} file") from None
    if suffix == ".gpkg":
        from .geopackage import layers_in

        layers_in(path)


def check_system(path: Path, crs: str | None) -> None:
    if path.suffix.lower() == ".gpkg" and crs is not None:
        pyproj = import_extra("pyproj", "gis")
        try:
            pyproj.CRS(crs)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{path}: the network's coordinate system {crs[:60]!r} is not known; correct it, or write .geojson"
            ) from None


def write(path: Path, sheets: Sequence[Sheet]) -> str:
    """Write as many of the sheets as the format holds, and say what was written. A map takes those with shapes."""
    module = import_module(f".{_FORMATS[path.suffix.lower()][0]}", __name__)
    return str(module.write(path, [sheet for sheet in sheets if sheet.shapes or not is_map(path)]))
