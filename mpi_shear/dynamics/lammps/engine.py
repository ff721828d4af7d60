"""What planning may ask of a scripted system. Only a question about its forces starts LAMMPS."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.engine import Bath, Engine, Replicas
from mpi_shear.dynamics.lammps import baths, forces
from mpi_shear.dynamics.lammps.copies import Copies
from mpi_shear.dynamics.lammps.segments import Stopped
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.scripted import Scripted
from mpi_shear.thermostats import THERMOSTATS

# In nanoseconds: any step, that of an atom and of a listed pair, and adding a sample to the sums.
_STEP_COST, _ATOM_COST, _PAIR_COST, _SAMPLE_COST = 30_000, 300, 15, 200
_REPLICAS = 8


class LammpsEngine(Engine):
    """It has no Hessian. The script's time step stands for the fastest vibration instead."""

    system: Scripted
    phase_per_step = 0.45

    def __init__(self, system: Scripted, precision: str) -> None:
        super().__init__(system, precision)
        self._moduli: dict[str, float] = {}

    def replicas(self, bath: Bath, copies: int) -> Replicas:
        return Copies(self.system, bath, copies, partial(self.affine_modulus, bath.plane))

    def defaults(self) -> dict[str, Any]:
        return {
            "dynamics.timestep": self.system.recipe.timestep,
            "dynamics.precision": "double",
            "run.replicas": _REPLICAS,
        }

    def refusals(self, job: Job, *, moves_strain: bool) -> Iterator[str]:
        recipe, thermostat = self.system.recipe, job.dynamics.thermostat
        if job.network.reference == "ground":
            yield 'the LAMMPS engine finds no ground state: leave out network.reference = "ground"'
        if thermostat == "dpd" and not recipe.has_random_forces:
            yield 'dynamics.thermostat = "dpd" needs a pair style of DPD, which the script lacks'
        if recipe.has_random_forces:
            if thermostat == "none":
                yield 'the script\'s pair style is a thermostat: set dynamics.thermostat = "dpd"'
            if (job.run.sample_interval or 0.0) > 1.5 * (job.dynamics.timestep or 0.0):
                yield (
                    "the random forces of DPD put white noise into the stress, whose part of the "
                    "viscosity only a sample at every step gives: leave out run.sample_interval"
                )
        if not recipe.has_affine and (moves_strain or job.ensemble.elastic_tensor):
            yield (
                f"{self.reason_for_no_affine()}, so this system runs only at fixed strain, with no "
                'elastic tensor: use protocol "quenched" with lambda = 1'
                + ", or take the constraints out of the script"
                * recipe.is_constrained
            )

    def reason_for_no_affine(self) -> str | None:
        if self.system.recipe.is_constrained:
            return "a strain that moves each atom would break the constraints"
        if self.system.recipe.has_random_forces:
            return "the stress of DPD has random forces, which belong to no energy"
        return None

    def has_white_noise(self) -> bool:
        return self.system.recipe.has_random_forces

    def samples_wells_exactly(self, thermostat: str) -> bool:
        return baths.uses_gjf(self.system, THERMOSTATS[thermostat].code)

    def sample_cost(self) -> float:
        return _SAMPLE_COST / self.work()

    def work(self) -> float:
        recipe = self.system.recipe
        each = _ATOM_COST + _PAIR_COST * recipe.neighbours
        return _STEP_COST + each * self.system.nodes * (2 if recipe.has_long_range_forces else 1)

    def shared_bytes(self) -> float:
        return 1e8 + (2000 + 4 * self.system.recipe.neighbours) * self.system.nodes

    def saved_bytes(self) -> float:
        recipe = self.system.recipe
        return 16 * self.system.positions.size + len(recipe.restart) * recipe.changes_bonds

    def require_room(self) -> None:
        """LAMMPS sums over as many periodic images as its cut-off reaches."""

    def has_pair_forces(self) -> bool:
        return True

    def reason_for_pilot(self) -> str | None:
        return "the forces are LAMMPS's"

    def may_lack_ground_state(self) -> bool:
        return True

    def molecules(self) -> Molecules:
        return Molecules(self.system)

    def squared_frequencies(self) -> Floats:
        return np.full(self.system.nodes, self.highest_frequency(0.0) ** 2)

    def highest_frequency(self, thermal_energy: float, squares: Floats | None = None) -> float:
        return self.phase_per_step / self.system.recipe.timestep

    def affine_modulus(self, plane: str) -> float:
        if plane not in self._moduli:
            system = self.system
            frame = forces.frame_of(system, np.zeros_like(system.positions))
            direction = forces.direction_of(plane, system.dimension)
            strains = np.array([forces.small_strain(plane)])
            try:
                slopes = forces.stress_slopes(system, frame, direction[None], strains)[1]
            except Stopped as error:
                raise InputError(f"LAMMPS cannot strain the system: {error}") from None
            self._moduli[plane] = float((direction * slopes[0]).sum())
        return self._moduli[plane]

    def scales(self) -> list[float]:
        return []

    def stress_rounding(self, plane: str) -> float:
        return 0.0
