"""Lengths and times add up as the decimals that they were written as, so 0.1 + 0.2 is exactly 0.3."""

from __future__ import annotations

import math
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any


def as_written(number: Any) -> Fraction:
    """A finite number, exactly. A float of any precision stands for the shortest decimal that gives it."""
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    return Fraction(number if isinstance(number, Decimal) else Decimal(str(number)))


def common_divisor(amounts: Collection[Fraction]) -> Fraction:
    """The largest step of which each is a whole number."""
    return Fraction(math.gcd(*(x.numerator for x in amounts)) or 1, math.lcm(*(x.denominator for x in amounts)))
