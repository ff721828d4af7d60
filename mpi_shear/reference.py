"""A reference state: all that planning and the stages after it know of a system's physics."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.links import links_of
from mpi_shear.model.stiffness import struts_of
from mpi_shear.model.system import System
from mpi_shear.theory import harmonic
from mpi_shear.theory.elasticity import Elasticity
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.theory.strain_path import LINEAR_STRAIN

# omega_max times the time step after a pilot run, whose omega_max is a bound.
THERMAL_PHASE = 0.6
# No modulus that entropy gives is this many times the ideal pressure.
ENERGETIC = 10


@dataclass(frozen=True, eq=False)
class Reference(ABC):
    """The state that an ensemble is about. Moduli are those of the first plane.

    system     the configuration that replicas start from
    strain     its shear from the box of the user's file
    stress     the mean at that strain, in each of the `planes`
    G_eq       0 if none can be told
    omega_max  the highest frequency of its vibrations

    A ground state also has these, if the job needs them:
    elasticity  its elastic tensor
    curves      the second order of its non-affine field, in each plane
    """

    system: System
    strain: float
    stress: tuple[float, ...]
    _: KW_ONLY
    planes: tuple[str, ...]
    mu_A: float
    G_eq: float
    omega_max: float
    elasticity: Elasticity | None = None
    curves: tuple[Floats, ...] = ()

    # The temperature of the first velocities, over the thermostat's.
    starting_heat: ClassVar[float]

    @property
    @abstractmethod
    def instantaneous_modulus(self) -> float:
        """mu_A, or a positive stand-in of the same order."""

    @property
    def holding_modulus(self) -> float:
        """G_eq, or where that is not known, a modulus to plan the strain's fluctuations with."""
        return self.G_eq

    @property
    def phase_per_step(self) -> float:
        """omega_max times the default time step, at most."""
        return 0.4

    @property
    def linear_strain(self) -> float:
        """Up to which the response should be linear."""
        return LINEAR_STRAIN

    @abstractmethod
    def default_limits(self, timestep: float) -> tuple[float, float]:
        """The longest default equilibration, and the longest default duration."""

    @abstractmethod
    def default_amplitudes(self, modulus: float, beta_volume: float) -> tuple[float, float]:
        """A strain and a stress whose responses are linear, and stand out from the noise."""

    @property
    def exact(self) -> tuple[GroundState, ...]:
        """What the harmonic theory needs, by plane. Empty where that theory does not hold."""
        return ()

    @abstractmethod
    def slowest_time(self, friction: float, share: float = 0.02) -> float:
        """When all but `share` of the stress has relaxed at fixed strain. 0 if none relaxes."""

    @abstractmethod
    def equilibration_time(self, friction: float, tolerance: float) -> float:
        """When the fluctuations of a replica at fixed strain are within `tolerance` of right."""

    @abstractmethod
    def viscosity(self, friction: float) -> float:
        """The integral of G(t) - G_eq."""

    @abstractmethod
    def relaxation_modulus(self, friction: float, time: Floats) -> Floats:
        """G(t), well enough to plan with."""


@dataclass(frozen=True, eq=False)
class GroundReference(Reference):
    """A minimum of the energy, for a cold and rigid system."""

    grounds: tuple[GroundState, ...]

    starting_heat = 2.0  # half of it will go into the potential energy

    @classmethod
    def of(
        cls,
        system: System,
        strain: float,
        stress: tuple[float, ...],
        grounds: tuple[GroundState, ...],
    ) -> Self:
        planes, first = tuple(ground.plane for ground in grounds), grounds[0]
        moduli: dict[str, Any] = {
            name: getattr(first, name) for name in ("mu_A", "G_eq", "omega_max")
        }
        return cls(system, strain, stress, grounds, planes=planes, **moduli)

    @cached_property
    def instantaneous_modulus(self) -> float:
        """The directions of the links can make mu_A vanish."""
        system = self.grounds[0].network
        # It sets the barostat's moves of a resumed run, so no BLAS: its sums differ between CPUs.
        scale = sum(math.fsum(abs(links.curvature) * links.length**2) for links in links_of(system))
        if not scale:
            struts = struts_of(system)
            scale = math.fsum(struts.strength * struts.length**2)
        return max(self.mu_A, 1e-3 * float(scale) / system.stress_volume)

    @property
    def exact(self) -> tuple[GroundState, ...]:
        return self.grounds

    def default_limits(self, timestep: float) -> tuple[float, float]:
        """A nearly floppy network relaxes for ever, and gets a warning, not a run to match."""
        return 1e6 * timestep, math.inf

    def default_amplitudes(self, modulus: float, beta_volume: float) -> tuple[float, float]:
        # A pair's barostats reject different moves, so a stress must be of thermal size to show.
        return 1e-3, min(math.sqrt(self.instantaneous_modulus / beta_volume), modulus * 0.005)

    def slowest_time(self, friction: float, share: float = 0.02) -> float:
        return max(harmonic.slowest_time(ground, friction, share) for ground in self.grounds)

    def equilibration_time(self, friction: float, tolerance: float) -> float:
        return max(harmonic.equilibration_time(g, friction, tolerance) for g in self.grounds)

    def viscosity(self, friction: float) -> float:
        modes = self.grounds[0].modes
        return float(friction * modes.weight @ modes.omega**-2.0)

    def relaxation_modulus(self, friction: float, time: Floats) -> Floats:
        return harmonic.relaxation_modulus(self.grounds[0], friction, time)


