"""Neighbour lists. Each bead lists all its neighbours, so that pair forces need no scatter.

A list holds the pairs within its range. If the strain has left every vector at least a share f of
its length, the list is complete while f range - 2 (largest displacement) >= reach.
"""

import numpy as np

from mpi_shear.kernels.beads.cells import cell_counts, sort_by_cell
from mpi_shear.kernels.beads.frame import flip_upright, set_frame, width_of
from mpi_shear.kernels.beads.state import (
    BOX_TOO_NARROW,
    DONE,
    HALF_WIDTH,
    LIST_FULL,
    LISTED_RANGE,
    LISTED_STRAIN,
    Constants,
    Frame,
    Lists,
    State,
)
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    RECORD,
    WIDTH,
    Lanes,
    Layout,
    address_of,
    axes_of,
    convert,
    dot,
    gather_records,
    lane_numbers,
    layout_of,
    load,
    offset,
    pack_below,
    select_below,
    select_equal,
    stack,
    store,
    w_of,
    x_of,
    y_of,
    z_of,
    zeros,
)

# Lists are found in float32 at any precision. This share of the box covers its rounding.
_ROUNDING = 1e-6
# The box is looked at after this much strain, even if the list would last.
_LONGEST_STRAIN = 0.05
_FAR = 1e18
_FLOATS, _WORDS = layout_of(np.float32, WIDTH, 1), layout_of(np.uint32, WIDTH, 1)


@kernel(inline=True)
def is_stale(constants: Constants, state: State, moved: float, leeway: float) -> bool:
    """`moved` is the largest displacement, and the strain may yet change by `leeway`."""
    deformation, listed, strain = (
        constants.deformation,
        state.listing[LISTED_STRAIN],
        state.strain[0],
    )
    if abs(strain - listed) > _LONGEST_STRAIN * deformation.size(listed):
        return True
    complete = deformation.shortest(listed, strain, leeway) * state.listing[LISTED_RANGE]
    return constants.reach > 0 and not complete - 2 * moved >= constants.reach


@kernel(allocates=False)
def begin_list(constants: Constants, state: State, frame: Frame, leeway: float) -> int:
    """Make the present configuration the one that lists are built from."""
    flip_upright(constants, state, frame)
    narrowest = min(
        width_of(frame, 0), width_of(frame, 1), width_of(frame, len(frame.to_space) - 1)
    )
    shortest = constants.deformation.shortest(state.strain[0], state.strain[0], leeway)
    needed = constants.reach / max(shortest, 1e-9)
    # Beyond half the width, a difference might wrap to an image that is not the nearest.
    listed = min(needed + constants.skin, narrowest / 2 - 2 * _margin(frame))
    state.listing[LISTED_STRAIN], state.listing[LISTED_RANGE] = state.strain[0], listed
    state.listing[HALF_WIDTH] = narrowest / 2
    for slot in range(len(state.position)):
        for word in range(RECORD):
            state.listed[slot, word] = state.position[slot, word]
    return DONE if listed >= needed else BOX_TOO_NARROW


