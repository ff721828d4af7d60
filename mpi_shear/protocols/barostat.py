"""The barostat stays on, so the strain moves. G(t) then holds only until it has moved too far."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.job import Job
from mpi_shear.protocols.equilibrium import Equilibrium
from mpi_shear.reference import Reference
from mpi_shear.rounding import two_digits
from mpi_shear.study import Conditions, StatePoint

# G(t) counts as valid until the barostat has shifted it by this much of mu_A.
G_TOLERANCE = 0.02


class Barostatted(Equilibrium):
    name, has_barostat, default_lambda = "barostat", True, 0.0

    def completed(self, point: StatePoint, job: Job, conditions: Conditions) -> StatePoint:
        if point.strain_moves:
            valid = _G_valid_until(point, conditions)
            if not conditions.reference_of(point).exact:
                # A soft system's whole tail lies within the tolerance, and the strain relaxes it.
                valid = min(valid or np.inf, two_digits(point.strain_time / 10))
            point = replace(point, moves=replace(point.barostat, G_valid_until=valid))
        return super().completed(point, job, conditions)


@lru_cache(maxsize=1)  # the points of a reference state follow each other
def _early_relaxation(reference: Reference, friction: float) -> tuple[Floats, Floats]:
    time = np.concatenate([[0], np.geomspace(0.1, 1e3, 100) / reference.omega_max])
    return time, reference.relaxation_modulus(friction, time)


def _G_valid_until(point: StatePoint, conditions: Conditions) -> float | None:
    """The first time at which the barostat has added G_TOLERANCE mu_A to g_tau_tau."""
    reference = conditions.reference_of(point)
    affine = reference.instantaneous_modulus
    tolerance = G_TOLERANCE * affine
    if affine**2 <= tolerance * (affine + point.external_modulus):
        return None  # the external spring hardly lets the strain move
    # To first order in D the addition is (D / 2) times the integral of G(t)^2.
    time, modulus = _early_relaxation(reference, conditions.friction)
    rate = point.barostat.strain_diffusion / 2 * modulus**2
    added = np.concatenate([[0], np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2)])
    if added[-1] >= tolerance:
        return two_digits(np.interp(tolerance, added, time))
    return two_digits(time[-1] + (tolerance - added[-1]) / rate[-1]) if rate[-1] else None


PROTOCOL = Barostatted()
