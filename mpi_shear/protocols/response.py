"""What the protocols that perturb the replicas share.

Each runs every replica twice, in neighbouring copies on the same noise, with the perturbation of
opposite sign. Half the difference is the response, free of the thermal stress and of all even
orders in the amplitude.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.checks import averaging, length, plateau, stationarity, strain, thermostat
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.response import reached_by
from mpi_shear.job import Job
from mpi_shear.kernels.columns import STRAIN, STRESS
from mpi_shear.protocols.base import Points, Protocol
from mpi_shear.reference import Reference
from mpi_shear.rounding import two_digits
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import Conditions


@dataclass(frozen=True)
class Response(Protocol):
    amplitude: float = 0.0

    perturbs, copies_per_row, lifetimes = True, 2, 5
    checks = (
        thermostat.conservation,
        stationarity.changing_state,
        plateau.false_liquid,
        length.length,
        strain.barostat_effects,
        averaging.long_lags,
    )

    def refusals(self, job: Job) -> Iterator[str]:
        if job.run.replicas < 2:
            yield f'protocol "{self.name}" needs run.replicas of 2 or more for its errors'
        yield from super().refusals(job)

    def default_amplitude(self, reference: Reference, modulus: float, beta_volume: float) -> float:
        return reference.default_amplitudes(modulus, beta_volume)[0]

    def planned(
        self, job: Job, points: Points, conditions: Conditions, equilibration: float
    ) -> tuple[Self, list[str]]:
        first = {point.temperature: point for point in reversed(points)}.values()
        states = [(conditions.reference_of(point), point.beta_volume) for point in first]
        defaults = (self.default_amplitude(r, conditions.modulus(r), size) for r, size in states)
        planned = replace(self, amplitude=job.run.amplitude or two_digits(min(defaults)))
        for reference, _ in states:
            imposed = planned.imposed_strain(conditions.modulus(reference))
            if imposed > reference.linear_strain:
                large = f"run.amplitude strains the network by {imposed:.2g}"
                return planned, [f"{large}: the response may not be linear"]
        return planned, []

    def imposed_strain(self, modulus: float) -> float:
        return self.amplitude

    def signed_amplitudes(self, rows: Integers) -> Floats:
        """For each copy."""
        return self.amplitude * (-1.0) ** np.arange(len(rows))

    def row_samples(self, samples: Floats, count: int, strain: float) -> tuple[Floats, float]:
        """The strain and the stress are half the pair's difference, and the rest is its mean."""
        first, second = samples[::2, :, :count], samples[1::2, :, :count]
        signs = np.where(np.isin(np.arange(samples.shape[3]), (STRAIN, STRESS)), -1.0, 1.0)
        return (first + signs * second) / 2, 0.0

    def estimate(self, known: Findings) -> Findings:
        assert known.reference
        has_errors = reached_by(known.pool.replicas()).size
        return replace(known, found=self.response(known, known.reference)) if has_errors else known

    @abstractmethod
    def response(self, known: Findings, reference: Reference) -> Estimates:
        """The datasets, once two replicas have samples."""
