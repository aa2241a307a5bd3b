"""Functions of single-precision vectors, as accurate as a posterior needs.

A kernel here reads as the equations for one node, and computes sixteen rows of nodes at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sims.vectors import (
    Vector,
    bits_as,
    exponent_and_mantissa,
    formula,
    greater,
    integer,
    lesser,
    polynomial,
    rounded,
    series,
    single,
    size,
    where,
)

TINY = 1e-32  # keeps a denominator positive


def _series(function: Callable[[float], float], degree: int, low: float, high: float) -> Any:
    """Rounded, so that every processor has the same coefficients."""
    return tuple(round(each, 9) for each in series(function, degree, low, high))


def _lower_tail(t: float) -> float:
    z = 3 / t - 3
    return math.log(0.5 * math.erfc(z / math.sqrt(2))) + z * z / 2


def _upper_tail(t: float) -> float:
    return math.log(0.5 * math.erfc((3 - 3 / t) / math.sqrt(2)))


_LN2 = math.log(2)
_LOG_SERIES = _series(lambda x: math.log1p(x) / x, 6, math.sqrt(0.5) - 1, math.sqrt(2) - 1)
_EXP_SERIES = _series(lambda x: 2**x, 4, -0.5, 0.5)
_LOWER_SERIES = _series(lambda t: _lower_tail(t + 0.6), 7, -0.4, 0.4)
_UPPER_SERIES = _series(lambda t: _upper_tail(t + 0.6), 7, -0.172, 0.4)


@formula
def within(x: Vector, most: Vector) -> Vector:
    return greater(lesser(x, most), 0 - most)


@formula
def log(x: Vector) -> Vector:
    """ln x for positive, normal x, to an absolute error of 1e-6 beside that of rounding."""
    exponent, mantissa = exponent_and_mantissa(x)
    return exponent * _LN2 + (mantissa - 1) * polynomial(mantissa - 1, _LOG_SERIES)


@formula
def exp(x: Vector) -> Vector:
    """e to the x, to a relative error of 1e-5. x is at most 80, and is raised to -40 if below."""
    power = greater(x, -40) * (1 / _LN2)
    whole = rounded(power)
    rest = polynomial(power - whole, _EXP_SERIES)
    return bits_as(bits_as(rest, np.int32) + (integer(whole) << 23), np.float32)


@formula
def rough_log(x: Vector) -> Vector:
    """ln x to within 0.06, as a float's bits, read as a whole number, are nearly its logarithm."""
    return single(bits_as(x, np.int32)) * (_LN2 / 2**23) - 127 * _LN2


@formula
def rough_inverse_root(x: Vector) -> Vector:
    """1 / √x to within 4%, likewise."""
    return bits_as(integer(190.43 * 2**23 - 0.5 * single(bits_as(x, np.int32))), np.float32)


@formula
def log_scaled_normal_cdf(z: Vector) -> Vector:
    """ln Φ(z) + min(z, 0)² / 2, to an absolute error of 1e-3, from z = -12 up."""
    t = 3 / (3 + size(greater(lesser(z, 4), -12)))
    return where(z < 0, polynomial(t - 0.6, _LOWER_SERIES), polynomial(t - 0.6, _UPPER_SERIES))
