"""Moduli from the energy's derivatives along paths: G_mapped, and the elastic tensor.

The paths are one for each channel if there is a ground state, and then those of the tensor.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.box import DILATION
from mpi_shear.model.paths import VOIGT
from mpi_shear.reference import mean_moduli
from mpi_shear.result import Point
from mpi_shear.statistics.derivative_sums import FEWEST_MEASUREMENTS, PathPool
from mpi_shear.statistics.jackknife import Estimates, Sums, jackknife
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study
from mpi_shear.theory.elasticity import UNSTABLE, cauchy_tensor, isotropic_averages, least_stiffness

# The time step changes the thermal part of G_mapped by at most this share, times (omega_max dt)^2.
STEP_BIAS = 0.03
_ROUNDED = ("G_mapped_err", "mapped_by_channel_err", "elastic_tensor_err")


def with_path_estimates(study: Study, pool: Pool, estimated: Point) -> Point:
    """`estimated` has the plain estimates of the pool."""
    point, units = pool.point, pool.paths.units()
    if not (point.paths and study.system):
        return estimated
    strains = len(VOIGT[study.system.dimension]) if study.job.ensemble.elastic_tensor else 0
    if units is None or units.weights.sum() < FEWEST_MEASUREMENTS:
        short = ("too few samples for the elastic tensor: run for longer",) if strains else ()
        return replace(estimated, warnings=estimated.warnings + short)

    ideal = study.system.nodes / point.beta_volume
    estimator = _Estimator(point, pool.paths, strains, study.system.dimension, ideal)
    found, notes = jackknife(units, estimator), estimated.notes
    if strains:
        stable = bool(found.pop("least_stiffness") > 4 * found.pop("least_stiffness_err"))
        found |= jackknife(
            units, lambda sums: isotropic_averages(estimator(sums)["elastic_tensor"], stable=stable)
        )
        notes += () if stable else (UNSTABLE,)
    for name in filter(found.__contains__, _ROUNDED):
        found[name] = np.hypot(found[name], point.rounding or 0.0)
    datasets = {**estimated, **{name: np.asarray(values) for name, values in found.items()}}
    estimated = replace(estimated, datasets=datasets, notes=notes)
    if "G_mapped" not in found:
        return estimated
    warnings = (*estimated.warnings, *_mapped_warnings(study, point, estimated, ideal))
    shift = float(found["G_mapped"]) - mean_moduli(study.exact(point))["G_eq"]
    if abs(shift) > 3 * found["G_mapped_err"]:
        said = f"G_mapped resolves a thermal shift of {shift:+.2g} from the ground state"
        if abs(shift) < 0.2 * abs(found["G_mapped"]):
            notes += (said,)
        else:
            warnings += (
                f'{said}, which is too far to plan from: set network.reference = "thermal"',
            )
    return _with_best_modulus(replace(estimated, warnings=warnings, notes=notes))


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


def _with_best_modulus(estimated: Point) -> Point:
    found = dict(estimated)
    best = {"G_eq": found["G_mapped"], "G_eq_err": found["G_mapped_err"]}
    for name in filter(estimated.__contains__, ("mapped_by_channel", "mapped_by_channel_err")):
        best[name.replace("mapped", "G_eq")] = found.pop(name)
    if "G_eq" in found and found["G_eq_err"] <= best["G_eq_err"]:
        return replace(estimated, datasets=found)
    attributes = {**estimated.attributes, "G_eq_estimator": "G_mapped"}
    return replace(estimated, datasets=found | best, attributes=attributes)


def _mapped_warnings(study: Study, point: StatePoint, found: Point, ideal: float) -> list[str]:
    assert point.timestep
    warnings, reference = [], study.reference_of(point)
    mapped, error = float(found["G_mapped"]), float(found["G_mapped_err"])
    squared_phase = (reference.omega_max * point.timestep) ** 2
    thermal = max(abs(mapped - mean_moduli(reference.exact)["G_eq"]), ideal)
    if (bias := STEP_BIAS * squared_phase * thermal) > error:
        warnings.append(
            f"the time step may shift G_mapped by {bias:.1g}, more than its error of {error:.1g}: "
            f"for all those digits, use dynamics.timestep = "
            f"{0.7 * point.timestep * (error / bias) ** 0.5:.1g}"
        )
    if "G_tau_tau" in found:
        plain, noise = found["G_tau_tau"], np.hypot(found["G_tau_tau_err"], error)
        # The plain estimator's ideal parts have a bias of their own.
        if abs(plain - mapped) > 6 * noise + squared_phase * ideal:
            warnings.append(
                f"G_mapped is {mapped:.5g} but G_tau_tau is {plain:.5g}, which their errors do not "
                "allow: some motion is slower than the run. Equilibrate and run for longer"
            )
    return warnings
