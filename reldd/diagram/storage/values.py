"""Python values as JSON, so that each comes back as what it was. All but the plainest become `{tag: content}`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np


class Unsavable(Exception):
    """The format has no way to write this value."""


class Tag(NamedTuple):
    kind: type
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def encode(value: Any) -> Any:
    if isinstance(value, np.bool_ | np.number) and not isinstance(value, np.timedelta64):
        value = value.item()
    if value is None or isinstance(value, bool | str):
        return value
    if (isinstance(value, int) and abs(value) <= 2**53) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, list):
        return _encode_all(value)
    for name, tag in _TAGS.items():
        if isinstance(value, tag.kind):
            return {name: tag.write(value)}
    raise Unsavable(type(value).__name__)


def decode(content: Any) -> Any:
    if isinstance(content, dict):
        ((name, inner),) = content.items()
        return _TAGS[name].read(decode(inner))
    return list(map(decode, content)) if isinstance(content, list) else content


def _encode_all(values: Any) -> list[Any]:
    return list(map(encode, values))


def _encode_set(values: Any) -> list[Any]:
    return sorted(_encode_all(values), key=repr)  # so that the same diagram gives the same bytes


_TAGS = {
    "int": Tag(int, hex, lambda text: int(text, 16)),
    "float": Tag(float, float.__repr__, float),
    "fraction": Tag(Fraction, lambda value: _encode_all(value.as_integer_ratio()), lambda pair: Fraction(*pair)),
    "decimal": Tag(Decimal, str, Decimal),
    "complex": Tag(complex, lambda value: _encode_all([value.real, value.imag]), lambda pair: complex(*pair)),
    "bytes": Tag(bytes, bytes.hex, bytes.fromhex),
    "uuid": Tag(UUID, str, UUID),
    "tuple": Tag(tuple, _encode_all, tuple),
    "frozenset": Tag(frozenset, _encode_set, frozenset),
    "set": Tag(set, _encode_set, set),
    "dict": Tag(Mapping, lambda value: list(map(_encode_all, value.items())), dict),
    "array": Tag(np.ndarray, lambda value: encode(value.tolist()), np.array),
    "datetime": Tag(datetime, datetime.isoformat, datetime.fromisoformat),
    "date": Tag(date, date.isoformat, date.fromisoformat),
    "time": Tag(time, time.isoformat, time.fromisoformat),
    "timedelta": Tag(timedelta, lambda span: [span.days, span.seconds, span.microseconds], lambda all: timedelta(*all)),
    "datetime64": Tag(np.datetime64, str, np.datetime64),
}
