"""Arithmetic on the pair (works, fails) of independent parts, in which the smaller number keeps all its digits."""

import math
from collections.abc import Sequence

Chance = tuple[float, float]

SURE: Chance = (1.0, 0.0)
NEVER: Chance = (0.0, 1.0)


def both(one: Chance, other: Chance) -> Chance:
    fails = one[1] + one[0] * other[1]
    return (1 - fails, fails) if fails < 0.5 else (works := one[0] * other[0], 1 - works)


def either(one: Chance, other: Chance) -> Chance:
    return both(one[::-1], other[::-1])[::-1]


def all_of(chances: Sequence[Chance]) -> Chance:
    """`both` for any number of parts, with an error that does not grow with that number."""
    chances = [chance for chance in chances if chance[1]]
    if len(chances) < 100 or not all(works for works, _ in chances):
        works, fails = SURE
        for chance in chances:
            works, fails = works * chance[0], fails + works * chance[1]
        return works, fails
    logarithm = math.fsum(math.log1p(-fails) if fails < 0.5 else math.log(works) for works, fails in chances)
    return math.exp(logarithm), -math.expm1(logarithm)


def scattered(node: int) -> int:
    """A sort key that visits a chain all over, so that rounding builds up with the logarithm of its length."""
    return node * 0x9E3779B1 & 0xFFFFFFFF