@kernel(allocates=False)
def build_list(
    layout: Layout, constants: Constants, state: State, frame: Frame, lists: Lists
) -> int:
    """Sort the slots and list their neighbours. Doing it again changes nothing."""
    set_frame(constants, state, frame, state.listing[LISTED_STRAIN])
    reach = state.listing[LISTED_RANGE] + _margin(frame)
    counts = cell_counts(frame, reach, len(lists.first_slot) - 2)
    sort_by_cell(layout, constants, state, frame, lists, counts)

    vector = convert(zeros(layout), lists.points)
    found, first_found = address_of(lists.found), address_of(lists.first_found)
    cell = candidates = end = 0
    for slot in range(len(state.position)):
        if slot < constants.beads:
            if slot == 0 or slot >= lists.first_slot[cell + 1]:
                while slot >= lists.first_slot[cell + 1]:
                    cell += 1
                candidates = _join_cells(vector, frame, lists, counts, cell)
            row = offset(found, end)
            count = _find_close(vector, lists, slot, candidates, reach * reach, row)
            end += _drop_excluded(lists, state.bead[slot], row, count)
        first_found[slot % WIDTH + 1] = end
        if slot % WIDTH == WIDTH - 1:
            if not _store_group(lists, slot // WIDTH):
                return LIST_FULL
            end = 0
    return DONE


@kernel(inline=True)
def _margin(frame: Frame) -> float:
    extent = 0.0
    for row in range(len(frame.to_space)):
        extent += abs(frame.box[row, 0]) + abs(frame.box[row, 1]) + abs(frame.box[row, 2])
    return _ROUNDING * extent


@kernel(inline=True)
def _join_cells(
    vector: Lanes, frame: Frame, lists: Lists, counts: tuple[int, int, int], cell: int
) -> int:
    """Copy the points of the cells round `cell` into one run, so that tests fill their lanes."""
    across, up, deep = counts
    x, y, z = cell % across, cell // across % up, cell // (across * up)
    sideways, total = axes_of(vector) - 2, 0
    for k in range(z - sideways, z + sideways + 1):
        image_z = (k >= deep) - (k < 0)
        for j in range(y - 1, y + 2):
            image_y = (j >= up) - (j < 0)
            row = ((k - image_z * deep) * up + j - image_y * up) * across
            first, last = row + max(x - 1, 0), row + min(x + 1, across - 1)
            total = _append(vector, frame, lists, first, last, (0, image_y, image_z), total)
            if x == 0 or x == across - 1:
                edge, image_x = (row + across - 1, -1) if x == 0 else (row, 1)
                total = _append(
                    vector, frame, lists, edge, edge, (image_x, image_y, image_z), total
                )
    store(offset(address_of(lists.candidates), total), 0, x_of(vector) + _FAR)
    return total


@kernel(inline=True)
def _append(
    vector: Lanes,
    frame: Frame,
    lists: Lists,
    first_cell: int,
    last_cell: int,
    image: tuple[int, int, int],
    total: int,
) -> int:
    first, scalar, box = np.intp(lists.first_slot[first_cell]), x_of(vector), frame.box
    count = lists.first_slot[last_cell + 1] - first
    points, candidates = address_of(lists.points), address_of(lists.candidates)
    lanes = lane_numbers(zeros(_WORDS)) * RECORD
    for done in range(0, count, WIDTH):
        for axis in range(axes_of(vector)):
            shift = image[0] * box[0, axis] + image[1] * box[1, axis] + image[2] * box[2, axis]
            values = load(offset(points, axis * lists.points.shape[1] + first + done), 0, scalar)
            place = axis * lists.candidates.shape[1] + total + done
            store(offset(candidates, place), 0, values + shift)
        starts = lanes + RECORD * (first + done)
        store(offset(address_of(lists.candidate_starts), total + done), 0, starts)
    return total + count


@kernel(inline=True)
def _find_close(
    vector: Lanes, lists: Lists, slot: int, candidates: int, square: float, row: Lanes
) -> int:
    scalar, points, room = x_of(vector), lists.points, lists.candidates.shape[1]
    own = stack(
        scalar + points[0, slot], scalar + points[1, slot], scalar + points[2, slot], vector
    )
    x = address_of(lists.candidates)
    y, z, starts = offset(x, room), offset(x, 2 * room), address_of(lists.candidate_starts)
    count = 0
    for part in range((candidates + WIDTH - 1) // WIDTH):
        r = stack(load(x, part, scalar), load(y, part, scalar), load(z, part, scalar), own) - own
        count += pack_below(offset(row, count), load(starts, part, scalar), dot(r, r), square)
    return count


@kernel(inline=True)
def _drop_excluded(lists: Lists, bead: int, row: Lanes, count: int) -> int:
    scalar, kept = zeros(_FLOATS), 0
    for part in range((count + WIDTH - 1) // WIDTH):
        starts, place = load(row, part, scalar), lane_numbers(scalar)
        for entry in range(lists.first_excluded[bead], lists.first_excluded[bead + 1]):
            place = select_equal(starts, lists.start_of[lists.excluded[entry]], _FAR, place)
        kept += pack_below(offset(row, kept), starts, place, count - part * WIDTH)
    return kept


@kernel(inline=True)
def _store_group(lists: Lists, group: int) -> bool:
    """Turn the beads' runs of neighbours into rows. False if those do not fit."""
    scalar, firsts, longest = zeros(_FLOATS), address_of(lists.first_found), np.intp(0)
    for lane in range(WIDTH):
        longest = max(longest, np.intp(firsts[lane + 1] - firsts[lane]))
    first = np.intp(lists.first_row[group])
    if first + longest + RECORD > len(lists.neighbours):
        return False
    lists.first_row[group + 1] = first + longest
    counts = convert(load(offset(firsts, 1), 0, scalar) - load(firsts, 0, scalar), scalar)
    own, rows = (lane_numbers(zeros(_WORDS)) + group * WIDTH) * RECORD, address_of(lists.neighbours)
    for k in range(0, int(longest), RECORD):
        four = gather_records(offset(address_of(lists.found), k), firsts)
        store(rows, first + k, select_below(k, counts, x_of(four), own))
        store(rows, first + k + 1, select_below(k + 1, counts, y_of(four), own))
        store(rows, first + k + 2, select_below(k + 2, counts, z_of(four), own))
        store(rows, first + k + 3, select_below(k + 3, counts, w_of(four), own))
    return True