@dataclass(frozen=True, eq=False)
class PilotReference(Reference):
    """What a short run at the job's temperature and friction has found.

    softness          G_eq, or if that is not resolved, an upper limit from the strain
    least_modulus     the ideal part of mu_A
    stress_time       after which C_tau_tau is lost in the noise
    slowest           the same, or the lifetime of the stress that the molecules' shapes carry
    affordable_steps  as many as one replica takes in a few seconds
    time, G           G(t), up to `stress_time`
    levels            the mean energy, pressure and mu_A in its second half; none in older files
    level_spreads     the standard deviations of their instantaneous values
    """

    softness: float
    least_modulus: float
    stress_time: float
    slowest: float
    affordable_steps: float
    time: Floats
    G: Floats
    levels: tuple[float, ...] = ()
    level_spreads: tuple[float, ...] = ()

    starting_heat = 1.0

    @property
    def instantaneous_modulus(self) -> float:
        return max(self.mu_A, self.least_modulus)

    @property
    def holding_modulus(self) -> float:
        return self.softness

    @property
    def phase_per_step(self) -> float:
        """Velocities on the step fall short by (omega dt)^2 / 4, and with them the ideal stress.

        Where that is much of the stress, the step is cut to keep the error near 0.1% of mu_A.
        """
        return min(THERMAL_PHASE, math.sqrt(8e-3 * self.instantaneous_modulus / self.least_modulus))

    @property
    def is_entropic(self) -> bool:
        return self.G_eq < ENERGETIC * self.least_modulus

    @property
    def linear_strain(self) -> float:
        """What entropy holds is linear to far larger strains than a solid is."""
        return 10 * LINEAR_STRAIN if self.is_entropic else LINEAR_STRAIN

    def default_limits(self, timestep: float) -> tuple[float, float]:
        """A relaxation that is within reach is waited for. Any other gets a warning."""
        affordable, needed = self.affordable_steps * timestep, 2.2 * self.slowest
        return (max(affordable, needed) if needed < 4 * affordable else affordable,) * 2

    def default_amplitudes(self, modulus: float, beta_volume: float) -> tuple[float, float]:
        """Paired runs of a chaotic system soon part, so these are as large as is safe."""
        strain = 0.2 * math.sqrt(self.least_modulus / self.instantaneous_modulus)
        stress = min(math.sqrt(modulus / beta_volume), modulus * self.linear_strain / 2)
        return min(max(strain, 1e-3), LINEAR_STRAIN), stress

    def slowest_time(self, friction: float, share: float = 0.02) -> float:
        return max(self.slowest, self.stress_time * math.log(share) / math.log(0.02))

    def equilibration_time(self, friction: float, tolerance: float) -> float:
        """The replicas start in equilibrium, and need only part from each other."""
        return max(2 * self.slowest, -math.log(tolerance) / friction / 2)

    def viscosity(self, friction: float) -> float:
        return max(float(np.trapezoid(self.G - self.G[-1], self.time)), 0.0)

    def relaxation_modulus(self, friction: float, time: Floats) -> Floats:
        return np.interp(time, self.time, self.G, right=self.G_eq)


def mean_moduli(grounds: tuple[GroundState, ...]) -> dict[str, float]:
    """mu_A, G_eq and tau_A, where they are known without a run. Pooled planes give the mean."""
    values = {name: [getattr(g, name) for g in grounds] for name in ("mu_A", "G_eq", "tau_A")}
    return {name: float(np.mean(v)) for name, v in values.items() if v and None not in v}


def stress_lifetime(reference: Reference, friction: float, share: float) -> float:
    """`slowest_time`, or in a lattice, where nothing relaxes, that of the thermal stress."""
    return reference.slowest_time(friction, share) or -math.log(share) / friction
