"""What a result is about: everything that is settled before the first sample."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import tomli_w

from mpi_shear.datasets import WORDS, Words
from mpi_shear.model.system import System
from mpi_shear.reference import Reference
from mpi_shear.resolved import Analysis, ResolvedJob
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.thermostats import THERMOSTATS, Thermostat

if TYPE_CHECKING:
    from mpi_shear.protocols.base import Protocol


@dataclass(frozen=True)
class Moves:
    """The barostat's moves of the strain. The last three are known only where it makes them."""

    kappa: float  # the largest move, over the time step
    strain_diffusion: float
    eta: float | None = None  # the largest move, over the strain's spread
    strain_time: float | None = None  # in which the moves relax the strain
    G_valid_until: float | None = None  # None: at all times


@dataclass(frozen=True)
class StatePoint:
    """One ensemble under one protocol. None stands for what it does not define."""

    protocol: "Protocol"
    beta_volume: float
    sample_interval: float
    deformation: str = "shear"  # or "volume"
    channels: int = 1  # shear planes or stress components, each with accumulators of its own
    has_affine: bool = True  # whether mu_A is known
    white_noise: bool | None = None  # whether random forces are part of the stress
    G_from_correlation: bool = False  # G is C_tau_tau plus a G_eq that is known otherwise
    strain_varies: bool = False  # from replica to replica at least
    strain_moves: bool = False  # in time
    # A series has none of the rest.
    timestep: float | None = None
    thermostat: str | None = None  # None: Langevin's
    thermostat_time: float | None = None
    friction: float | None = None  # with another thermostat, only while equilibrating
    temperature: float | None = None
    lambda_: float | None = None
    g_ext: float | None = None  # None at fixed strain
    external_stress: float | None = None  # at the reference's strain, if not the job's tau_ext
    moves: Moves | None = None
    paths: int | None = None  # along which the energy's derivatives are measured
    rounding: float | None = None  # what float32 may add to a modulus from those
    step_excess: float | None = None  # what Verlet's time step adds to mu_tau_tau
    # What the reference state leads one to expect. These are never reported as found.
    reference: int | None = None  # its place in the study
    expected_mu_A: float | None = None
    expected_G_eq: float | None = None
    expected_tau_A: float | None = None
    expected_strain: float | None = None
    expected_stress: tuple[float, ...] | None = None  # in each channel
    strain_spread: float | None = None  # standard deviation

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], kind: "Protocol") -> "StatePoint":
        """`kind` is the protocol that the attributes name."""

        def own(record: Any) -> dict[str, Any]:
            names = {field.name: field.name.rstrip("_") for field in fields(record)}
            return {name: attributes[key] for name, key in names.items() if key in attributes}

        moves = Moves(**own(Moves)) if "kappa" in attributes else None
        return replace(cls(**own(cls)), protocol=replace(kind, **own(kind)), moves=moves)

    def attributes(self) -> dict[str, Any]:
        """By the names that they have in a result file."""
        found = asdict(self)
        # Released files have a viscosity_factor at every point, though only a series needs one.
        parts = {"viscosity_factor": 1.0} | found["protocol"] | (found.pop("moves") or {})
        found |= parts | {"protocol": self.protocol.name}
        return {name.rstrip("_"): value for name, value in found.items() if value is not None}

    def grounds(self, reference: Reference) -> tuple[GroundState, ...]:
        """The ground states of its harmonic theory, if it has one. A leg has only one plane."""
        return reference.exact[: self.channels]

    @property
    def dynamics(self) -> Thermostat:
        return THERMOSTATS[self.thermostat or "langevin"]

    @property
    def words(self) -> Words:
        return WORDS[self.deformation]

    @property
    def external_modulus(self) -> float:
        return math.inf if self.g_ext is None else self.g_ext

    @property
    def barostat(self) -> Moves:
        """The `moves` of a run whose strain moves."""
        assert self.moves and self.strain_moves
        return self.moves

    @property
    def largest_move(self) -> float:
        assert self.timestep
        return self.barostat.kappa * self.timestep

    @property
    def strain_time(self) -> float:
        """0 unless a barostat of ours moves the strain."""
        return (self.moves and self.moves.strain_time) or 0.0


@dataclass(frozen=True)
class Conditions:
    """What all state points of a job share."""

    references: tuple[Reference, ...]
    friction: float
    timestep: float
    sample_interval: float
    g_eq: float | None  # the job's

    def default_limits(self) -> tuple[float, float]:
        """The longest default equilibration and duration that any reference state allows."""
        limits = [reference.default_limits(self.timestep) for reference in self.references]
        return max(each[0] for each in limits), max(each[1] for each in limits)

    def modulus(self, reference: Reference) -> float:
        return self.g_eq or reference.holding_modulus

    def reference_of(self, point: StatePoint) -> Reference:
        return self.references[point.reference or 0]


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
        return point.grounds(self.reference_of(point)) if self.references else ()

    @property
    def job(self) -> ResolvedJob:
        """The settings of a study that is not of series."""
        assert isinstance(self.settings, ResolvedJob)
        return self.settings

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.settings.tables())


def other_system(first: Study, second: Study) -> list[str]:
    """How the systems of two studies differ, if they do."""
    if first.fingerprint != second.fingerprint:
        return ["network.file (another network or force field)"]
    if first.system and second.system and first.system.units != second.system.units:
        return [f"their units ({first.system.units} and {second.system.units})"]
    return []
