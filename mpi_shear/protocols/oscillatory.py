"""The stress under an oscillating strain gives G' and G''. Each frequency has rows of its own."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.estimators import exact, response
from mpi_shear.estimators.findings import Findings
from mpi_shear.job import Job
from mpi_shear.kernels.stage import Stage
from mpi_shear.protocols.base import Points
from mpi_shear.protocols.response import Response
from mpi_shear.reference import Reference
from mpi_shear.rounding import two_digits
from mpi_shear.statistics.accumulators import Sum
from mpi_shear.statistics.history import Levels
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.response_sums import LockIn, drive_phase_rate
from mpi_shear.study import Conditions, StatePoint


@dataclass(frozen=True)
class Oscillatory(Response):
    omega: tuple[float, ...] = ()
    settling: float = 0.0  # how long the drive runs before it is sampled

    name, label, measures = "oscillatory", "driven", ("G_storage", "G_loss")
    heats = True

    def planned(
        self, job: Job, points: Points, conditions: Conditions, equilibration: float
    ) -> tuple[Self, list[str]]:
        planned, warnings = super().planned(job, points, conditions, equilibration)
        interval = conditions.sample_interval
        highest = min(1 / conditions.timestep, 2.5 / interval)
        default = min(conditions.references[0].omega_max, 0.9 * highest) * np.geomspace(0.01, 1, 9)
        omega = job.run.omega or [two_digits(value) for value in default]
        if max(omega) > highest:
            raise InputError(
                f"run.omega = {max(omega):g} is too fast for the time step and sample interval, "
                f"which allow up to {highest:.3g}: make them smaller"
            )
        if len(set(omega)) < len(omega):
            raise InputError("run.omega lists a frequency twice")
        period, asked = 2 * math.pi / min(omega), job.run.duration
        if asked and round(asked / interval) * interval < 0.99 * period:
            raise InputError(
                f"run.duration must hold a period of the lowest run.omega, {period:.3g}"
            )
        settling = settling_time(conditions, equilibration)
        return replace(planned, omega=tuple(omega), settling=settling), warnings

    def least_duration(self, points: Points, conditions: Conditions) -> float:
        return 3 * (2 * math.pi / min(self.omega))

    @property
    def rows_per_replica(self) -> int:
        return len(self.omega)

    @property
    def unsampled_time(self) -> float:
        return self.settling

    def perturbed(
        self, stage: Stage, point: StatePoint, rows: Integers, start: int
    ) -> tuple[Stage, Floats | None]:
        assert point.timestep
        omega, amplitudes = np.take(self.omega, rows, mode="wrap"), self.signed_amplitudes(rows)
        rates = np.array([drive_phase_rate(frequency, point.timestep) for frequency in omega])
        # The sine is already under way, half a step before the next force.
        strain = amplitudes * np.sin(rates * (start + 0.5 - stage.origin))
        return stage._replace(driven=True, amplitude=amplitudes, phase_rate=rates), strain

    def sums(self, point: StatePoint) -> list[Sum]:
        assert point.timestep
        return [LockIn(self.amplitude, self.omega, point.timestep, point.sample_interval), Levels()]

    def response(self, known: Findings, reference: Reference) -> Estimates:
        return response.driven_moduli(known.pool.replicas(), np.array(self.omega))

    def theory(self, known: Findings, reference: Reference, samples: int) -> Estimates:
        omega = np.array(self.omega)
        return exact.as_datasets(exact.spectrum(known.point, reference, omega), omega=omega)


def settling_time(conditions: Conditions, equilibration: float) -> float:
    """How long the transient of the drive lasts."""
    slowest = max(each.slowest_time(conditions.friction, 1e-4) for each in conditions.references)
    return two_digits(min(slowest, max(conditions.default_limits()[0], equilibration)))


PROTOCOL = Oscillatory()
