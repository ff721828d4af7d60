"""What acts on the strain and on the temperature in each part of a replica's life."""

import math

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE_STEPS, SMALL_MOVE, equilibration_move
from mpi_shear.dynamics.timeline import Timeline
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.study import StatePoint, Study


def stages_of(
    study: Study, point: StatePoint, timeline: Timeline, rows: Integers
) -> tuple[list[tuple[int, Stage]], Floats | None]:
    """Each stage with the step at which it ends, and any sudden strain after the step at rest.

    `rows` has the row of each copy.
    """
    ensemble, nothing = study.job.ensemble, np.zeros(len(rows))
    reference, g_ext = study.reference_of(point), point.g_ext or 0.0
    # The engine counts strain from the reference state.
    if (stress := point.external_stress) is None:
        stretch = 0.0 if ensemble.gamma_ext is None else reference.strain - ensemble.gamma_ext
        stress = ensemble.tau_ext - g_ext * stretch

    def moving(move: float, every: int) -> Stage:
        barostat = Barostat(float(move), bool(move <= SMALL_MOVE), float(g_ext), stress + nothing)
        return Stage(timeline.origin, 0, every, barostat, False, nothing, nothing)

    equilibrating = resting = later = moving(0.0, 0)
    if point.strain_varies:
        equilibrating = moving(equilibration_move(point, reference), EQUILIBRATION_MOVE_STEPS)
    if point.strain_moves:
        later = moving(point.largest_move, 1)
    coupling = -math.expm1(-study.job.dynamics.timestep / (point.thermostat_time or math.inf))
    later = later._replace(thermostat=point.dynamics.code, coupling=coupling)
    later, sudden_strain = point.protocol.perturbed(later, point, rows, timeline.rested)
    return [
        (timeline.equilibrated, equilibrating),
        (timeline.rested, resting),
        (timeline.origin, later),
        (timeline.last, later._replace(sample_steps=timeline.sample_steps)),
    ], sudden_strain
