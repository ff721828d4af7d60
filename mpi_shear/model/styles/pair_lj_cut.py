"""u = 4 epsilon [(sigma / r)^12 - (sigma / r)^6]."""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels.elementary import Value
from mpi_shear.model.styles import Style


class LennardJones(NamedTuple):
    strength: Value  # 48 epsilon / sigma^2, with which the force takes the fewest operations
    sigma_squared: Value

    def energy(self, square: Value) -> Value:
        second = self.sigma_squared / square
        sixth = second * second * second
        return self.strength * self.sigma_squared * (1 / 12) * sixth * (sixth - 1.0)

    def tension(self, square: Value) -> Value:
        second = self.sigma_squared / square
        fourth = second * second
        return (self.strength * (fourth * fourth)) * (0.5 - fourth * second)

    def curvature(self, square: Value) -> Value:
        second = self.sigma_squared / square
        fourth = second * second
        return (self.strength * (fourth * fourth)) * (13.0 * (fourth * second) - 3.5)


def lennard_jones(epsilon: Floats, sigma: Floats) -> LennardJones:
    return LennardJones(48 * epsilon / np.where(sigma == 0, 1, sigma**2), sigma**2)


STYLE = Style(
    kind="pair",
    name="lj/cut",
    coefficients=("epsilon", "sigma", "cutoff"),
    law=lambda epsilon, sigma, cutoff: lennard_jones(epsilon, sigma),
    strengths=("epsilon",),
    diameter="sigma",
    settings=("cutoff",),
    mixing=("epsilon", "sigma"),
)
