"""How long the replicas of a job equilibrate and sample: what its slowest point needs."""

import math

from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE_STEPS, equilibration_move
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.planning import ensemble
from mpi_shear.result import SHORT_EQUILIBRATION
from mpi_shear.rounding import tidy, two_digits
from mpi_shear.study import Conditions, StatePoint

FEWEST_SAMPLES = 8
MOST_STEPS = 10**15


def equilibration_of(
    job: Job, conditions: Conditions, points: list[StatePoint], warnings: list[str]
) -> float:
    move_time = EQUILIBRATION_MOVE_STEPS * conditions.timestep
    strain_times = [
        ensemble.strain_time(
            point, conditions, equilibration_move(point, conditions.reference_of(point)), move_time
        )
        for point in points
        if point.strain_varies
    ]

    def needed(tolerance: float) -> float:
        times = [
            r.equilibration_time(conditions.friction, tolerance) for r in conditions.references
        ]
        return max(times) - math.log(tolerance) / 2 * max(strain_times, default=0.0)

    equilibration = job.run.equilibration
    if equilibration is None:
        longest = conditions.default_limits()[0]
        least = points[0].protocol.least_equilibration(points, conditions)
        equilibration = two_digits(max(min(1.5 * needed(1e-4), longest), least))
    if equilibration < needed(0.01):
        warnings.append(
            f"{SHORT_EQUILIBRATION}, at {equilibration:g}: fluctuations need about "
            f"{needed(0.01):.2g} to come within 1% of equilibrium. Until then the replicas, "
            "which start alike, are not independent, and the error bars are too small"
        )
    return _whole_steps("run.equilibration", equilibration, conditions.timestep, conditions)


def duration_of(job: Job, conditions: Conditions, points: list[StatePoint]) -> float:
    protocol, duration = points[0].protocol, job.run.duration
    if duration is None:
        friction = conditions.friction
        network_time = max(8 / friction, *(r.slowest_time(friction) for r in conditions.references))
        relaxing, longest = conditions.default_limits()
        network_time = min(network_time, relaxing / 5)
        slowest = max(network_time, *(point.strain_time for point in points))
        least = max(128 * conditions.sample_interval, protocol.least_duration(points, conditions))
        duration = two_digits(max(min(protocol.lifetimes * slowest, longest), least))
    duration = _whole_steps("run.duration", duration, conditions.sample_interval, conditions)
    if duration < (FEWEST_SAMPLES - 0.5) * conditions.sample_interval:
        raise InputError(
            f"run.duration holds fewer than {FEWEST_SAMPLES} samples "
            f"{conditions.sample_interval:g} apart: make it longer"
        )
    return duration


def _whole_steps(key: str, time: float, unit: float, conditions: Conditions) -> float:
    if time / conditions.timestep > MOST_STEPS:
        raise InputError(
            f"{key} = {time:g} would take over {MOST_STEPS:.0e} steps: make it shorter"
        )
    return tidy(round(time / unit) * unit)
