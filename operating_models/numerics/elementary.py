"""An exponential and a logarithm that the compiler can vectorise, as it cannot the C library's.

Both are within about one unit in the last place. They are plain arithmetic with no reordering, so
a value is the same whether it was computed alone or in a vector. From Python they are `math`'s.
"""

import math
from typing import Any

from llvmlite import ir
from numba import float64, int64
from numba.extending import intrinsic

from operating_models.numerics.compiled import compiled_as, inner

# ln 2 in two parts, the first so short that its whole multiples are exact.
_LN2_HIGH = round(math.log(2) * 2**32) / 2**32
_LN2_LOW = -4.2009150726810846e-11
_ROUNDER = 1.5 * 2**52  # adding this rounds to a whole number, and leaves it in the lowest bits
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(2, 14))
_ATANH_SERIES = tuple(2 / n for n in range(3, 27, 2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@intrinsic
def _bits(typing: Any, x: Any) -> Any:
    return int64(float64), lambda _, builder, __, given: builder.bitcast(given[0], ir.IntType(64))


@intrinsic
def _from_bits(typing: Any, x: Any) -> Any:
    return float64(int64), lambda _, builder, __, given: builder.bitcast(given[0], ir.DoubleType())


@intrinsic
def _fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = values[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), values
        )

    return float64(float64, float64, float64), build


@compiled_as(lambda a, b, c: a * b + c)
def multiply_add(a: float, b: float, c: float) -> float:
    """a b + c, in one instruction where the processor has it."""
    return _fused(a, b, c)


@inner()
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """c[0] + c[1] x + ... + c[11] x^11, in three parts that the processor can overlap."""
    low = _fused(_fused(_fused(c[3], x, c[2]), x, c[1]), x, c[0])
    middle = _fused(_fused(_fused(c[7], x, c[6]), x, c[5]), x, c[4])
    high = _fused(_fused(_fused(c[11], x, c[10]), x, c[9]), x, c[8])
    fourth = (x * x) * (x * x)
    return _fused(_fused(high, fourth, middle), fourth, low)


@compiled_as(math.exp)
def exp(x: float) -> float:
    """2^k exp(r), with |r| at most ln 2 / 2. It is 0 below -708.7, and infinite above 709.4."""
    x = -709.0 if x < -709.0 else x
    x = 710.0 if x > 710.0 else x
    rounded = _fused(x, 1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    r = _fused(k, -_LN2_LOW, _fused(k, -_LN2_HIGH, x))
    power = _from_bits((_bits(rounded) + 1023) << 52)
    return power * (1 + _fused(r * r, _polynomial(_EXP_SERIES, r), r))


@compiled_as(math.log)
def log(x: float) -> float:
    """k ln 2 + ln(1 + f), with 1 + f from 0.71 to 1.41. Below 2.3e-308, x counts as 0."""
    k = (_bits(x) - _ROOT_HALF_BITS) >> 52
    f = _from_bits(_bits(x) - (k << 52)) - 1
    s = f / (2 + f)  # ln(1 + f) = 2 atanh(s), and 2 s = f - s f
    small = _fused(s, s * s * _polynomial(_ATANH_SERIES, s * s) - f, k * _LN2_LOW)
    value = _fused(k, _LN2_HIGH, f + small)
    value = value if x < math.inf else x
    value = -math.inf if x < 2.3e-308 else value
    return math.nan if x < 0 else value
