"""An engine advances replicas, and hands back samples and a state to save."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.job import Job
from mpi_shear.kernels.stage import Stage
from mpi_shear.model.box import DILATION, PLANES
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.paths import Paths
from mpi_shear.model.system import System
from mpi_shear.reference import THERMAL_PHASE


class Bath(NamedTuple):
    """What acts on every replica of a batch."""

    plane: str  # or DILATION, for which the strain is V / V_0 - 1 and the stress is -P
    thermal_energy: float
    friction: float
    timestep: float
    strain: float  # the largest that may have stored energy in it
    channels: tuple[str, ...] = ()  # the stresses that are sampled, if more than the plane's

    @property
    def isotropic(self) -> bool:
        """Whether differences of the normal stresses are among the channels."""
        return not {*self.channels} <= {*PLANES, DILATION}

    @property
    def heating_strain(self) -> float:
        """The same, allowing for a box that starts far from its pressure."""
        return max(abs(self.strain), 1.0) if self.plane == DILATION else self.strain


class Breakdown(Exception):
    """A replica cannot go on. `event` follows its name in the message, and `remedy` the time."""

    def __init__(self, step: int, copy: int, event: str, remedy: str) -> None:
        super().__init__(event)
        self.step, self.copy, self.event, self.remedy = step, copy, event, remedy


class Replicas(ABC):
    """Copies of one system. A copy's course depends on nothing but its own state.

    Samples have the shape (copy, channel, sample, column), with a channel for each shear stress or
    one for a dilation. Strains count from the system's box.
    """

    @abstractmethod
    def start(self, seeds: Sequence[np.random.SeedSequence], heat: float) -> None:
        """At the system's positions, with velocities at `heat` times the temperature."""

    @abstractmethod
    def restore(self, state: Mapping[str, Array]) -> None: ...

    @abstractmethod
    def state(self) -> dict[str, Array]:
        """All that changes, with the copy as the last axis."""

    def look_ahead(self, horizon: float) -> None:  # noqa: B027
        """Learn the step up to which the stage stays that of the next call to `advance`."""

    def steps_ahead(self) -> int:
        """How many steps have been taken already, beyond those that were asked for."""
        return 0

    @abstractmethod
    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        """Take the steps after `begin` up to `stop`, or raise Breakdown."""

    @abstractmethod
    def record(self, samples: Floats, stage: Stage | None = None) -> None:
        """Write the first sample of a run, whose thermostat is that of `stage` or Langevin's."""

    @abstractmethod
    def impose_strain(self, steps: Floats) -> None:
        """Add a sudden canonical step to each copy's strain, right after a step at fixed strain."""

    def stop_drifting(self) -> None:
        """Take out each copy's total momentum, ahead of a thermostat that keeps it."""
        raise NotImplementedError("this engine has only Langevin dynamics")

    @abstractmethod
    def probe(self, paths: Paths) -> Callable[[], Floats]:
        """A function that gives each copy's derivatives of the energy, while the strain is 0.

        They are the first along each path, and then the second for each pair b <= a.
        """

    @abstractmethod
    def configuration(self, copy: int) -> System:
        """The system as it now stands in one copy."""


class Engine(ABC):
    """Makes the replicas of a system, and answers all that planning asks about its forces."""

    phase_per_step = THERMAL_PHASE  # `highest_frequency` times a pilot run's time step

    def __init__(self, system: System, precision: str) -> None:
        self.system = system
        self.dtype = np.float32 if precision == "mixed" else np.float64

    @abstractmethod
    def replicas(self, bath: Bath, copies: int) -> Replicas: ...

    def full_width(self) -> int:
        """The copies of a batch that uses the core fully: one, unless they share SIMD vectors."""
        return 1

    def narrows(self) -> bool:
        """Whether a batch should have fewer copies than that, rather than leave them idle."""
        return False

    def step_cost(self, copies: int) -> float:
        """Of a batch, relative to one of full width."""
        return copies

    @abstractmethod
    def sample_cost(self) -> float:
        """Of adding one copy's stress to the sums, in steps of a full batch."""

    @abstractmethod
    def work(self) -> float:
        """Roughly the nanoseconds of a full batch's step, by a count that is the same anywhere."""

    @abstractmethod
    def shared_bytes(self) -> float:
        """The memory that a rank needs for the system, however many copies it has."""

    @abstractmethod
    def saved_bytes(self) -> float:
        """Of one copy's state."""

    def defaults(self) -> dict[str, Any]:
        """Values of job keys that suit this engine better than the keys' own defaults."""
        return {}

    @abstractmethod
    def refusals(self, job: Job, *, moves_strain: bool) -> Iterator[str]:
        """Why this engine cannot do what the job asks."""

    def reason_for_no_affine(self) -> str | None:
        """Why there is no mu_A, if there is none."""
        return None

    def has_white_noise(self) -> bool:
        """Whether random forces, which are new at every step, are part of the stress."""
        return False

    def samples_wells_exactly(self, thermostat: str) -> bool:
        """Whether positions in a harmonic well have their true variance at any time step."""
        return True

    def obstacle(self) -> str | None:
        """Why this engine cannot run its system, if it cannot."""
        return None

    @abstractmethod
    def require_room(self) -> None:
        """Raise InputError if the box is too small for the reach of the forces."""

    @abstractmethod
    def has_pair_forces(self) -> bool: ...

    @abstractmethod
    def reason_for_pilot(self) -> str | None:
        """Why no ground state should be sought unasked, or None if one should."""

    @abstractmethod
    def may_lack_ground_state(self) -> bool:
        """Whether a system that is unstable at T = 0 may yet be sound at its temperature."""

    @abstractmethod
    def molecules(self) -> Molecules: ...

    @abstractmethod
    def squared_frequencies(self) -> Floats:
        """For each node, a bound on the omega^2 of its vibrations in this configuration."""

    @abstractmethod
    def highest_frequency(self, thermal_energy: float, squares: Floats | None = None) -> float:
        """What a time step must follow. `squares` may be a mean over several configurations."""

    @abstractmethod
    def affine_modulus(self, plane: str) -> float:
        """The potential energy's part of mu_A in this configuration."""

    @abstractmethod
    def scales(self) -> list[float]:
        """The largest length, stiffness and mass that the kernels will meet."""

    @abstractmethod
    def stress_rounding(self, plane: str) -> float:
        """The rms error of the stress in float32."""
