"""Which state points measure the energy's derivatives along paths, and the fields of those."""

import math
from dataclasses import replace
from functools import lru_cache

from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.probes import path_count, probe_samples
from mpi_shear.reference import Reference
from mpi_shear.rounding import two_digits
from mpi_shear.statistics.derivative_sums import FEWEST_MEASUREMENTS
from mpi_shear.study import StatePoint, Study
from mpi_shear.theory.elasticity import elasticity_of
from mpi_shear.theory.linear_solver import LinearSolver
from mpi_shear.theory.mapping import second_order_field

_FLOAT32 = 1e-7


def with_paths(study: Study, *, exact: bool) -> Study:
    """An `exact` study takes no samples, and needs only the tensor."""
    tensor = study.job.ensemble.elastic_tensor
    used = {point.reference for point in study.points if _is_at_rest(point)}
    references = [
        _with_fields(reference, tensor=tensor, curves=not exact) if index in used else reference
        for index, reference in enumerate(study.references)
    ]
    study = replace(study, references=tuple(references))
    if tensor and not exact:
        study = replace(study, warnings=(*study.warnings, *_length_warnings(study)))
    return replace(study, points=tuple(_measuring(study, point) for point in study.points))


def _length_warnings(study: Study) -> list[str]:
    gap = max(probe_samples(study, point) * point.sample_interval for point in study.points)
    needed = gap * (math.ceil(FEWEST_MEASUREMENTS / study.job.run.replicas) - 1)
    if study.job.run.duration >= needed:
        return []
    return [f"there will be no elastic tensor unless run.duration is at least {needed:g}"]


def _measuring(study: Study, point: StatePoint) -> StatePoint:
    if not (_is_at_rest(point) and (paths := path_count(study, point))):
        return point
    reference, rounding = study.reference_of(point), None
    if study.job.dynamics.precision == "mixed":
        # Noise in U' passes for a fluctuation, and the constants of every link are rounded.
        noise = _stress_rounding(reference)
        rounding = two_digits(point.beta_volume * noise**2 + _FLOAT32 * abs(reference.mu_A))
    return replace(point, paths=paths, rounding=rounding)


@lru_cache(maxsize=1)  # the points of a reference state follow each other
def _stress_rounding(reference: Reference) -> float:
    return engine_for(reference.system).stress_rounding(reference.planes[0])


def _is_at_rest(point: StatePoint) -> bool:
    return not (point.strain_varies or point.protocol.perturbs)


def _with_fields(reference: Reference, *, tensor: bool, curves: bool) -> Reference:
    if not (reference.exact and (tensor or curves)):
        return reference
    solver = LinearSolver(reference.system)
    return replace(
        reference,
        elasticity=elasticity_of(reference.system, solver) if tensor else None,
        curves=tuple(second_order_field(ground, solver) for ground in reference.exact if curves),
    )
