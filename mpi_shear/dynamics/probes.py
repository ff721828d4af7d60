"""The paths along which a run at fixed strain measures the energy's derivatives."""

from typing import Any

import numpy as np

from mpi_shear.kernels.lanes import aligned_zeros
from mpi_shear.kernels.probe import Probe
from mpi_shear.model.paths import VOIGT, Paths, strain_of, voigt_strains
from mpi_shear.study import StatePoint, Study

# From one measurement to the next. Each costs a few steps, and the noise forgets itself within a
# few vibrations. A mapped path of a cold system has so little of it that a few measurements do.
_STEPS, _COLD_STEPS = 32, 128
_COLD = 5e-4  # the ideal pressure over G_eq


def path_count(study: Study, point: StatePoint) -> int:
    reference, tensor = study.reference_of(point), study.job.ensemble.elastic_tensor
    return len(reference.exact) + tensor * len(VOIGT[reference.system.dimension])


def paths_of(study: Study, point: StatePoint) -> Paths:
    """The mapped path of each channel, and then those of the elastic tensor."""
    reference = study.reference_of(point)
    system, grounds = reference.system, reference.exact
    strains = [strain_of(ground.plane, system.dimension) for ground in grounds]
    fields = [ground.nonaffine for ground in grounds]
    if study.job.ensemble.elastic_tensor:
        strains += list(voigt := voigt_strains(system.dimension))
        elasticity, affine = reference.elasticity, np.zeros_like(system.positions)
        fields += list(elasticity.nonaffine) if elasticity else [affine] * len(voigt)
    curves = np.reshape(reference.curves, (-1, *system.positions.shape))
    return Paths(np.array(strains), np.array(fields), curves)


def probe_samples(study: Study, point: StatePoint) -> int:
    """From one measurement to the next."""
    assert point.timestep
    ideal = study.reference_of(point).system.nodes / point.beta_volume
    steps = _COLD_STEPS if ideal < _COLD * (point.expected_G_eq or 0.0) else _STEPS
    return max(1, round(steps * point.timestep / point.sample_interval))


def probe_of(paths: Paths, dtype: Any, lanes: int) -> Probe:
    """The fields and curves of `paths` are as the engine lays them out."""
    count, dimension = paths.strains.shape[:2]
    derivatives = count + count * (count + 1) // 2
    return Probe(
        strains=np.ascontiguousarray(paths.strains.mT, dtype),
        fields=np.ascontiguousarray(paths.fields, dtype),
        curves=np.ascontiguousarray(paths.curves, dtype),
        motions=aligned_zeros((2, count, dimension, lanes), dtype),
        recent=aligned_zeros((derivatives, lanes), dtype),
        totals=aligned_zeros((derivatives, lanes), np.float64),
    )
