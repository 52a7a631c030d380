"""Failure rates, in failures a year of uptime, and repair times, in hours."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from reldd.errors import InputError

HOURS_A_YEAR = 8760
RATE, REPAIR = "failure_rate", "repair_time"  # the attributes of links and nodes


def amount(value: object, what: str) -> float:
    """A rate, a time, a length or a demand."""
    number = math.nan
    if isinstance(value, Real | Decimal | str):
        with suppress(ValueError, OverflowError):
            number = float(value)
    if not 0 <= number < 1e150:  # so that the product of two is a float
        raise InputError(f"{what} is {value!r}; write a finite number, 0 or more")
    return number + 0.0


def long_run(rate: float, repair: float) -> tuple[float, float]:
    """The shares of the time that a part is up and down."""
    hours_down = rate * repair
    return HOURS_A_YEAR / (HOURS_A_YEAR + hours_down), hours_down / (HOURS_A_YEAR + hours_down)


def from_rates(data: Mapping[Any, Any]) -> tuple[float, float] | None:
    """The pair (works, fails) of a part that has both attributes."""
    if data.get(RATE) is None or data.get(REPAIR) is None:
        return None
    return long_run(amount(data[RATE], RATE), amount(data[REPAIR], REPAIR))


def agree(one: Any, other: Any) -> bool:
    """Whether two pairs (works, fails) differ by no more than rounding."""
    side = int(one[1] < one[0])
    return math.isclose(one[side], other[side], rel_tol=1e-9, abs_tol=0 if side else 1e-15)
