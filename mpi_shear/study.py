"""What a result is about: everything that is settled before the first sample."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import tomli_w

from mpi_shear.model.system import System
from mpi_shear.reference import Reference
from mpi_shear.resolved import Analysis, ResolvedJob
from mpi_shear.theory.ground_state import GroundState

RESPONSE_PROTOCOLS = ("step_strain", "creep", "oscillatory")
BAROSTAT_PROTOCOLS = ("barostat", "creep", "combined")
PAIRS = ("gamma_gamma", "gamma_tau", "tau_tau")
# Which of (strain, stress) is the first of each pair, and which the second.
FIRST, SECOND = [0, 0, 1], [0, 1, 1]


@dataclass(frozen=True)
class StatePoint:
    """The attributes of a state point. None stands for what it does not define."""

    protocol: str  # a job's, or "series"
    beta_volume: float
    sample_interval: float
    deformation: str = "shear"  # or "volume"
    channels: int = 1  # shear planes or stress components, each with accumulators of its own
    timestep: float | None = None
    friction: float | None = None
    temperature: float | None = None
    strain_varies: bool = False  # from replica to replica at least
    strain_moves: bool = False  # in time
    lambda_: float | None = None
    g_ext: float | None = None  # None at fixed strain
    external_stress: float | None = None  # at the reference's strain, if not the job's tau_ext
    kappa: float | None = None
    strain_diffusion: float | None = None
    eta: float | None = None
    amplitude: float | None = None
    omega: tuple[float, ...] | None = None
    settling: float | None = None  # how long a drive runs before it is sampled
    paths: int | None = None  # along which the energy's derivatives are measured
    rounding: float | None = None  # what float32 may add to a modulus from those
    # What the reference state leads one to expect. These are never reported as found.
    reference: int | None = None  # its place in the study
    expected_mu_A: float | None = None
    expected_G_eq: float | None = None
    expected_tau_A: float | None = None
    expected_strain: float | None = None
    expected_stress: tuple[float, ...] | None = None  # in each channel
    strain_spread: float | None = None  # standard deviation
    strain_time: float | None = None  # in which the barostat relaxes the strain
    G_valid_until: float | None = None  # None: at all times
    G_from_correlation: bool = False  # G is C_tau_tau plus a G_eq that is known otherwise
    # For series.
    has_affine: bool = True  # whether mu_A is known
    viscosity_factor: float = 1.0  # from modulus times time to the unit of viscosity

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> "StatePoint":
        names = [field.name for field in fields(cls) if field.name.rstrip("_") in attributes]
        return cls(**{name: attributes[name.rstrip("_")] for name in names})

    def attributes(self) -> dict[str, Any]:
        """By the names that they have in a result file."""
        return {
            name.rstrip("_"): value for name, value in asdict(self).items() if value is not None
        }

    @property
    def is_response(self) -> bool:
        return self.protocol in RESPONSE_PROTOCOLS

    @property
    def is_leg(self) -> bool:
        """Whether it measures G_eq for the point before it."""
        return self.protocol == "combined" and self.strain_varies

    @property
    def rows_per_replica(self) -> int:
        """A replica is driven once at each frequency."""
        return len(self.omega) if self.omega else 1

    @property
    def external_modulus(self) -> float:
        return math.inf if self.g_ext is None else self.g_ext


@dataclass(frozen=True, eq=False)
class Study:
    settings: ResolvedJob | Analysis
    points: tuple[StatePoint, ...]
    references: tuple[Reference, ...] = ()  # none for series
    system: System | None = None  # in the box of the user's file
    unstrained: tuple[GroundState, ...] = ()  # its ground state there, in each channel's plane
    default_strain: bool = False  # whether the job left gamma_ext open
    fingerprint: str = ""  # of the network as it was given
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    modulus_unit: str = ""
    time_unit: str = ""

    def reference_of(self, point: StatePoint) -> Reference:
        return self.references[point.reference or 0]

    def exact(self, point: StatePoint) -> tuple[GroundState, ...]:
        """The ground states of the point's harmonic theory, if it has one."""
        return self.reference_of(point).exact[: point.channels] if self.references else ()

    @property
    def job(self) -> ResolvedJob:
        """The settings of a study that is not of series."""
        assert isinstance(self.settings, ResolvedJob)
        return self.settings

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.settings.tables())


def in_bulk_terms(message: str) -> str:
    """One of our own messages, for a deformation of the volume."""
    return re.sub(r"\bG(?=_[a-z]|\(t\)|')", "K", message)


def other_system(first: Study, second: Study) -> list[str]:
    """How the systems of two studies differ, if they do."""
    if first.fingerprint != second.fingerprint:
        return ["network.file (another network or force field)"]
    if first.system and second.system and first.system.units != second.system.units:
        return [f"their units ({first.system.units} and {second.system.units})"]
    return []
