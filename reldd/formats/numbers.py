"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal

from reldd.errors import InputError

from .raw_network import shown

DIGITS = Context(prec=60, traps=[])

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,5})?")
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,．'’\s]*(?:[eE][+\-−]?\d+\s*)?[%％]?")  # noqa: RUF001
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[,.][0-9]{3}")
_LONGEST = 400
_MISSING = frozenset({"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x", "wahr", "ja", "vrai", "oui"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "", "falsch", "nein", "faux", "non"), False)


def number(text: str, mark: str | None = ".") -> Decimal | None:
    """The number that `text` spells, if it spells just one. `mark` decides only such cases as 1,234 and 1.234."""
    if len(text) > _LONGEST:
        return None
    if mark == "." and _PLAIN.fullmatch(text):
        return Decimal(text)
    if not _NUMERIC.fullmatch(text):
        return None
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")  # noqa: RUF001
    percentage, text = text.endswith("%"), text.removesuffix("%").strip()
    if _EITHER.fullmatch(text) and not percentage:
        if mark is None:
            return None
        text = text if mark in text else text[:-4] + text[-3:]
    elif not _EITHER.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    return Decimal(text).scaleb(-2, DIGITS) if percentage else Decimal(text)


def required_number(value: object, what: str, mark: str | None) -> Decimal:
    text = str(value).strip()
    found = number(text, mark)
    if found is None and _EITHER.fullmatch(text):
        raise InputError(
            f"{what} {text} could have decimals or thousands; name the decimal mark with --decimal . or --decimal ,"
        )
    if found is None:
        raise InputError(f"{what} is {shown(value)}, which is not a number")
    return found


def is_number(text: str) -> bool:
    return number(text) is not None


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _MISSING)


def truth(value: object) -> bool | None:
    text = str(value).strip().lower()
    if text not in _TRUTHS and (found := number(text)) in (0, 1):
        return bool(found)
    return _TRUTHS.get(text)


def typed(text: str, mark: str | None) -> int | float | str:
    """A cell as an attribute. Codes such as 007 stay text."""
    found = number(text, mark)
    if found is None or (text[0] == "0" and text[1:].isdigit()):
        return text
    return int_or_float(found)


def int_or_float(value: Decimal) -> int | float:
    return int(value) if value.as_tuple().exponent == 0 else float(value)


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """The decimal mark that the cells show, or None if it is open. `usual` holds unless some cell puts it in doubt."""
    marks = set()
    for cell in cells:
        if _EITHER.fullmatch(cell):
            usual = None if "," in cell else usual
        elif ("," in cell or "." in cell) and is_number(cell):
            last = "," if cell.rfind(",") > cell.rfind(".") else "."
            marks.add(last if cell.count(last) == 1 else {",": ".", ".": ","}[last])
    return marks.pop() if len(marks) == 1 else None if marks else usual
