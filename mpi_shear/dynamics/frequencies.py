"""The fastest vibration of a system that is not at a minimum."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.bends import bends_of
from mpi_shear.model.links import links_of
from mpi_shear.model.stiffness import node_sums
from mpi_shear.model.system import System

# The energy, in kT, of the hardest collisions that a time step must follow.
_HARD_COLLISION = 10.0
_MOST_KINDS = 2000


def node_frequencies(system: System) -> Floats:
    """For each node, twice the largest eigenvalue of its block of the Hessian, over its mass.

    The largest of these bounds omega^2, and needs no matrix in memory.
    """
    nodes, dimension = system.positions.shape
    blocks, isotropic = np.zeros((nodes, dimension, dimension)), np.zeros(nodes)
    for links in links_of(system):
        n, across = links.direction, np.maximum(links.transverse, 0)
        along = np.maximum(links.curvature, 0) - across
        isotropic += node_sums(nodes, links.ends, across)
        for a, b in zip(*np.tril_indices(dimension), strict=True):
            blocks[:, a, b] += node_sums(nodes, links.ends, along * n[:, a] * n[:, b])
    for bends in bends_of(system):
        isotropic += 2 * node_sums(nodes, bends.ends, bends.strength.ravel())
    return 2 * (np.linalg.eigvalsh(blocks)[:, -1] + isotropic) / system.inertia


def collision_frequency(system: System, thermal_energy: float) -> float:
    """omega at the turning point of a hard collision, which a snapshot of a gas would miss."""
    if (pairs := system.pairs) is None:
        return 0.0
    lightest = np.full(len(pairs.cutoffs), np.inf)
    np.minimum.at(lightest, pairs.types, system.inertia)
    kinds = np.argwhere(np.triu(pairs.cutoffs) > 0)
    first, second = kinds[:: 1 + len(kinds) // _MOST_KINDS].T
    law = pairs.style.law_of(pairs.coefficients[first, second])
    squares = (np.geomspace(1, 0.01, 1000)[:, None] * pairs.cutoffs[first, second]) ** 2
    with np.errstate(over="ignore", invalid="ignore"):
        energy = law.energy(squares)
        climb = np.maximum.accumulate(energy - np.minimum.accumulate(energy))
        stiffness = np.where(climb <= _HARD_COLLISION * thermal_energy, law.curvature(squares), 0.0)
    mobility = 1 / lightest[first] + 1 / lightest[second]
    return float(np.sqrt(max((stiffness * mobility).max(), 0.0)))


def highest_frequency(system: System, thermal_energy: float, squares: Floats) -> float:
    """`squares` are the `node_frequencies`, of one configuration or as a mean over several."""
    # No bead should go further in a step than a small share of the distance to the next.
    flight = 4 * np.sqrt(thermal_energy / system.inertia.min()) / system.spacing
    return float(max(np.sqrt(squares.max()), collision_frequency(system, thermal_energy), flight))
