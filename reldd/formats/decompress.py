"""From a path or a stream to the bytes that it holds, unpacked."""

from __future__ import annotations

import io
import os
import re
import zlib
from importlib import import_module
from typing import IO, Any, TypeAlias

from reldd.errors import InputError

from .limits import MAX_BYTES
from .raw_network import RawNetwork

File: TypeAlias = "str | os.PathLike[str] | IO[Any]"

ZIP = b"PK\x03\x04"
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as .xlsx or CSV",
    b"MATLAB 5.0": "a binary MATLAB file; save the case as .m with MATPOWER's savecase",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"%PDF-": "a PDF document; save its table as CSV",
}
_MOST_LAYERS = 3


def name_of(file: File) -> str:
    if isinstance(file, str | os.PathLike):
        return os.fsdecode(file)
    if not hasattr(file, "read"):
        raise InputError(f"expected a path or an open file, not a {type(file).__name__}")
    name = getattr(file, "name", None)
    return "standard input" if name == "<stdin>" else name if isinstance(name, str) else "the input"


def load(file: File, raw: RawNetwork) -> bytes | str:
    """The content of a file. It is still a zip archive if that is a workbook, and text if the stream gave text."""
    try:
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


def _unpacked(data: bytes, raw: RawNetwork) -> bytes:
    for _ in range(_MOST_LAYERS):
        module = next((module for module, magic in _COMPRESSED.items() if re.match(magic, data)), None)
        if module:
            raw.reading["compression"] = "xz" if module == "lzma" else module
            data = _decompressed(data, module, raw)
        elif data.startswith(ZIP) and (member := _only_member(data, raw)) is not None:
            raw.reading["compression"] = "zip"
            data = member
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise raw.error(None, f"this is {what}")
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


def _only_member(data: bytes, raw: RawNetwork) -> bytes | None:
    """The one file in a zip archive, or None if the archive is a workbook."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if not (each.is_dir() or "__MACOSX" in each.filename)]
            _check_size(sum(member.file_size for member in archive.infolist()), raw, " once decompressed")
            if any(member.filename.startswith("xl/") for member in members):
                return None
            if len(members) == 1:
                with archive.open(members[0]) as stream:
                    return stream.read(members[0].file_size)
    except InputError:
        raise
    except Exception as error:  # zipfile passes on whatever its decompressors and parsers raise
        raise raw.error(None, f"the archive or workbook is damaged or cut short ({error})") from None
    raise raw.error(None, "this archive is neither an .xlsx workbook nor one file; unpack it, or save it as CSV")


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
