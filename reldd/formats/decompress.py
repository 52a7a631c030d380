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
from reldd.runtime.frames import is_frame

from . import foreign
from .limits import MAX_BYTES
from .raw_network import RawNetwork

File: TypeAlias = "str | os.PathLike[str] | IO[Any]"

ZIP = b"PK\x03\x04"
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_MOST_LAYERS = 3
_FEED = "stop_times.txt"


class Folder(NamedTuple):
    """The files of a GTFS feed, on disk or in an archive, by their names in lower case."""

    names: frozenset[str]
    read: Callable[[str], bytes]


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
            with open(os.path.expanduser(file), "rb") as stream:
                _check_size(os.fstat(stream.fileno()).st_size, raw)
                data = _read_within_limit(stream, raw)
        else:
            data = _read_within_limit(file, raw)
    except FileNotFoundError:
        raise raw.error(None, "there is no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise raw.error(None, f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    return data if isinstance(data, str) else _unpacked(data, raw)


def _folder(path: str, raw: RawNetwork) -> Folder:
    names = {name.lower(): name for name in os.listdir(path)}
    if _FEED not in names:
        foreign.check_folder(names, raw)
        raise raw.error(None, "cannot read a folder, unless it is a GTFS feed; name one of its files")

    def read(name: str) -> bytes:
        try:
            with open(os.path.join(path, names[name]), "rb") as stream:
                return bytes(_read_within_limit(stream, raw))
        except OSError as error:
            raise raw.error(name, f"cannot read it: {error.strerror}") from None

    return Folder(frozenset(names), read)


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
    """The one file in a zip archive, or its GTFS feed, or None if the archive is a workbook."""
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
        _check_size(by_name[name].file_size, raw, " once decompressed")
        return bytes(unpacking(lambda: archive.open(by_name[name]).read(by_name[name].file_size)))

    if any(member.filename.startswith("xl/") for member in members):
        _check_size(sum(member.file_size for member in archive.infolist()), raw, " once decompressed")
        return None
    if len(members) == 1:
        return read(*by_name)
    if sum(member.filename.lower().rpartition("/")[2] == _FEED for member in members) == 1:
        return Folder(frozenset(by_name), read)
    foreign.check_folder(by_name, raw)
    raise raw.error(None, "this archive is not an .xlsx workbook, one GTFS feed or one file; unpack it first")


def _read_within_limit(stream: IO[Any], raw: RawNetwork, when: str = "") -> Any:
    pieces, size = [stream.read(0)], 0
    while piece := stream.read(2**22):
        size += len(piece)
        _check_size(size, raw, when)
        pieces.append(piece)
    return pieces[0].join(pieces)


def _check_size(size: int, raw: RawNetwork, when: str = "") -> None:
    if size > MAX_BYTES:
        raise raw.error(None, f"the file is larger than the limit of {MAX_BYTES // 2**20} MB{when}")
