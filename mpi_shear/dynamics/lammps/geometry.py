"""Strains of rows of coordinates, and LAMMPS's lower triangular boxes."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.box import DILATION, deformation_matrix, volume_ratio

_TILTS = {"xy": (1, 0), "xz": (2, 0), "yz": (2, 1)}


def stretch(first: float, second: float, plane: str, dimension: int) -> Floats:
    """What rows of positions are multiplied by, from one strain to another."""
    return deformation_matrix((second - first) / volume_ratio(first, plane), plane, dimension)


def turn(first: float, second: float, plane: str, dimension: int) -> Floats:
    """The same for velocities, such that the change is canonical."""
    if plane == DILATION:
        return stretch(second, first, plane, dimension)
    return deformation_matrix(first - second, plane, dimension)


def mapped(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix, in an order of operations that no library of linear algebra can change."""
    return sum(rows[:, [k]] * matrix[k] for k in range(len(matrix)))  # type: ignore[return-value]


def tilts(box: Floats) -> list[tuple[str, tuple[int, int]]]:
    return [(name, at) for name, at in _TILTS.items() if at[0] < len(box)]


def least_tilted(box: Floats) -> Floats:
    box = box.copy()
    for _, (row, column) in reversed(tilts(box)):
        box[row] -= round(box[row, column] / box[column, column]) * box[column]
    return box


def fractions_of(positions: Floats, box: Floats) -> Floats:
    """In the box's own vectors, by substitution, as the box is lower triangular."""
    rest, fractions = positions.copy(), np.empty_like(positions)
    for axis in reversed(range(len(box))):
        fractions[:, axis] = rest[:, axis] / box[axis, axis]
        rest -= fractions[:, [axis]] * box[axis]
    return fractions


def tensors(components: Floats, dimension: int) -> Floats:
    """From LAMMPS's xx, yy, zz, xy, xz and yz along the last axis."""
    return components[..., np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])[:dimension, :dimension]]
