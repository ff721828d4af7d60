"""What our own two engines answer alike, by reading the terms of their system."""

import math
from collections.abc import Iterator

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics import frequencies
from mpi_shear.dynamics.engine import Engine
from mpi_shear.job import Job
from mpi_shear.model.box import DILATION, plane_axes
from mpi_shear.model.energy import affine_modulus
from mpi_shear.model.links import links_of
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.soundness import require_room


class NativeEngine(Engine):
    # The rms rounding error of a link's relative length in float32.
    length_rounding = 4e-8
    # The part of it that a dilation gives to all links alike.
    box_rounding = 0.0

    def refusals(self, job: Job, *, moves_strain: bool) -> Iterator[str]:
        asked = {
            'dynamics.thermostat = "dpd"': job.dynamics.thermostat == "dpd",
            "run.ranks_per_replica": job.run.ranks_per_replica > 1,
        }
        for key in filter(asked.get, asked):
            yield f'{key} needs the LAMMPS engine: give network.script, and engine = "lammps"'

    def has_pair_forces(self) -> bool:
        return self.system.pairs is not None

    def reason_for_pilot(self) -> str | None:
        if self.has_pair_forces():
            return "a system with pair forces is not minimised unasked"
        if self.system.is_harmonic and not self._has_positive_springs():
            return None
        return None if self.molecules().spans_box else "no molecule spans the box"

    def may_lack_ground_state(self) -> bool:
        """Springs that are unstable at T = 0 are a likely mistake, unless too few to be rigid."""
        if not self.system.is_harmonic:
            return True
        (links,) = links_of(self.system)
        return len(links.ends) < self.system.positions.size and self._has_positive_springs()

    def molecules(self) -> Molecules:
        return Molecules(self.system)

    def squared_frequencies(self) -> Floats:
        return frequencies.node_frequencies(self.system)

    def highest_frequency(self, thermal_energy: float, squares: Floats | None = None) -> float:
        squares = self.squared_frequencies() if squares is None else squares
        return frequencies.highest_frequency(self.system, thermal_energy, squares)

    def affine_modulus(self, plane: str) -> float:
        return affine_modulus(self.system, plane)

    def require_room(self) -> None:
        require_room(self.system)

    def scales(self) -> list[float]:
        found = [(each.length.max(), abs(each.curvature).max()) for each in links_of(self.system)]
        return [*np.max(found or [()], axis=0), self.system.inertia.max()]

    def stress_rounding(self, plane: str) -> float:
        dimension, squares, shared = self.system.dimension, 0.0, 0.0
        for links in links_of(self.system):
            stiffness = (abs(links.axial) + abs(links.curvature)) / 2
            if plane == DILATION:
                levers = stiffness * links.length**2 / dimension
                shared += float(links.curvature @ links.length**2) / dimension
            else:
                x, y = plane_axes(plane, dimension)
                levers = stiffness * links.vectors[:, x] * links.vectors[:, y]
            squares += float(levers @ levers)
        error = math.hypot(self.length_rounding * squares**0.5, self.box_rounding * shared)
        return error / self.system.stress_volume

    def _has_positive_springs(self) -> bool:
        return all((links.curvature > 0).all() for links in links_of(self.system))
