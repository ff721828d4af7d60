"""The viscosity, the integral of C_tau_tau at fixed strain, and whether the data can give it."""

from dataclasses import dataclass

import numpy as np

from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.equilibrium import Estimator
from mpi_shear.estimators.green_kubo import Integral, green_kubo
from mpi_shear.model.molecules import Molecules
from mpi_shear.reference import Reference
from mpi_shear.statistics.jackknife import Estimates, Units


@dataclass(frozen=True)
class Viscosity:
    integral: Integral
    scale: float  # from the integral, whose times are in samples, to the unit of viscosity
    of_solid: bool
    has_theory: bool  # which told how far to integrate

    @property
    def longer(self) -> float:
        """The factor by which the data must grow for the error to hold, or 0."""
        found = self.integral
        longer = max(found.longer, found.each_longer)
        if not longer and found.value <= (3 * found.error if self.of_solid else 0):
            longer = (6 * found.error / max(found.value, found.error)) ** 2
        return longer

    @property
    def is_left_out(self) -> bool:
        """A liquid's value from too short a run is still of use, with a warning."""
        useless = self.of_solid or self.has_theory or self.integral.value <= 0
        return bool(self.integral.denser or (self.longer and useless))

    def datasets(self) -> Estimates:
        value, error = self.integral.value * self.scale, self.integral.error * self.scale
        found = {"viscosity": np.asarray(value), "viscosity_err": np.asarray(error)}
        return {} if self.is_left_out else found


def viscosity_of(
    estimator: Estimator,
    units: Units,
    lengths: list[int],
    reference: Reference | None,
    *,
    seconds: float,
    of_solid: bool,
) -> Viscosity | None:
    """`seconds` is the length of the unit of time. None if the stress does not fluctuate."""
    point, memory = estimator.point, None
    if reference and reference.exact:
        memory = network_time(point, reference, 2e-3) / point.sample_interval
    integral = green_kubo(estimator, units, lengths, memory)
    scale = point.sample_interval * seconds
    return Viscosity(integral, scale, of_solid, memory is not None) if integral else None


def is_solid(found: Estimates, reference: Reference | None) -> bool:
    if "G_eq" in found and found["G_eq"] > 4 * found["G_eq_err"]:
        return True
    if not reference:
        return False
    # A rubber's modulus is often too small to resolve.
    return bool(reference.exact or reference.G_eq or Molecules(reference.system).spans_box)
