"""From LAMMPS's stress tensors to samples, mu_A and the energy's derivatives along paths."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.lammps import baths, forces
from mpi_shear.dynamics.lammps.segments import Course
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import LANGEVIN
from mpi_shear.model.box import volume_ratio
from mpi_shear.model.scripted import Scripted


class Observer:
    """`paths` are the strains of the elastic tensor, if that is measured."""

    def __init__(self, system: Scripted, bath: Bath, paths: Floats | None = None) -> None:
        self._system, self._bath, dimension = system, bath, system.dimension
        channels = bath.channels or (bath.plane,)
        self._directions = np.array([forces.direction_of(each, dimension) for each in channels])
        self._ideal_factors = np.array([forces.ideal_factor(each, dimension) for each in channels])
        self.paths = self._directions[:0] if paths is None else paths
        # An observation takes one strained configuration for each.
        sizes = [*map(forces.small_strain, channels), *[forces.SMALL_STRAIN] * len(self.paths)]
        self.strains = np.array(sizes if system.recipe.has_affine else [])

    def unknown(self) -> Floats:
        """In place of what `observe` returns."""
        return np.zeros(len(self.paths) * (len(self.paths) + 1) // 2)

    def ideal_modulus(self) -> float:
        pressure = self._system.nodes * self._bath.thermal_energy / self._system.stress_volume
        return float(self._ideal_factors[0] * (self._directions[0] ** 2).sum() * pressure)

    def samples(self, course: Course) -> Floats:
        samples = np.zeros((len(self._directions), len(course.strains), columns.SAMPLE_COLUMNS))
        samples[..., columns.STRAIN] = course.strains
        samples[..., columns.STRESS] = _along(self._directions[:, None], course.stresses)
        return samples

    def slopes(self, course: Course) -> Floats:
        return _along(self.paths, course.excesses[:, None]) * self._system.stress_volume

    def observe(self, course: Course, thermostat: int, sign: int, sample: Floats) -> Floats:
        """Complete the `sample` at the course's end. Returns the second derivatives along paths."""
        system, frame, directions = self._system, course.end, self._directions
        volume = system.stress_volume * volume_ratio(frame.strain, self._bath.plane)
        inertia, velocities = system.inertia[:, None], frame.velocities
        kinetic = np.einsum("ni,nj->ij", inertia * velocities, velocities)
        freedom = round(np.trace(kinetic) / system.thermal_energy(course.temperature))
        freedom += system.dimension * (thermostat == LANGEVIN)
        # That scheme's velocities have the temperature half a kick away from the step.
        lacking = 0.0
        if baths.uses_gjf(system, thermostat):
            lacking = float(((course.forces * self._bath.timestep / 2) ** 2 / inertia).sum())
        sample[:, columns.OBSERVED] = 1.0
        sample[:, columns.IDEAL_STRESS] = -_along(directions, kinetic) / volume
        sample[:, columns.TEMPERATURE] = (np.trace(kinetic) + lacking) / freedom
        trace = lacking / volume - np.trace(course.stresses[-1])
        sample[:, columns.PRESSURE] = trace / system.dimension
        sample[:, columns.ENERGY] = course.energy / system.nodes
        if not len(self.strains):
            return self.unknown()

        count, paths = len(directions), self.paths
        both = np.r_[directions, paths]
        stress, slopes = forces.stress_slopes(system, frame, both, sign * self.strains)
        sample[:, columns.AFFINE_EXCESS] = _along(directions, slopes[:count])
        ideal = self._ideal_factors * _along(directions.mT @ directions, kinetic)
        sample[:, columns.AFFINE_IDEAL] = ideal / volume
        # Along r -> r + e E r, U_a is V E_a (1 + e_b E_b)^-1 times the stress, summed.
        growth = np.trace(paths, axis1=1, axis2=2)[:, None, None] * stress
        second = _along(paths[:, None], slopes[count:] + growth)
        second -= _along(paths[:, None] @ paths, stress)
        return volume * (second + second.T)[np.tril_indices(len(paths))] / 2


def _along(directions: Floats, tensors: Floats) -> Floats:
    return (directions * tensors).sum(axis=(-2, -1))
