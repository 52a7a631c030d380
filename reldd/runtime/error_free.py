"""For kernels that need more digits than a float has."""

from typing import Any

from numba.extending import intrinsic

from .jit import helper


@helper
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what rounding took from it (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@helper
def two_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product, and exactly what rounding took from it."""
    return a * b, _fused_multiply_add(a, b, -(a * b))


@intrinsic  # type: ignore[untyped-decorator]
def _fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, b, c), lambda context, builder, signature, arguments: builder.fma(*arguments)
