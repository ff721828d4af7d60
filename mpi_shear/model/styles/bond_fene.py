"""u = -(K R0^2 / 2) ln(1 - r^2 / R0^2), plus Lennard-Jones cut and shifted at its minimum."""

from typing import NamedTuple

from mpi_shear.kernels.elementary import Value, log, where_below
from mpi_shear.model.styles import Style
from mpi_shear.model.styles.pair_lj_cut import LennardJones, lennard_jones

_MINIMUM_SQUARED = 2 ** (1 / 3)


class Fene(NamedTuple):
    k: Value
    limit_squared: Value
    strength: Value
    sigma_squared: Value
    epsilon: Value

    def energy(self, square: Value) -> Value:
        core = LennardJones(self.strength, self.sigma_squared).energy(square) + self.epsilon
        spring = -0.5 * self.k * self.limit_squared * log(1.0 - square / self.limit_squared)
        return spring + where_below(square, _MINIMUM_SQUARED * self.sigma_squared, core, 0.0)

    def tension(self, square: Value) -> Value:
        core = LennardJones(self.strength, self.sigma_squared).tension(square)
        spring = self.k * self.limit_squared / (self.limit_squared - square)
        return spring + where_below(square, _MINIMUM_SQUARED * self.sigma_squared, core, 0.0)

    def curvature(self, square: Value) -> Value:
        core = LennardJones(self.strength, self.sigma_squared).curvature(square)
        slack = self.limit_squared - square
        spring = self.k * self.limit_squared * (self.limit_squared + square) / (slack * slack)
        return spring + where_below(square, _MINIMUM_SQUARED * self.sigma_squared, core, 0.0)


STYLE = Style(
    kind="bond",
    name="fene",
    coefficients=("K", "R0", "epsilon", "sigma"),
    law=lambda k, r0, epsilon, sigma: Fene(k, r0**2, *lennard_jones(epsilon, sigma), epsilon),
    strengths=("K", "epsilon"),
    positive=("R0",),
    diameter="sigma",
    limit="R0",
)
