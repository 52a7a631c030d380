"""Numbers of 106 bits, each the sum of a high and a low float, for kernels whose rounding has to be bounded."""

from fractions import Fraction

from .arrays import Floats
from .error_free import two_product, two_sum
from .jit import helper

Wide = tuple[float, float]

# With u = 2^-53, a product errs by under 6u² of its size, and a sum by under 4u² of its operands' (Joldes, Muller and
# Popescu, "Tight and rigorous error bounds for basic building blocks of double-word arithmetic", 2017).
UNIT = 2.0**-103


def widened(number: Fraction | float) -> Wide:
    high = float(number)
    return high, float(Fraction(number) - Fraction(high))


@helper
def times(a: Wide, b: Wide) -> Wide:
    high, low = two_product(a[0], b[0])
    low += a[0] * b[1] + a[1] * b[0]
    total = high + low
    return total, low - (total - high)


@helper
def plus(a: Wide, b: Wide) -> Wide:
    high, low = two_sum(a[0], b[0])
    return two_sum(high, low + (a[1] + b[1]))


@helper
def get(numbers: Floats, row: int, column: int) -> Wide:
    return numbers[row, column], numbers[row, column + 1]


@helper
def add_to(numbers: Floats, row: int, column: int, amount: Wide) -> None:
    numbers[row, column], numbers[row, column + 1] = plus(get(numbers, row, column), amount)
