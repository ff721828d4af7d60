"""Springs, u(r) = K (r - R)^2 / 2, two at a time.

With a the reference vector of a spring and r its vector now, the force on its first node is g r:

    g = u'(|r|) / |r| = g_0 + (K R / |a|) h,    h = 1 - (1 + s)^(-1/2),    s = r^2 / a^2 - 1.

For small s a polynomial gives h with no square root and no division.
"""

from fractions import Fraction
from math import comb
from typing import Any

import numpy as np

from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import deform
from mpi_shear.kernels.lanes import (
    Lanes,
    any_reaches_two,
    axes_of,
    dot,
    fma,
    halves,
    join,
    load,
    offset,
    polynomial,
    spread_pair,
    sqrt,
    where_reaches_two,
)
from mpi_shear.kernels.springs.state import PULL, TENSION, VECTOR, Z_OFFSET, Z_SCALE

# The polynomial is in z = Z_PER_S * s and serves for |z| < 2, a bound that one bit can tell.
Z_PER_S = 32


def stretch_series(dtype: Any) -> tuple[Any, ...]:
    """h / z in powers of z. The error in |a| / |r| is up to 1.1e-6 in float32, 1e-12 in float64.

    This is the Taylor series shortened with Chebyshev polynomials, in exact fractions so that
    every machine gets the same coefficients.
    """
    terms = 3 if dtype == np.float32 else 7
    series = [-comb(2 * n, n) * Fraction(-1, 2 * Z_PER_S) ** n for n in range(1, terms + 8)]
    while len(series) > terms:  # in powers of z / 2, which spans (-1, 1)
        chebyshev = np.polynomial.chebyshev.cheb2poly([0] * (len(series) - 1) + [1])
        share = series[-1] / int(chebyshev[-1])
        series = [c - share * int(t) for c, t in zip(series, chebyshev, strict=True)][:-1]
    return tuple(dtype(float(c / 2 ** (n + 1))) for n, c in enumerate(series))


@kernel(inline=True)
def pair_constants(springs: Lanes, pair: int, vector: Lanes) -> Lanes:
    """The address of a pair's columns."""
    return offset(springs, pair * (VECTOR + axes_of(vector)) * 2)


@kernel(inline=True)
def unstrained_vectors(
    constants: Lanes, displacements: Lanes, first: int, second: int, own: Lanes
) -> Lanes:
    """From a node, displaced by `own`, to its partners `first` and `second`."""
    relative = join(
        load(offset(displacements, first), 0, own) - own,
        load(offset(displacements, second), 0, own) - own,
    )
    return relative + spread_pair(offset(constants, 2 * VECTOR), 0, relative)


@kernel(inline=True)
def pair_vectors(
    constants: Lanes, displacements: Lanes, first: int, second: int, own: Lanes, amount: Lanes
) -> Lanes:
    """The vectors r."""
    return deform(unstrained_vectors(constants, displacements, first, second, own), amount)


@kernel(inline=True)
def stretch(constants: Lanes, r: Lanes, series: tuple[float, ...]) -> Lanes:
    """h = 1 - |a| / |r|."""
    square = dot(r, r)
    scale = spread_pair(constants, Z_SCALE, square)
    z = fma(square, scale, spread_pair(constants, Z_OFFSET, square))
    h = z * polynomial(series, z)
    first, second = halves(z)
    if any_reaches_two(first, second):
        # Lane by lane, so that no replica feels which others share its batch.
        h = where_reaches_two(z, 1.0 - 1.0 / sqrt(square * scale * (1 / Z_PER_S)), h)
    return h


@kernel(inline=True)
def spring_stiffness(constants: Lanes, r: Lanes, series: tuple[float, ...]) -> tuple[Lanes, Lanes]:
    """g, and (u'' - g) / r^2, which is K R / |r|^3."""
    h = stretch(constants, r, series)
    pull, shrink = spread_pair(constants, PULL, h), 1.0 - h
    inverse_square = spread_pair(constants, Z_SCALE, h) * (1 / Z_PER_S) * shrink * shrink
    return fma(pull, h, spread_pair(constants, TENSION, h)), pull * shrink * inverse_square
