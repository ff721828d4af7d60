"""Lennard-Jones up to `inner`. From there u' is a cubic that ends flat at 0 at the cut-off."""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels.elementary import Value, sqrt, where_below
from mpi_shear.model.styles import Style
from mpi_shear.model.styles.pair_lj_cut import LennardJones, lennard_jones


class SmoothLennardJones(NamedTuple):
    strength: Value
    sigma_squared: Value
    inner: Value
    # u in powers of r - inner
    c0: Value
    c1: Value
    c2: Value
    c3: Value
    c4: Value

    def energy(self, square: Value) -> Value:
        t = sqrt(square) - self.inner
        tail = self.c0 + t * (self.c1 + t * (self.c2 + t * (self.c3 + t * self.c4)))
        core = LennardJones(self.strength, self.sigma_squared).energy(square)
        return where_below(t, 0.0, core, tail)

    def tension(self, square: Value) -> Value:
        length = sqrt(square)
        t = length - self.inner
        tail = self.c1 + t * (2.0 * self.c2 + t * (3.0 * self.c3 + t * (4.0 * self.c4)))
        core = LennardJones(self.strength, self.sigma_squared).tension(square)
        return where_below(t, 0.0, core, tail / length)

    def curvature(self, square: Value) -> Value:
        t = sqrt(square) - self.inner
        tail = 2.0 * self.c2 + t * (6.0 * self.c3 + t * (12.0 * self.c4))
        core = LennardJones(self.strength, self.sigma_squared).curvature(square)
        return where_below(t, 0.0, core, tail)


def _law(epsilon: Floats, sigma: Floats, inner: Floats, cutoff: Floats) -> SmoothLennardJones:
    core, square = lennard_jones(epsilon, sigma), inner**2
    slope, curvature = core.tension(square) * inner, core.curvature(square)
    width = np.where(cutoff > inner, cutoff - inner, np.inf)
    cubic = -(slope / width + 2 * curvature / 3) / width
    quartic = (slope / width + curvature / 2) / (2 * width**2)
    return SmoothLennardJones(
        *core, inner, core.energy(square), slope, curvature / 2, cubic, quartic
    )


STYLE = Style(
    kind="pair",
    name="lj/smooth",
    coefficients=("epsilon", "sigma", "inner", "cutoff"),
    law=_law,
    strengths=("epsilon",),
    positive=("inner",),
    ordered=("inner", "cutoff"),
    diameter="sigma",
    settings=("inner", "cutoff"),
    mixing=("epsilon", "sigma"),
)
