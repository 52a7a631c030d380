"""From bytes to text with plain line ends, and from text to lines and words."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import AnyStr

from .limits import MAX_LINES
from .raw_network import RawNetwork, shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850")
_OTHER_PAGES = (
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp866",
    "koi8_r",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
)
_TYPOGRAPHY = "\xa0–—’“”°€"  # noqa: RUF001
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_SAMPLE = 2**16
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


def decode(data: bytes | str, raw: RawNetwork) -> str:
    text = _up_to_end(data if isinstance(data, str) else _decoded(_up_to_end(data), raw))
    # Files joined end to end keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise raw.error(line, "a NUL character shows that this is not plain text, or that it needs --encoding")
    if text.startswith("```"):  # copied from a Markdown page with its fence
        text = "\n" + text.partition("\n")[2].rstrip().removesuffix("```")
    if text.count("\n") > MAX_LINES:
        raise raw.error(None, f"the file has more than the limit of {MAX_LINES:,} lines")
    if not text or text.isspace():
        raise raw.error(None, "the file is empty: it holds no links")
    return text


def words(line: str) -> list[str]:
    """Split at white space, except within double quotes."""
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def worded_lines(text: str, comment: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any before its comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if found := words(line.partition(comment)[0]):
            yield number, found


def _up_to_end(data: AnyStr) -> AnyStr:
    """EPANET stops at [END], and editors leave padding and old bytes after it that are not text at all."""

    def find(pattern: str) -> re.Match[AnyStr] | None:
        return re.search(pattern.encode() if isinstance(data, bytes) else pattern, data)

    start = find(r"\[(?i:JUNCTIONS|PIPES)\]")
    end = start and find(r"[\r\n][ \t]*+\[(?i:END)\]")
    return data[: end.end()] if end else data


def _decoded(data: bytes, raw: RawNetwork) -> str:
    encoding = raw.choices.encoding or _marked_encoding(data)
    if encoding is None:
        with suppress(UnicodeDecodeError):
            raw.reading["encoding"] = "utf-8"
            return data.decode()
        return _guessed(data, raw)
    raw.reading["encoding"] = encoding
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise raw.error(line, f"the text is not valid {encoding}; name its encoding with --encoding") from None
    except (LookupError, ValueError):
        raise raw.error(None, f"{shown(encoding)} is not an encoding; try --encoding utf-8 or cp1252") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), _SAMPLE) / 16):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"""\s*<\?xml[^>]{0,40}encoding\s*=\s*["']([\w.-]+)""", data)
    # Editors save again in their own encoding and leave the declaration, which cannot be UTF-16 if it is legible.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _guessed(data: bytes, raw: RawNetwork) -> str:
    """Text that is not UTF-8, in the code page that makes the most sense of it."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    as_utf8 = sample.decode(errors="surrogateescape")
    strays = _STRAY_BYTES.findall(as_utf8)
    stray_count, legible = sum(map(len, strays)), re.findall(r"[^\x00-\x7f\udc80-\udcff]", as_utf8)
    # Rows pasted into a UTF-8 file, or out of one, must give the same names as their neighbours.
    accents = stray_count < 2 * len(strays) and all(letter < "\u0180" or letter in _TYPOGRAPHY for letter in legible)
    try:
        if accents or len(legible) > 2 * stray_count:
            encoding = min(_LATIN_PAGES, key=lambda page: _oddities(_mended(as_utf8, page, "replace")))
            text = _mended(data.decode(errors="surrogateescape"), encoding, "strict")
        else:
            encoding = _detected(sample)
            text = data.decode(encoding)
    except UnicodeDecodeError:
        raise raw.error(None, "this is not text in any encoding that could be told; give --encoding") from None
    foreign = re.search(r"[^\x00-\x7f]\w{0,20}", text)
    example = re.split(r"\W", text[: foreign.start()][-20:])[-1] + foreign[0] if foreign else ""
    raw.reading["encoding"] = encoding
    raw.note(
        None,
        f"the text is not UTF-8 and was read as {encoding}, as in {shown(example)}; if that is wrong, give --encoding",
    )
    return text


def _detected(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=[*_OTHER_PAGES, *_LATIN_PAGES])
    # Most pairs of Chinese bytes are also half-width katakana, which real text seldom holds.
    likely = [match for match in matches if not re.search("[\uff61-\uff9f]", str(match))] or list(matches)
    return likely[0].encoding if likely else _LATIN_PAGES[0]


def _mended(text: str, encoding: str, errors: str) -> str:
    """Read the bytes that were not UTF-8 in another encoding."""
    return _STRAY_BYTES.sub(lambda run: run[0].encode(errors="surrogateescape").decode(encoding, errors), text)


def _oddities(text: str) -> int:
    """How many characters are out of place in a word: symbols, and capitals after small letters."""
    return sum(
        (letter.isupper() and before.islower()) or not (letter.isalpha() or letter in _TYPOGRAPHY)
        for before, letter in zip(" " + text, text, strict=False)
        if not letter.isascii()
    )
