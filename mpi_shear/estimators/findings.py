"""What the estimators hand to the checks."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpi_shear.estimators.changes import Change
from mpi_shear.estimators.viscosity import Viscosity
from mpi_shear.reference import Reference
from mpi_shear.resolved import ResolvedJob
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint


class Needs(NamedTuple):
    """The one estimate of a point's slowest time, and the lengths that it calls for, or else 0."""

    slowest: float = 0.0
    duration: float = 0.0
    equilibration: float = 0.0
    replicas_help: bool = False  # whether more of them would do as well as a longer duration
    cuts_viscosity: bool = False  # whether its integral ends before the stress has relaxed


@dataclass(frozen=True)
class Findings:
    """All that is known of one state point. Its protocol and the diagnosis fill it in."""

    point: StatePoint
    pool: Pool  # without rows for the theory
    reference: Reference | None  # None for series, as the job is
    job: ResolvedJob | None
    modulus_unit: str
    time_unit: str
    found: Estimates = field(default_factory=dict)  # the datasets, by their names under shear
    how: dict[str, Any] = field(default_factory=dict)  # attributes that say how they were found
    viscosity: Viscosity | None = None
    change: Change | None = None
    parted: float = 0.0  # what replicas with different mean stresses take off G_eq
    needs: Needs = Needs()  # noqa: RUF009

    @property
    def duration(self) -> float:
        """Of the longest row."""
        return (max(self.pool.lengths) - 1) * self.point.sample_interval

    @property
    def is_thermal(self) -> bool:
        """Whether it is a run that no harmonic theory describes."""
        return self.reference is not None and not self.reference.exact
