"""What the readers of JSON share: the parser, and its values as attributes and names."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from typing import Any

from reldd.errors import InputError
from reldd.formats.limits import MAX_DEPTH
from reldd.formats.raw_network import Place, Quoted, RawNetwork, listed, shown

_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_BLANK = re.compile(r"\s*")
_AS_SQUARE = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse(text: str, raw: RawNetwork) -> Any:
    """The document, with its fractions as `Decimal`. One object on each line gives a list of them."""
    unclosed = _checked_nesting(text, raw)

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise raw.error(None, f"an object repeats one of its keys {listed(found)}; keep one of each")
        return found

    decoder = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=distinct)
    documents, at = [], 0
    try:
        while (gap := _BLANK.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        if unclosed and (error.pos >= len(text.rstrip()) - 5 or error.msg.startswith("Unterminated")):
            raise raw.ends_early(f"on line {error.lineno}") from None
        raise raw.error(error.lineno, f"the JSON is broken at column {error.colno}: {error.msg}") from None
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise raw.error(None, "the JSON holds a number that is too large") from None
    return documents[0] if len(documents) == 1 else documents


def quoted(value: Any) -> Any:
    if isinstance(value, list):
        return [quoted(item) for item in value]
    if isinstance(value, dict):
        return {key: quoted(item) for key, item in value.items()}
    return Quoted(value) if isinstance(value, str) else value


def node_name(value: Any, place: Place, raw: RawNetwork) -> str:
    if isinstance(value, dict) and "id" in value:  # D3 puts the nodes themselves at a link's ends
        value = value["id"]
    if value is None or value == "" or isinstance(value, dict):
        raise raw.error(place, f"{shown(value)} cannot name a node")
    return str(tuple(value) if isinstance(value, list) else value)


def _checked_nesting(text: str, raw: RawNetwork) -> bool:
    """Whether a bracket stays open. Each pass takes away the innermost brackets, so the passes count the levels."""
    brackets = _TEXT.sub("", text).encode(errors="ignore").translate(_AS_SQUARE, _NOT_BRACKETS)
    levels = 0
    while b"[]" in brackets and levels <= MAX_DEPTH:
        brackets, levels = brackets.replace(b"[]", b""), levels + 1
    raw.check_depth(max(levels, brackets.count(b"[")), None)
    return b"[" in brackets
