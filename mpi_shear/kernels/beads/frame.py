"""The box: from fixed point to space and back, its widths, and flipping it as it tilts."""

import math

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.beads.state import Constants, Frame, State
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    Lanes,
    address_of,
    axes_of,
    fma,
    from_fixed_point,
    leading,
    spread,
    stack,
    x_of,
    y_of,
    z_of,
)

# A little over one half, so that a strain that hovers there does not flip the box to and fro.
_FLIP_TILT = 0.52

Matrix = tuple[Lanes, Lanes, Lanes]


@kernel(allocates=False)
def set_frame(constants: Constants, state: State, frame: Frame, strain: float) -> None:
    box, inverse = frame.box, frame.inverse
    stretch, tilt = constants.deformation.stretch_and_tilt(strain)
    for row in range(3):
        box[row, 0] = stretch * state.box[row, 0] + tilt * state.box[row, 1]
        box[row, 1], box[row, 2] = stretch * state.box[row, 1], stretch * state.box[row, 2]
    scale = 1 / (
        box[0, 0] * _cofactor(box, 0, 0)
        + box[0, 1] * _cofactor(box, 0, 1)
        + box[0, 2] * _cofactor(box, 0, 2)
    )
    for row in range(len(frame.to_space)):
        for column in range(len(frame.to_space)):
            inverse[row, column] = _cofactor(box, column, row) * scale
            frame.to_space[row, column] = box[row, column] * constants.unit
            frame.from_space[row, column] = inverse[row, column] / constants.unit


@kernel(inline=True)
def _cofactor(matrix: Floats, row: int, column: int) -> float:
    a, b, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
    return matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]


@kernel(inline=True)
def width_of(frame: Frame, axis: int) -> float:
    """The distance between two opposite faces."""
    inverse = frame.inverse
    return 1 / math.sqrt(inverse[0, axis] ** 2 + inverse[1, axis] ** 2 + inverse[2, axis] ** 2)


@kernel(allocates=False)
def flip_upright(constants: Constants, state: State, frame: Frame) -> None:
    """Take other vectors of the same lattice where the box has tilted. No bead moves."""
    box, dimension, flipped = frame.box, len(frame.to_space), True
    while flipped:
        flipped = False
        set_frame(constants, state, frame, state.strain[0])
        for row in range(dimension):
            for other in range(dimension):
                if row == other or flipped:
                    continue
                tilt = _product(box, row, other) / _product(box, other, other)
                if _FLIP_TILT < abs(tilt) < math.inf:
                    flipped, count = True, round(tilt)
                    for axis in range(3):
                        state.box[row, axis] -= count * state.box[other, axis]
                    for slot in range(constants.beads):
                        state.position[slot, other] += count * state.position[slot, row]


@kernel(inline=True)
def _product(box: Floats, row: int, other: int) -> float:
    return box[row, 0] * box[other, 0] + box[row, 1] * box[other, 1] + box[row, 2] * box[other, 2]


@kernel(inline=True)
def rows_of(matrix: Array, vector: Lanes) -> Matrix:
    memory = address_of(matrix)
    last = spread(memory, axes_of(vector) - 1, vector)
    return spread(memory, 0, vector), spread(memory, 1, vector), last


@kernel(inline=True)
def times(vector: Lanes, matrix: Matrix) -> Lanes:
    product = fma(y_of(vector), matrix[1], x_of(vector) * matrix[0])
    return fma(z_of(vector), matrix[2], product) if axes_of(vector) == 3 else product


@kernel(inline=True)
def is_aligned(frame: Frame) -> bool:
    """Whether the box is rectangular, but for the tilt that a shear gives it."""
    box = frame.box
    return box[0, 1] == box[0, 2] == box[1, 2] == box[2, 0] == box[2, 1] == 0


@kernel(inline=True)
def in_space(difference: Lanes, to_space: Matrix, aligned: bool = False) -> Lanes:
    """The vector for a difference of two records of positions.

    For a box that `is_aligned`, leaving out the products with zero changes no bit.
    """
    along = from_fixed_point(leading(difference, to_space[0]))
    if not aligned:
        return times(along, to_space)
    x = fma(y_of(along), x_of(to_space[1]), x_of(along) * x_of(to_space[0]))
    return stack(x, y_of(along) * y_of(to_space[1]), z_of(along) * z_of(to_space[2]), along)
