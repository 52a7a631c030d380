"""From a path or a stream to the bytes that it holds, unpacked."""

from __future__ import annotations

import io
import os
import re
import zlib
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any, NamedTuple, TypeAlias

from reldd.errors import InputError
from reldd.runtime.files import check_not_reserved
from reldd.runtime.frames import is_frame

from . import foreign
from .limits import MAX_BYTES
from .raw_network import RawNetwork

File: TypeAlias = "str | os.PathLike[str] | IO[Any]"

ZIP = b"PK\x03\x04"
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_MOST_LAYERS = 3
_FEED = "stop_times.txt"
SHAPEFILE, SHAPEFILE_PARTS = b"\0\0\x27\x0a\0\0\0\0", (".shp", ".shx", ".dbf", ".prj", ".cpg")
# For each format that is several files: a name that shows it, and the names that belong to it.
_BUNDLES = {
    "shapefile": (r".*\.shp", r".*\.(?:shp|shx|dbf|prj|cpg)"),
    "filegdb": (r"a00000001\.gdbtable", r"a[0-9a-f]{8}\.gdbtabl[ex]|gdb"),
    "cgmes": (r"(?:.*[^a-z])?(?:eq|equipment)(?:[^a-z].*)?\.(?:xml|zip)", r".*\.(?:xml|zip)"),
}
_SEVERAL = "one GTFS feed, shapefiles, a file geodatabase or the profiles of a CGMES model (--format cgmes)"
# The binary maps that are one file: how each starts, and the name that its reader knows it by.
_BINARY = {
    "geopackage": (rb"(?s)SQLite format 3\0.{52}GP(?:KG|1[01])", "map.gpkg"),
    "osm": (rb"(?s)\0\0..\x0a\x09OSMHeader", "map.pbf"),
}


class Folder(NamedTuple):
    """The files of a format that is not one text, on disk or in an archive, by their names in lower case."""

    names: frozenset[str]
    read: Callable[[str], bytes]
    format: str = "gtfs"


def name_of(file: Any) -> str:
    if is_frame(file):
        return f"the {type(file).__name__}"
    if isinstance(file, str | os.PathLike):
        return os.fsdecode(file)
    if not hasattr(file, "read"):
        raise InputError(f"expected a path, an open file or a DataFrame, not a {type(file).__name__}")
    name = getattr(file, "name", None)
    return "standard input" if name == "<stdin>" else name if isinstance(name, str) else "the input"


