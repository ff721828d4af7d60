"""Bonds, and what they share with pairs.

With r the vector from one bead to another, the force on the first is g r:

    g = u' / r      V tau = sum g r_x r_y      V mu_A = sum r_y^2 [g + (u'' - g) r_x^2 / r^2]

That is for shear. Each kernel adds its part to what is there, before the deformation's `rate`.
"""

from typing import Any

from mpi_shear.arrays import Floats
from mpi_shear.kernels.beads.frame import Matrix, in_space, rows_of
from mpi_shear.kernels.beads.state import HALF_WIDTH, Bonded, Frame, State
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import Deformation
from mpi_shear.kernels.lanes import (
    WIDTH,
    Lanes,
    Layout,
    add_to_records,
    address_of,
    as_fields,
    axis_per_field,
    convert,
    dot,
    gather_records,
    lane_maxima,
    lane_sums,
    load,
    offset,
    record_of,
    select_below,
    x_of,
    zeros,
)

# What the `measure` kernels add up, beside the state's affine sums.
SHIFTED_ENERGY, SHIFT, TRACE = range(3)
# Of half the box's width. Beyond it a bond would soon be taken for one to another image.
LONGEST_ARM = 0.96
_TINY = 1e-30  # keeps a spring of no rest length finite as it passes through a point


@kernel(allocates=False)
def link_forces(
    term: Bonded, layout: Layout, deformation: Deformation, state: State, frame: Frame
) -> int:
    """Returns 1 if a link is overstretched."""
    vector = zeros(layout)
    forces = address_of(state.force)
    to_space, longest = rows_of(frame.to_space, vector), longest_square(state)
    total, faults = convert(deformation.flow(vector), state.strain), x_of(vector)
    for group in range(len(term.starts)):
        first, second, r, square = link_vectors(term, state, group, to_space)
        law, bounds = bonded_values(term, group, square)
        faults = select_below(square, bounds.limit, select_below(square, longest, faults, 1.0), 1.0)
        pull = select_below(square, bounds.cutoff, bounds.weight * law.tension(square), 0.0) * r
        add_to_records(forces, first, pull)
        add_to_records(forces, second, 0.0 - pull)
        total += convert(deformation.flow(pull) * deformation.gradient(r), total)
    add_lanes(state.excess_virial, deformation.channels(total))
    return int(lane_maxima(faults)[0])


@kernel(allocates=False)
def measure_links(
    term: Bonded, layout: Layout, deformation: Deformation, state: State, frame: Frame, sums: Floats
) -> int:
    """Returns 1 if a link is past its limit."""
    vector = zeros(layout)
    scalar = faults = x_of(vector)
    to_space = rows_of(frame.to_space, vector)
    affine = convert(deformation.flow(vector), sums)
    others = convert(record_of(scalar, scalar, scalar, scalar), sums)
    for group in range(len(term.starts)):
        _, _, r, square = link_vectors(term, state, group, to_space)
        law, bounds = bonded_values(term, group, square)
        faults = select_below(square, bounds.limit, faults, 1.0)
        modulus, rest = link_measures(deformation, law, bounds, r, square)
        affine += convert(bounds.weight * modulus, affine)
        others += convert(bounds.weight * rest, others)
    add_lanes(state.excess_affine, deformation.affine_channels(affine))
    add_lanes(sums, others)
    return int(lane_maxima(faults)[0])


@kernel(inline=True)
def link_measures(
    deformation: Deformation, law: Any, bounds: Any, r: Lanes, square: Lanes
) -> tuple[Lanes, Lanes]:
    """A link's parts of V mu_A; and a record of SHIFTED_ENERGY, SHIFT and TRACE."""
    g, axial = link_stiffness(law, bounds, square)
    lever, modulus = deformation.link_moduli(r, g, axial, square)
    energy = select_below(square, bounds.cutoff, law.energy(square) - bounds.shift, 0.0)
    shift = select_below(square, bounds.cutoff, bounds.shift, 0.0)
    return lever * modulus, record_of(energy, shift, g * square, 0.0 * shift)


@kernel(inline=True)
def link_vectors(term: Bonded, state: State, group: int, to_space: Matrix) -> tuple[Lanes, ...]:
    """The addresses of the starts of a group's two ends, the vectors, and their squares."""
    first = offset(address_of(term.starts), 2 * WIDTH * group)
    second, positions = offset(first, WIDTH), address_of(state.position)
    r = in_space(gather_records(positions, second) - gather_records(positions, first), to_space)
    return first, second, r, dot(r, r) + _TINY


@kernel(inline=True)
def link_stiffness(law: Any, bounds: Any, square: Lanes) -> tuple[Lanes, Lanes]:
    """g, and u'' - g with the delta function at the cut-off."""
    g = select_below(square, bounds.cutoff, law.tension(square), 0.0)
    axial = select_below(square, bounds.cutoff, law.curvature(square) - g, 0.0)
    in_shell = select_below(square, bounds.shell_outside, bounds.jump, 0.0)
    return g, axial + select_below(square, bounds.shell_inside, 0.0, in_shell)


@kernel(inline=True)
def bonded_values(term: Bonded, group: int, like: Lanes) -> tuple[Any, Any]:
    law = load(address_of(term.law_values), group, axis_per_field(term.law, like))
    extras = load(address_of(term.extra_values), group, axis_per_field(term.extras, like))
    return as_fields(term.law, law), as_fields(term.extras, extras)


@kernel(inline=True)
def longest_square(state: State) -> float:
    return (LONGEST_ARM * state.listing[HALF_WIDTH]) ** 2


@kernel(inline=True)
def add_lanes(totals: Floats, values: Lanes) -> None:
    """Add each axis, summed over the lanes, to the next of `totals`."""
    memory = address_of(totals)
    for axis, total in enumerate(lane_sums(values)):
        memory[axis] += total
