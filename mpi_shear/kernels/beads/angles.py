"""Angles. model/bends.py has the equations, in the same symbols. They do not feel a dilation."""

from typing import Any

from mpi_shear.arrays import Floats
from mpi_shear.kernels.beads.frame import Matrix, in_space, rows_of
from mpi_shear.kernels.beads.links import add_lanes, bonded_values, longest_square
from mpi_shear.kernels.beads.state import Bonded, Frame, State
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import Deformation
from mpi_shear.kernels.elementary import LEAST_SINE, Angle
from mpi_shear.kernels.lanes import (
    WIDTH,
    Lanes,
    Layout,
    add_to_records,
    address_of,
    convert,
    dot,
    fma,
    fnma,
    gather_records,
    lane_maxima,
    offset,
    select_below,
    sqrt,
    x_of,
    zeros,
)


@kernel(allocates=False)
def angle_forces(
    term: Bonded, layout: Layout, deformation: Deformation, state: State, frame: Frame
) -> int:
    """Returns 1 if an arm is overstretched."""
    vector = zeros(layout)
    forces, to_space = address_of(state.force), rows_of(frame.to_space, vector)
    total, faults = convert(deformation.flow(vector), state.strain), x_of(vector)
    longest = longest_square(state)
    for group in range(len(term.starts)):
        starts = offset(address_of(term.starts), 3 * WIDTH * group)
        first, second = arms(state, starts, to_space)
        squares = dot(first, first), dot(second, second)
        faults = select_below(squares[0], longest, faults, 1.0)
        faults = select_below(squares[1], longest, faults, 1.0)
        inverse = 1.0 / sqrt(squares[0]), 1.0 / sqrt(squares[1])
        cosine, sine, p, q = turning(first * inverse[0], second * inverse[1])
        law, cusps = bonded_values(term, group, sine)
        slope = cusps.weight * law.slope(Angle(cosine, sine))
        on_first, on_second = (slope * inverse[0]) * p, (slope * inverse[1]) * q
        add_to_records(forces, starts, 0.0 - on_first)
        add_to_records(forces, offset(starts, WIDTH), on_first + on_second)
        add_to_records(forces, offset(starts, 2 * WIDTH), 0.0 - on_second)
        virial = deformation.flow(on_first) * deformation.gradient(first)
        virial = fma(deformation.flow(on_second), deformation.gradient(second), virial)
        total += convert(virial, total)
    if not deformation.dilates():
        add_lanes(state.excess_virial, deformation.channels(total))
    return int(lane_maxima(faults)[0])


@kernel(allocates=False)
def measure_angles(
    term: Bonded, layout: Layout, deformation: Deformation, state: State, frame: Frame, sums: Floats
) -> int:
    vector = zeros(layout)
    to_space = rows_of(frame.to_space, vector)
    affine, energy = convert(deformation.flow(vector), sums), convert(x_of(vector), sums)
    for group in range(len(term.starts)):
        a, b = arms(state, offset(address_of(term.starts), 3 * WIDTH * group), to_space)
        a, b = a / sqrt(dot(a, a)), b / sqrt(dot(b, b))
        cosine, sine, p, q = turning(a, b)
        law, cusps = bonded_values(term, group, sine)
        first, second = deformation.cosine_changes(a, b, p, q, cosine)
        slope, bending = angle_stiffness(law, cusps, cosine, sine)
        turn = first / sine
        modulus = fma(bending, turn * turn, slope * second)
        affine += convert(cusps.weight * modulus, affine)
        energy += convert(cusps.weight * law.energy(Angle(cosine, sine)), energy)
    add_lanes(state.excess_affine, deformation.affine_channels(affine))
    add_lanes(sums, energy)
    return 0


@kernel(inline=True)
def angle_stiffness(law: Any, cusps: Any, cosine: Lanes, sine: Lanes) -> tuple[Lanes, Lanes]:
    """The first derivative of u by the cosine, and the second times the square of the sine."""
    slope = law.slope(Angle(cosine, sine))
    cusp = select_below(cosine, 0.0, cusps.straight, cusps.folded)
    bending = law.curvature(Angle(cosine, sine)) + select_below(sine, cusps.width, cusp, 0.0)
    return slope, fma(slope, cosine, bending)


@kernel(inline=True)
def arms(state: State, starts: Lanes, to_space: Matrix) -> tuple[Lanes, Lanes]:
    positions = address_of(state.position)
    vertex = gather_records(positions, offset(starts, WIDTH))
    first, second = (
        gather_records(positions, starts),
        gather_records(positions, offset(starts, 2 * WIDTH)),
    )
    return in_space(first - vertex, to_space), in_space(second - vertex, to_space)


@kernel(inline=True)
def turning(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The cosine, the sine, p and q."""
    cosine = dot(a, b)
    p = fnma(cosine, a, b)
    square = dot(p, p)
    return cosine, sqrt(square + LEAST_SINE**2), p, fnma(cosine, p, square * a)