def load(file: File, raw: RawNetwork) -> bytes | str | Folder:
    """The content of a file. It is still a zip archive if that is a workbook, and text if the stream gave text."""
    try:
        if isinstance(file, str | os.PathLike) and os.path.isdir(path := os.path.expanduser(file)):
            return _folder(path, raw)
        if isinstance(file, str | os.PathLike):
            check_not_reserved(path)
            with open(path, "rb") as stream:
                check_bytes_size(os.fstat(stream.fileno()).st_size, raw)
                data = _read_within_limit(stream, raw)
            beside, name = os.path.split(path)
            if data.startswith(SHAPEFILE) and name.lower().endswith((".shp", ".shx")):
                return _folder(beside or ".", raw, name[:-4])
            if data.startswith(b"SQLite") and os.path.isfile(f"{path}-wal") and os.path.getsize(f"{path}-wal"):
                raw.note(None, "a program has this file open, and its latest changes are not in it yet; close that")
        else:
            data = _read_within_limit(file, raw)
    except FileNotFoundError:
        raise raw.error(None, "there is no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise raw.error(None, f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    return data if isinstance(data, str) else _unpacked(data, raw)


def _folder(path: str, raw: RawNetwork, stem: str | None = None) -> Folder:
    """With a `stem`, only the files that are so called."""
    found = [name for name in os.listdir(path) if stem in (None, name[:-4])]
    names = {name.lower(): name for name in found}

    def read(name: str) -> bytes:
        check_not_reserved(os.path.join(path, names[name]))
        try:
            with open(os.path.join(path, names[name]), "rb") as stream:
                return bytes(_read_within_limit(stream, raw))
        except OSError as error:
            raise raw.error(name, f"cannot read it: {error.strerror}") from None

    if _FEED in names:
        return Folder(frozenset(names), read)
    if bundle := _bundle(
        [name.lower() for name in found], read, lambda name: os.path.getsize(os.path.join(path, names[name])), raw
    ):
        return bundle
    foreign.check_folder(names, raw)
    raise raw.error(None, f"cannot read a folder, unless it holds {_SEVERAL}; name one of its files")


def _bundle(
    names: list[str], read: Callable[[str], bytes], size: Callable[[str], int], raw: RawNetwork
) -> Folder | None:
    for format, (sign, members) in _BUNDLES.items():
        if format == raw.choices.format or any(re.fullmatch(sign, name) for name in names):
            own = [name for name in names if re.fullmatch(members, name)]
            if len(set(own)) < len(own):
                raise raw.error(
                    None, "several of its files have one name, give or take folder and case; keep one of each"
                )
            check_bytes_size(sum(map(size, own)), raw, " in all")
            return Folder(frozenset(own), read, format) if own else None
    return None


def _unpacked(data: bytes, raw: RawNetwork) -> bytes | Folder:
    for _ in range(_MOST_LAYERS):
        module = next((module for module, magic in _COMPRESSED.items() if re.match(magic, data)), None)
        if module:
            raw.reading["compression"] = "xz" if module == "lzma" else module
            data = _decompressed(data, module, raw)
        elif data.startswith(ZIP) and (content := _unzipped(data, raw)) is not None:
            raw.reading["compression"] = "zip"
            if isinstance(content, Folder):
                return content
            data = content
    for format, (magic, name) in _BINARY.items():
        if re.match(magic, data):
            return Folder(frozenset([name]), {name: data}.__getitem__, format)
    foreign.check_bytes(data, raw)
    return data


def _decompressed(data: bytes, module: str, raw: RawNetwork) -> bytes:
    library = import_module(module)
    try:
        with library.open(io.BytesIO(data)) as stream:
            return bytes(_read_within_limit(stream, raw, " once decompressed"))
    except EOFError:
        raise raw.ends_early("inside its compressed data") from None
    except (OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise raw.error(None, f"the compressed data is damaged ({error})") from None


def _unzipped(data: bytes, raw: RawNetwork) -> bytes | Folder | None:
    """The one file in a zip archive, or the files of its one network, or None if the archive is a workbook."""
    import zipfile

    def unpacking(step: Callable[[], Any]) -> Any:
        try:
            return step()
        except Exception as error:  # zipfile passes on whatever its decompressors and parsers raise
            raise raw.error(None, f"the archive or workbook is damaged or cut short ({error})") from None

    archive = unpacking(lambda: zipfile.ZipFile(io.BytesIO(data)))
    members = [each for each in archive.infolist() if not (each.filename[-1:] in "/" or "__MACOSX" in each.filename)]
    by_name = {member.filename.rpartition("/")[2].lower(): member for member in members}

    def read(name: str) -> bytes:
        check_bytes_size(by_name[name].file_size, raw, " once decompressed")
        return bytes(unpacking(lambda: archive.open(by_name[name]).read(by_name[name].file_size)))

    if any(member.filename.startswith("xl/") for member in members):
        check_bytes_size(sum(member.file_size for member in archive.infolist()), raw, " once decompressed")
        return None
    if len(members) == 1:
        return read(*by_name)
    if sum(member.filename.lower().rpartition("/")[2] == _FEED for member in members) == 1:
        return Folder(frozenset(by_name), read)
    names = [member.filename.rpartition("/")[2].lower() for member in members]
    if len(packages := [name for name in names if name.endswith(".gpkg")]) == 1:  # with its licence and the like
        return read(*packages)
    if bundle := _bundle(names, read, lambda name: by_name[name].file_size, raw):
        return bundle
    foreign.check_folder(by_name, raw)
    raise raw.error(None, f"this archive is not an .xlsx workbook, one file, {_SEVERAL}; unpack it first")


def _read_within_limit(stream: IO[Any], raw: RawNetwork, when: str = "") -> Any:
    pieces, size = [stream.read(0)], 0
    while piece := stream.read(2**22):
        size += len(piece)
        check_bytes_size(size, raw, when)
        pieces.append(piece)
    return pieces[0].join(pieces)


def check_bytes_size(size: int, raw: RawNetwork, when: str = "") -> None:
    if size > MAX_BYTES:
        raise raw.error(None, f"the file is larger than the limit of {MAX_BYTES // 2**20} MB{when}")
