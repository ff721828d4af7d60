"""The energy of a system and its first derivatives, in plain NumPy.

Under the affine shear x -> x + gamma y, a link of length r and direction n adds

    to V tau:   u' r n_x n_y
    to V mu_A:  (u'' - u' / r) r^2 n_x^2 n_y^2 + u' r n_y^2

Under a dilation in d dimensions, with tau = -P and mu_A = V dtau / dV, it adds

    to V tau:   u' r / d
    to V mu_A:  (u'' r^2 - (d - 1) u' r) / d^2

These are the excess parts: nothing here depends on velocities. Nor is there a term for the jump of
a force at its cut-off, which only an average over configurations has.
"""

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.model.bends import Bends, bends_of
from mpi_shear.model.box import DILATION, plane_axes
from mpi_shear.model.links import links_of
from mpi_shear.model.system import System


def energy(system: System) -> float:
    """As LAMMPS reports it: shifted at the cut-off only if the force field says so."""
    shifted = bool(system.pairs and system.pairs.shift)
    total = sum(links.total_energy(shifted=shifted) for links in links_of(system))
    return float(total + sum(bends.energies().sum() for bends in bends_of(system)))


def energy_change(system: System, displacement: Floats) -> float:
    """The work of moving the nodes, without the cancellation of a difference. NaN past a limit."""
    before = _energies(system)
    change = _energies(system.moved(system.positions + displacement)).sum()
    change -= before.sum()
    if not abs(change) <= 1e-11 * abs(before).sum():
        return float(change)
    halfway = system.moved(system.positions + displacement / 2)
    return -float((forces(halfway) * displacement).sum())


def forces(system: System) -> Floats:
    """Shape (nodes, dimension)."""
    total = np.zeros_like(system.positions)
    for links in links_of(system):
        pull = (links.transverse * links.length)[:, None] * links.direction
        total -= on_nodes(system, links.ends[:, 0], links.ends[:, 1], pull)
    for bends in bends_of(system):
        total -= from_arms(system, bends, bends.gradient)
    return total


def pressure_tensor(system: System) -> Floats:
    """The virial's part, in LAMMPS's sign: minus the stress. Shape (dimension, dimension)."""
    virial = np.zeros_like(system.box)
    for links in links_of(system):
        virial -= (links.transverse * links.vectors.T) @ links.vectors
    for bends in bends_of(system):
        virial -= np.einsum("nai,naj->ij", bends.gradient, bends.arms)
    return virial / system.stress_volume


def pressure(system: System) -> float:
    """Angles add nothing, since they do not feel a dilation."""
    virial = sum(-links.transverse @ links.length**2 for links in links_of(system))
    return float(virial / (system.dimension * system.stress_volume))


def shear_stress(system: System, plane: str = "xy") -> float:
    if plane == DILATION:
        return -pressure(system)
    x, y = plane_axes(plane, system.dimension)
    total = 0.0
    for links in links_of(system):
        n = links.direction
        total += (links.transverse * links.length**2) @ (n[:, x] * n[:, y])
    for bends in bends_of(system):
        total += (bends.gradient[..., x] * bends.arms[..., y]).sum()
    return float(total / system.stress_volume)


def affine_modulus(system: System, plane: str = "xy") -> float:
    if plane == DILATION:
        return _affine_bulk_modulus(system)
    x, y = plane_axes(plane, system.dimension)
    total = 0.0
    for links in links_of(system):
        n = links.direction
        total += (links.axial * n[:, x] ** 2 + links.transverse) @ (links.length * n[:, y]) ** 2
    for bends in bends_of(system):
        total += (_sheared_gradient(bends, x, y)[..., x] * bends.arms[..., y]).sum()
    return float(total / system.stress_volume)


def strain_coupling(system: System, plane: str = "xy") -> Floats:
    """xi, the derivative of the energy gradient with respect to strain: (nodes, dimension)."""
    if plane == DILATION:
        return _dilation_coupling(system)
    x, y = plane_axes(plane, system.dimension)
    total = np.zeros_like(system.positions)
    for links in links_of(system):
        n = links.direction
        rise = links.length * n[:, y]
        change = (links.axial * n[:, x] * rise)[:, None] * n
        change[:, x] += links.transverse * rise
        total += on_nodes(system, links.ends[:, 0], links.ends[:, 1], change)
    for bends in bends_of(system):
        total += from_arms(system, bends, _sheared_gradient(bends, x, y))
    return total


def _affine_bulk_modulus(system: System) -> float:
    dimension, total = system.dimension, 0.0
    for links in links_of(system):
        total += (links.curvature - (dimension - 1) * links.transverse) @ links.length**2
    return float(total / (dimension**2 * system.stress_volume))


def _dilation_coupling(system: System) -> Floats:
    total = np.zeros_like(system.positions)
    for links in links_of(system):
        change = links.curvature[:, None] * links.vectors
        total += on_nodes(system, links.ends[:, 0], links.ends[:, 1], change)
    for bends in bends_of(system):  # the same torques, on longer arms
        total -= from_arms(system, bends, bends.gradient)
    return total / system.dimension


def _energies(system: System) -> Floats:
    parts = [links.energies(shifted=True) for links in links_of(system)]
    return np.concatenate([[], *parts, *(bends.energies() for bends in bends_of(system))])


def _sheared_gradient(bends: Bends, x: int, y: int) -> Floats:
    """The derivative of `bends.gradient` with respect to strain."""
    motion = np.zeros_like(bends.arms)
    motion[..., x] = bends.arms[..., y]
    return (bends.hessian() @ motion.reshape(len(motion), -1, 1)).reshape(motion.shape)


def from_arms(system: System, bends: Bends, by_arm: Floats) -> Floats:
    vertex, tips = bends.ends.T
    return on_nodes(system, vertex, tips, by_arm.reshape(len(vertex), -1))


def on_nodes(system: System, first: Integers, second: Integers, by_vector: Floats) -> Floats:
    """Turn derivatives with respect to the vectors between nodes into those by position."""
    return np.column_stack(
        [
            np.bincount(second, part, system.nodes) - np.bincount(first, part, system.nodes)
            for part in by_vector.T
        ]
    )
