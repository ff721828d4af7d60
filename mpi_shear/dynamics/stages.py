"""What each protocol does to the strain.

A response protocol runs every replica twice, in neighbouring copies on the same noise, with the
perturbation of opposite sign. Half the difference is the response, free of the thermal stress and
of all even orders in the amplitude.
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE_STEPS, SMALL_MOVE, equilibration_move
from mpi_shear.dynamics.timeline import Timeline
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.statistics.accumulators import drive_phase_rate
from mpi_shear.study import StatePoint, Study


def stages_of(
    study: Study, point: StatePoint, timeline: Timeline, perturbation: Floats, omega: Floats
) -> list[tuple[int, Stage]]:
    """Each stage with the step at which it ends. `perturbation` and `omega` are by copy."""
    assert point.timestep
    ensemble, nothing = study.job.ensemble, np.zeros(len(perturbation))
    reference, g_ext = study.reference_of(point), point.g_ext or 0.0
    # The engine counts strain from the reference state.
    if (stress := point.external_stress) is None:
        stretch = 0.0 if ensemble.gamma_ext is None else reference.strain - ensemble.gamma_ext
        stress = ensemble.tau_ext - g_ext * stretch

    def barostat(move: float, extra_stress: Floats = nothing) -> Barostat:
        return Barostat(float(move), bool(move <= SMALL_MOVE), float(g_ext), stress + extra_stress)

    resting = Stage(
        origin=timeline.origin,
        sample_steps=0,
        barostat_steps=0,
        barostat=barostat(0.0),
        driven=False,
        amplitude=nothing,
        phase_rate=nothing,
    )
    equilibrating = perturbed = resting
    if point.strain_varies:
        equilibrating = resting._replace(
            barostat_steps=EQUILIBRATION_MOVE_STEPS,
            barostat=barostat(equilibration_move(point, reference)),
        )
    if point.strain_moves:  # in "creep", with a step of the stress
        assert point.kappa
        perturbed = resting._replace(
            barostat_steps=1, barostat=barostat(point.kappa * point.timestep, perturbation)
        )
    if point.protocol == "oscillatory":
        rates = np.array([drive_phase_rate(frequency, point.timestep) for frequency in omega])
        perturbed = resting._replace(driven=True, amplitude=perturbation, phase_rate=rates)
    return [
        (timeline.equilibrated, equilibrating),
        (timeline.rested, resting),
        (timeline.origin, perturbed),
        (timeline.last, perturbed._replace(sample_steps=timeline.sample_steps)),
    ]


def first_strain(
    point: StatePoint, timeline: Timeline, stage: Stage, perturbation: Floats
) -> Floats | None:
    """The sudden strain with which the perturbation begins, if there is one."""
    if point.protocol == "step_strain":
        return perturbation
    if stage.driven:  # the sine is already under way, half a step before the next force
        return stage.amplitude * np.sin(
            stage.phase_rate * (timeline.rested + 0.5 - timeline.origin)
        )
    return None
