"""What the estimators hand to the checks."""

from dataclasses import dataclass, field
from typing import Any

from mpi_shear.estimators.viscosity import Viscosity
from mpi_shear.reference import Reference
from mpi_shear.resolved import ResolvedJob
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint


@dataclass(frozen=True)
class Findings:
    """All that is known of one state point. A protocol fills in the last three."""

    point: StatePoint
    pool: Pool  # without rows for the theory
    reference: Reference | None  # None for series, as the job is
    job: ResolvedJob | None
    modulus_unit: str
    time_unit: str
    found: Estimates = field(default_factory=dict)  # the datasets, by their names under shear
    how: dict[str, Any] = field(default_factory=dict)  # attributes that say how they were found
    viscosity: Viscosity | None = None

    @property
    def duration(self) -> float:
        """Of the longest row."""
        return (max(self.pool.lengths) - 1) * self.point.sample_interval

    @property
    def is_thermal(self) -> bool:
        """Whether it is a run that no harmonic theory describes."""
        return self.reference is not None and not self.reference.exact
