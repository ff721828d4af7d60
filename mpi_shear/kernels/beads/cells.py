"""Sorting the slots by cell, so that four in a row make a compact cluster.

The box is cut into columns as wide as a cluster, and along its last vector into slices that hold
about one bead. A cluster that runs from one column into the next is compact too, by periodicity.
"""

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.kernels.beads.frame import width_of
from mpi_shear.kernels.beads.state import Bonded, Constants, Frame, Lists, State
from mpi_shear.kernels.compilation import for_each, kernel
from mpi_shear.kernels.lanes import (
    CLUSTER,
    RECORD,
    WIDTH,
    Layout,
    address_of,
    axes_of,
    convert,
    dot,
    fma,
    from_fixed_point,
    layout_of,
    leading,
    load,
    load_records,
    recast,
    rint,
    select_below,
    stack,
    store,
    to_integers,
    transposed,
    x_of,
    zeros,
)

_ONE_RECORD = layout_of(np.uint32, RECORD, 1)


@kernel(inline=True)
def cell_counts(frame: Frame, beads: int) -> tuple[int, int, int]:
    """Along the first box vector, along the second in 3D, and along the last."""
    dimension = len(frame.to_space)
    first, second = width_of(frame, 0), width_of(frame, 1)
    room = CLUSTER * first * second * (width_of(frame, 2) if dimension == 3 else 1.0) / beads
    across = _columns(first, room, dimension, beads)
    up = _columns(second, room, dimension, beads // across) if dimension == 3 else 1
    return across, up, beads // (across * up)


@kernel(inline=True)
def _columns(width: float, room: float, dimension: int, most: int) -> int:
    """The nearest to width / room^(1 / dimension), without a root that libraries round apart."""
    count = 1
    while count < most and (width / (count + 0.5)) ** dimension > room:
        count += 1
    return count


@kernel(allocates=False)
def sort_by_cell(
    layout: Layout,
    constants: Constants,
    state: State,
    frame: Frame,
    lists: Lists,
    counts: tuple[int, int, int],
) -> None:
    """A stable sort by the listed positions. Forces are left behind, to be computed again."""
    vector = zeros(layout)
    scalar, groups, beads = x_of(vector), len(state.position) // WIDTH, constants.beads
    listed, first_slot = address_of(state.listed), lists.first_slot
    across, up, slices = counts
    second = (up, slices) if axes_of(vector) == 3 else (slices, 1)
    sizes = stack(scalar + across, scalar + second[0], scalar + slices, vector)
    wide = convert(scalar, state.strain)  # float32 would not count the cells of a large system
    strides = stack(wide + up * slices, wide + second[1], wide + 1, vector)
    for group in range(groups):
        fractions = from_fixed_point(leading(load_records(listed, group), vector))
        index = rint(fma(fma(fractions, constants.unit, 0.5), sizes, -0.5))
        index = select_below(index, 0.0, 0.0, select_below(index, sizes, index, sizes - 1.0))
        numbers = to_integers(dot(convert(index, state.strain), strides), lists.cell)
        store(address_of(lists.cell), group, transposed(numbers))

    cells = across * up * slices
    for cell in range(cells + 2):
        first_slot[cell] = 0
    for slot in range(beads):
        first_slot[lists.cell[slot] + 2] += 1
    for cell in range(cells):
        first_slot[cell + 2] += first_slot[cell + 1]
    for slot in range(beads):
        lists.source[first_slot[lists.cell[slot] + 1]] = slot
        first_slot[lists.cell[slot] + 1] += 1

    _reorder(state.position, lists, beads)
    _reorder(state.listed, lists, beads)
    _reorder(state.velocity, lists, beads)
    _reorder(state.noise, lists, beads)
    for slot in range(beads):
        lists.start_of[state.bead[lists.source[slot]]] = RECORD * slot
    for bead in range(beads):
        state.bead[lists.start_of[bead] // RECORD] = bead


@kernel(inline=True)
def _reorder(records: Array, lists: Lists, beads: int) -> None:
    one, memory = zeros(_ONE_RECORD), address_of(records)
    spare = recast(address_of(lists.spare), memory)
    for slot in range(beads):
        store(spare, slot, load(memory, slot, one))
    for slot in range(beads):
        store(memory, slot, load(spare, lists.source[slot], one))


@kernel(allocates=False)
def _find_starts(term: Bonded, start_of: Array) -> int:
    beads, starts = address_of(term.beads), address_of(term.starts)
    for index in range(term.beads.size):
        starts[index] = start_of[beads[index]]
    return 0


find_starts = for_each(_find_starts)
