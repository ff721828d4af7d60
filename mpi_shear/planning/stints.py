"""The short runs that planning makes for itself.

Their seeds and lengths follow from the system and the job's conditions alone, and never from
run.seed or a clock. Runs of the same physics therefore share one reference state, and merge.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mpi_shear import waits
from mpi_shear.arrays import Floats
from mpi_shear.dynamics.engine import Bath, Breakdown
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE_STEPS, SMALL_MOVE
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model.system import System
from mpi_shear.planning.precision import has_extreme_scales
from mpi_shear.rounding import round_down, suggested_timestep
from mpi_shear.statistics.history import levels_in

_SEED = 0x70696C6F74
# As many as any CPU's batch of springs has, so that the pilot is the same on all.
_COPIES = 8
_WARMING_STEPS, _MOST_WARMINGS = 1000, 12
_RAMP = 0.002  # the largest sudden shear on the way to gamma_ext
# A stint takes about this long by the engine's count, but no fewer and no more steps than these.
_STINT_NANOSECONDS, _STINT_STEPS = 2.5e9, (2048, 65536)
_CHUNK = 256


@dataclass(frozen=True)
class Pilot:
    """The conditions of all stints at one temperature."""

    planes: tuple[str, ...]
    thermal_energy: float
    friction: float
    precision: str

    @classmethod
    def of(cls, job: Job, system: System, planes: list[str], temperature: float) -> "Pilot":
        thermal_energy = system.thermal_energy(temperature)
        extreme = has_extreme_scales(system, thermal_energy)
        precision = "double" if extreme else job.dynamics.precision
        return cls(tuple(planes), thermal_energy, job.dynamics.friction, precision)

    def omega_max(self, system: System) -> float:
        return engine_for(system).highest_frequency(self.thermal_energy)

    def affordable_steps(self, system: System) -> float:
        return _STINT_NANOSECONDS / engine_for(system, self.precision).work()

    def steps(self, system: System) -> int:
        return 2 ** round(math.log2(np.clip(self.affordable_steps(system), *_STINT_STEPS)))

    def stint(self, system: System, omega: float, number: int = 0) -> "Stint":
        timestep = suggested_timestep(engine_for(system).phase_per_step / omega, self.friction)
        return Stint(system, self, self.friction, timestep, number)

    def gentle_stint(self, system: System, omega: float, number: int, heat: float = 1.0) -> "Stint":
        """Short steps under a strong friction, for a system that may be far from equilibrium."""
        rounded = round_down(omega)
        return Stint(system, self, rounded / 20, 0.2 / rounded, number, heat=heat)


class Stint:
    """Replicas that start from one configuration, with fresh velocities."""

    def __init__(
        self,
        system: System,
        pilot: Pilot,
        friction: float,
        timestep: float,
        number: int,
        *,
        heat: float = 1.0,
    ) -> None:
        engine = engine_for(system, pilot.precision)
        self._used = 1 if engine.full_width() == 1 else _COPIES
        self._copies, self._planes = max(self._used, engine.full_width()), len(pilot.planes)
        bath = Bath(pilot.planes[0], pilot.thermal_energy, friction, timestep, 1.0, pilot.planes)
        self.replicas, self.step, self.timestep = engine.replicas(bath, self._copies), 0, timestep
        self.observed: list[Floats] = []  # energy, pressure and mu_A, as (observation, 3)
        keys = [(number, copy % self._used) for copy in range(self._copies)]
        self.replicas.start([np.random.SeedSequence(_SEED, spawn_key=key) for key in keys], heat)

    def run(self, steps: int, move: float = 0.0, stress: float = 0.0, g_ext: float = 0.0) -> Floats:
        """The samples of every step. Unless `move` is 0, a barostat imposes the external field."""
        nothing, stop = np.zeros(self._copies), self.step + steps
        barostat = Barostat(float(move), bool(move <= SMALL_MOVE), float(g_ext), nothing + stress)
        stage = Stage(
            0, 1, EQUILIBRATION_MOVE_STEPS if move else 0, barostat, False, nothing, nothing
        )
        buffer, parts = np.zeros((self._copies, self._planes, _CHUNK, columns.SAMPLE_COLUMNS)), []
        self.replicas.look_ahead(stop)
        while self.step < stop:
            count = min(_CHUNK, stop - self.step)
            self.replicas.advance(stage, self.step, self.step + count, buffer)
            parts.append(buffer[: self._used, :, :count, : columns.IDEAL_STRESS].copy())
            samples = buffer[: self._used, 0, :count]
            self.observed.append(levels_in(samples[samples[..., columns.OBSERVED] > 0]))
            self.step += count
            waits.advance(count)
        return np.concatenate(parts, axis=2)

    def shear(self, strain: float) -> None:
        self.replicas.impose_strain(np.full(self._copies, strain))

    def system(self) -> System:
        return self.replicas.configuration(0)


@contextmanager
def breakdown_as_bad_input() -> Iterator[None]:
    try:
        yield
    except Breakdown as breakdown:
        raise InputError(
            f"in the pilot run, which chooses its own time step, the system "
            f"{breakdown.event.rstrip(',')}: check dynamics.temperature, any "
            "ensemble.pressure, the size of the system, the units and the force field"
        ) from None


def warmed(system: System, pilot: Pilot, shear: float = 0.0) -> tuple[System, float]:
    """At its temperature and after a slow `shear`, and its highest frequency there.

    The file may be far from that, so the steps lengthen only as the hardest contacts give way.
    """
    omega, ramp = pilot.omega_max(system), math.ceil(abs(shear) / _RAMP)
    for number in range(1, _MOST_WARMINGS):
        stint = pilot.gentle_stint(system, omega, number)
        with waits.waiting(f"pilot run, warming (round {number})", _WARMING_STEPS):
            stint.run(_WARMING_STEPS)
        system, before = stint.system(), omega
        omega = pilot.omega_max(system)
        if before / 1.5 < omega < 1.5 * before:
            break
    for _ in range(ramp):
        stint.shear(shear / ramp)
        stint.run(_WARMING_STEPS // 20)
    return stint.system(), omega
