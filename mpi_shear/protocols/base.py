"""All that planning, the dynamics, the estimators and the report ask of a protocol."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from mpi_shear.arrays import Floats, Integers
from mpi_shear.checks import Check
from mpi_shear.dynamics.engine import Engine
from mpi_shear.estimators.findings import Findings
from mpi_shear.job import Job
from mpi_shear.kernels.stage import Stage
from mpi_shear.reference import Reference
from mpi_shear.result import Point
from mpi_shear.rounding import two_digits
from mpi_shear.statistics.accumulators import Sum
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import Conditions, StatePoint, Study

Points = Sequence[StatePoint]


@dataclass(frozen=True)
class Protocol(ABC):
    """A subclass's fields are its settings. They become attributes of each state point.

    One that is named like a key of [run] whose rules say `protocol` is that key's resolved value.
    """

    name: ClassVar[str]
    checks: ClassVar[tuple[Check, ...]]
    label: ClassVar[str] = ""  # on a figure, where lambda does not tell it
    measures: ClassVar[tuple[str, ...]] = ()  # the curves that it gives directly
    perturbs: ClassVar[bool] = False  # whether it takes the replicas out of equilibrium
    copies_per_row: ClassVar[int] = 1
    has_barostat: ClassVar[bool] = False  # after the equilibration too
    heats: ClassVar[bool] = False  # whether it keeps doing work on the replicas
    default_lambda: ClassVar[float] = 1.0
    # If it chooses its lambdas itself, all its points are about the state of the first.
    own_lambdas: ClassVar[tuple[float, ...]] = ()
    lifetimes: ClassVar[int] = 25  # of the slowest relaxation, in the default duration

    # Planning, in the order of the calls.

    def refusals(self, job: Job) -> Iterator[str]:
        """Why the job's keys make no sense with this protocol."""
        if self.perturbs or any(value != 1 for value in self.lambdas_of(job)):
            for key in ("pool_planes", "isotropic", "elastic_tensor"):
                if getattr(job.ensemble, key):
                    yield (
                        f"ensemble.{key} needs equilibrium fluctuations at fixed strain: "
                        'set ensemble.lambda = 1 and run.protocol = "quenched"'
                    )

    def lambdas_of(self, job: Job) -> list[float]:
        """NaN for a G_ext whose lambda depends on the modulus."""
        if springs := job.ensemble.g_ext:
            return [{0.0: 0.0, math.inf: 1.0}.get(g_ext, math.nan) for g_ext in springs]
        return job.ensemble.lambda_ or [self.default_lambda]

    def defaults(self, job: Job, engine: Engine) -> dict[str, Any]:
        """The values, by key, that must be known before the reference states are."""
        has_springs = job.ensemble.lambda_ or job.ensemble.g_ext
        return {} if has_springs else {"ensemble.lambda": self.default_lambda}

    def default_speed(self, reference: Reference, beta_volume: float, timestep: float) -> float:
        """The strain_diffusion at which a free strain relaxes in 20 periods of the fastest mode."""
        modulus = reference.G_eq or reference.instantaneous_modulus
        if not reference.exact:  # entropy's moduli are so small that most moves would be rejected
            modulus = max(modulus, reference.instantaneous_modulus / 2)
        return two_digits(2 * reference.omega_max / (125 * modulus))

    def completed(self, point: StatePoint, job: Job, conditions: Conditions) -> StatePoint:
        """A state point with what only this protocol knows of it."""
        return point

    def least_equilibration(self, points: Points, conditions: Conditions) -> float:
        """What no limit on the default may cut short."""
        return 0.0

    def planned(
        self, job: Job, points: Points, conditions: Conditions, equilibration: float
    ) -> tuple[Self, list[str]]:
        """This protocol with its settings, and warnings about them."""
        return self, []

    def least_duration(self, points: Points, conditions: Conditions) -> float:
        """What no limit on the default may cut short."""
        return 0.0

    def imposed_strain(self, modulus: float) -> float:
        """The largest that it imposes on a system whose G_eq is `modulus`."""
        return 0.0

    # The dynamics.

    @property
    def rows_per_replica(self) -> int:
        return 1

    @property
    def unsampled_time(self) -> float:
        """From the start of the perturbation to the first sample."""
        return 0.0

    def perturbed(
        self, stage: Stage, point: StatePoint, rows: Integers, start: int
    ) -> tuple[Stage, Floats | None]:
        """The stage from step `start` on, and any sudden strain that it begins with.

        `stage` is that of the point's ensemble alone, and `rows` has the row of each copy.
        """
        return stage, None

    def row_samples(self, samples: Floats, count: int, strain: float) -> tuple[Floats, float]:
        """From the copies' first `count` samples to the rows'; and the strain that is their 0."""
        return samples, strain

    @abstractmethod
    def sums(self, point: StatePoint) -> list[Sum]:
        """What each row adds up."""

    # The estimates.

    @abstractmethod
    def estimate(self, known: Findings) -> Findings:
        """From a pool with rows. It finds nothing while those have too few samples."""

    @abstractmethod
    def theory(self, known: Findings, reference: Reference, samples: int) -> Estimates:
        """The harmonic theory, on the grids of a run with that many samples."""

    def needed_duration(self, findings: Findings, slowest: float) -> float:
        """For a relaxation that takes `slowest`, which the last lag must reach."""
        return slowest * findings.duration / findings.found["time"][-1]

    def joined(self, study: Study, points: Sequence[Point]) -> list[Point]:
        """With what the points tell of each other."""
        return list(points)
