"""exp and log for kernels, as plain arithmetic that the compiler turns into vector code.

Both are accurate to a few units of float32's rounding.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from channels.support.compiled import kernel

VECTOR = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp", "nnan"}}
"""The options of a kernel whose sums and minima may be reordered. Its inputs must be finite."""

F = np.float32
_LN2, _LOWEST = F(np.log(2)), F(-80)
_ROOT_HALF = np.float32(0.5**0.5).view(np.int32)


@intrinsic
def _reinterpreted(typing: Any, value: Any) -> Any:
    """The bits of a float32 as an int32, or the reverse."""
    is_float = value == types.float32

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(32) if is_float else ir.FloatType())

    return (types.int32 if is_float else types.float32)(value), build


@kernel(inline="always", **VECTOR)
def decay(x: np.float32) -> np.float32:
    """exp(x) for x ≤ 0, but at least exp(−80). It is 2ⁿ · exp(r), with a series for |r| < 0.35."""
    x = x if x > _LOWEST else _LOWEST
    power = np.int32(x * F(1 / _LN2) + F(127.5))
    rest = x - F(np.int32(power - 127)) * _LN2
    series = F(1 / 120) + rest * F(1 / 720)
    series = F(0.5) + rest * (F(1 / 6) + rest * (F(1 / 24) + rest * series))
    return (F(1) + rest * (F(1) + rest * series)) * _reinterpreted(np.int32(power << 23))


@kernel(inline="always", **VECTOR)
def log(x: np.float32) -> np.float32:
    """ln x for a normal x > 0. It is n ln 2 + 2 artanh((m − 1)/(m + 1)), with x = 2ⁿ m."""
    bits = _reinterpreted(x)
    power = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    mantissa = _reinterpreted(np.int32(bits - np.int32(power << 23)))
    ratio = (mantissa - F(1)) / (mantissa + F(1))
    square = ratio * ratio
    series = F(2) + square * (F(2 / 3) + square * (F(2 / 5) + square * F(2 / 7)))
    return F(power) * _LN2 + ratio * series
