"""Moduli from the energy's derivatives along paths: G_mapped, and the elastic tensor.

The paths are one for each channel if there is a ground state, and then those of the tensor.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.box import DILATION
from mpi_shear.reference import Reference
from mpi_shear.statistics.derivative_sums import FEWEST_MEASUREMENTS, PathPool
from mpi_shear.statistics.jackknife import Estimates, Sums, jackknife
from mpi_shear.study import StatePoint
from mpi_shear.theory.elasticity import cauchy_tensor, isotropic_averages, least_stiffness

_ROUNDED = ("G_mapped_err", "mapped_by_channel_err", "elastic_tensor_err")


def path_estimates(point: StatePoint, pool: PathPool, reference: Reference) -> Estimates:
    """Nothing while there are too few measurements."""
    assert point.paths
    units, system = pool.units(), reference.system
    if units is None or units.weights.sum() < FEWEST_MEASUREMENTS:
        return {}
    strains, ideal = point.paths - len(reference.exact), system.nodes / point.beta_volume
    estimator = _Estimator(point, pool, strains, system.dimension, ideal)
    found = jackknife(units, estimator)
    if strains:
        stable = bool(found.pop("least_stiffness") > 4 * found.pop("least_stiffness_err"))
        found |= jackknife(
            units, lambda sums: isotropic_averages(estimator(sums)["elastic_tensor"], stable=stable)
        )
    for name in filter(found.__contains__, _ROUNDED):
        found[name] = np.hypot(found[name], point.rounding or 0.0)
    return found


def with_best_modulus(found: Estimates, how: dict[str, Any]) -> tuple[Estimates, dict[str, Any]]:
    """G_mapped becomes G_eq where its error is the smaller."""
    if "G_mapped" not in found:
        return found, how
    found, best = dict(found), {"G_eq": found["G_mapped"], "G_eq_err": found["G_mapped_err"]}
    for name in filter(found.__contains__, ("mapped_by_channel", "mapped_by_channel_err")):
        best[name.replace("mapped", "G_eq")] = found.pop(name)
    if "G_eq" in found and found["G_eq_err"] <= best["G_eq_err"]:
        return found, how
    return found | best, how | {"G_eq_estimator": "G_mapped"}


@dataclass(frozen=True)
class _Estimator:
    point: StatePoint
    pool: PathPool
    strains: int  # of the tensor
    dimension: int
    ideal_pressure: float

    def __call__(self, sums: Sums) -> Estimates:
        stress, second, covariance = self.pool.moments(sums["paths"])
        curvature, found = second - self.point.beta_volume * covariance, {}
        if channels := stress.shape[1] - self.strains:
            each: Floats = np.diagonal(curvature, axis1=1, axis2=2)[:, :channels]
            if self.point.deformation == DILATION:  # as in cauchy_tensor
                each = each + (1 / self.dimension - 1) * stress[:, :1] + self.ideal_pressure
            found["G_mapped"] = each.mean(axis=1)
            if channels > 1:
                found["mapped_by_channel"] = each
        if self.strains:
            tensor = cauchy_tensor(
                curvature[:, channels:, channels:], stress[:, channels:], self.ideal_pressure
            )
            found |= {"elastic_tensor": tensor, "least_stiffness": least_stiffness(tensor)}
        return found
