"""Polydisperse Lennard-Jones beads in a periodic square or cube.

    u(r) = 4 [(s/r)^12 - (s/r)^6] + constant   for r < CUTOFF s,

with s the mean of the two diameters. `sides` is a tuple of the box's side lengths: its length is
known at compile time, so each kernel is specialised on the dimension. Positions need no wrapping.
"""

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.compilation import kernel

CUTOFF = 2 * 2 ** (1 / 6)
_CHUNK = 256  # pairs at a time, which stay in the first-level cache

Sides = tuple[float, ...]


@kernel(fastmath=True, inline=True)
def _nearest(distance: float, side: float) -> float:
    return distance - side * np.rint(distance * (1.0 / side))


@kernel(fastmath=True)
def pair_forces(
    positions: Floats, sides: Sides, pairs: Array, contacts: Floats, forces: Floats
) -> float:
    """Fill `forces` and return the virial, the sum of -r u'(r). `contacts` is s of each pair.

    Gathering, arithmetic and scattering are separate loops, so that the arithmetic vectorises.
    """
    dimension = len(sides)
    forces.fill(0.0)
    work = np.empty((dimension, _CHUNK))  # separations, and then forces
    virial = 0.0
    for start in range(0, len(pairs), _CHUNK):
        ends, contact = pairs[start : start + _CHUNK], contacts[start : start + _CHUNK]
        for pair in range(len(ends)):
            i, j = ends[pair, 0], ends[pair, 1]
            for axis in range(dimension):
                work[axis, pair] = positions[j, axis] - positions[i, axis]
        for pair in range(len(ends)):
            square = 0.0
            for axis in range(dimension):
                work[axis, pair] = _nearest(work[axis, pair], sides[axis])
                square += work[axis, pair] ** 2
            inverse_square = 1.0 / square
            ratio2 = contact[pair] ** 2 * inverse_square
            ratio6 = ratio2**3 if ratio2 > 1.0 / CUTOFF**2 else 0.0
            pair_virial = ratio6 * (48.0 * ratio6 - 24.0)
            virial += pair_virial
            for axis in range(dimension):
                work[axis, pair] *= pair_virial * inverse_square
        for pair in range(len(ends)):
            i, j = ends[pair, 0], ends[pair, 1]
            for axis in range(dimension):
                force = work[axis, pair]
                forces[i, axis] -= force
                forces[j, axis] += force
    return virial


@kernel(fastmath=True)
def list_pairs(
    positions: Floats,
    diameters: Floats,
    sides: Sides,
    skin: float,
    by_cell: Array,
    cell_starts: Array,
    adjacent: Array,
    pairs: Array,
    contacts: Floats,
) -> int:
    """Fill `pairs` and `contacts` with each pair that is within `skin` of its cut-off.

    Cell c holds the beads by_cell[cell_starts[c]:cell_starts[c + 1]] and touches the cells
    adjacent[c]. Returns the number of pairs, or -1 if there is no room for them.
    """
    count = 0
    for cell in range(len(adjacent)):
        for other in adjacent[cell]:
            if other > cell:
                continue
            for a in range(cell_starts[cell], cell_starts[cell + 1]):
                first, last = cell_starts[other], min(a, cell_starts[other + 1])
                if count + last - first > len(pairs):
                    return -1
                i = by_cell[a]
                for b in range(first, last):
                    j = by_cell[b]
                    square = 0.0
                    for axis in range(len(sides)):
                        distance = positions[j, axis] - positions[i, axis]
                        square += _nearest(distance, sides[axis]) ** 2
                    contact = 0.5 * (diameters[i] + diameters[j])
                    # Always stored and only sometimes kept: a branch could not be predicted.
                    pairs[count, 0], pairs[count, 1], contacts[count] = i, j, contact
                    count += square < (CUTOFF * contact + skin) ** 2
    return count


@kernel(fastmath=True)
def largest_move(positions: Floats, earlier: Floats) -> float:
    """How far the bead that has moved most has come."""
    largest = 0.0
    for bead in range(len(positions)):
        square = 0.0
        for axis in range(positions.shape[1]):
            square += (positions[bead, axis] - earlier[bead, axis]) ** 2
        largest = max(largest, square)
    return np.sqrt(largest)
