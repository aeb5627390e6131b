"""A gas's entropy, for HY-THINC's sensor. The C library's power would cost as much as the rest of a step."""

import numpy as np

from ...compiling import Floats2, Reals3, formula, greater, lesser, multiply_add
from .gas_rows import DENSITY, ENTROPY, GAMMA, PRESSURE
from .layout import PRIMITIVE_CELLS, Span, cells_of

_LOG_2 = float(np.log(2))
# The bits of √½, and the place and bias of a double's exponent.
_ROOT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52
_BIAS = 1023
# Added to a double, this leaves the nearest whole number in its lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS


@formula
def _log2(x: float) -> float:
    """x is 2^whole times a number near 1, whose logarithm is a short series."""
    bits = np.float64(x).view(np.int64)
    whole = (bits - _ROOT_HALF) >> _MANTISSA_BITS
    near_one = np.int64(bits - (whole << _MANTISSA_BITS)).view(np.float64)
    t = (near_one - 1.0) / (near_one + 1.0)
    series = 0.0
    for k in range(6):
        series = multiply_add(series, t * t, 1.0 / (11 - 2 * k))
    return multiply_add(t * series, 2.0 / _LOG_2, float(np.int32(whole)))


@formula
def _power(x: float, exponent: float) -> float:
    """x^exponent for a positive x, to about 1e-10, and within 2^±500 so that its square is finite."""
    log2 = greater(lesser(exponent * _log2(x), 500.0), -500.0)
    rounded = log2 + _ROUNDER
    rest = (log2 - (rounded - _ROUNDER)) * _LOG_2
    series = 1.0
    for k in range(9):
        series = multiply_add(series, rest * (1.0 / (9 - k)), 1.0)
    whole = np.float64(rounded).view(np.int64)
    return series * np.int64((whole + _BIAS) << _MANTISSA_BITS).view(np.float64)


def find_entropy(span: Span, scratch: Reals3, table: Floats2, option: int) -> None:
    density, pressure = scratch[PRIMITIVE_CELLS, DENSITY], scratch[PRIMITIVE_CELLS, PRESSURE]
    entropy, gamma = scratch[ENTROPY], scratch[GAMMA]
    for i in cells_of(span):
        entropy[i] = pressure[i] * _power(density[i], -gamma[i])
