"""Neighbour lists: for each cluster, the tiles that it makes with itself and with later ones.

A list holds the pairs within its range. If the strain has left every vector at least a share f of
its length, the list is complete while f range - 2 (largest displacement) >= reach.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mpi_shear.kernels.beads.cells import cell_counts, sort_by_cell
from mpi_shear.kernels.beads.frame import (
    flip_upright,
    in_space,
    is_aligned,
    rows_of,
    set_frame,
    width_of,
)
from mpi_shear.kernels.beads.pairs import clustered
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
    signed,
)
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    CLUSTER,
    RECORD,
    WIDTH,
    Lanes,
    Layout,
    address_of,
    as_columns,
    as_rows,
    axes_of,
    dot,
    lane_numbers,
    layout_of,
    load,
    mask_below,
    mask_equal,
    offset,
    store,
    zeros,
)

# This share of the box covers the rounding of float32, in cells and distances.
_ROUNDING = 1e-6
# The box is looked at after this much strain, even if the list would last.
_LONGEST_STRAIN = 0.05
_WORDS = layout_of(np.uint32, WIDTH, 1)
_ABOVE_DIAGONAL, _FIRST_COLUMN = 0x08CE, 0x1111  # of a tile


class Span(NamedTuple):
    """`length` of the `cells` along an axis: the first `wrapped`, and the rest from `start` on."""

    wrapped: int
    start: int
    length: int
    cells: int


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
    counts = cell_counts(frame, constants.beads)
    sort_by_cell(layout, constants, state, frame, lists, counts)
    clustered(state.listed, lists)

    vector = zeros(layout)
    aligned, last = is_aligned(frame), axes_of(vector) - 1
    shares = reach / width_of(frame, 0), reach / width_of(frame, 1), reach / width_of(frame, last)
    tiles = 0
    for cluster in range(len(lists.clusters)):
        if cluster * CLUSTER < constants.beads:
            across = _span(constants, state, cluster, 0, shares[0], counts[0])
            up = _span(constants, state, cluster, 1, shares[1], counts[1])
            slices = _span(constants, state, cluster, last, shares[2], counts[2])
            count = _find_candidates(lists, cluster, across, up, slices)
            if tiles + count + WIDTH > len(lists.partners):
                return LIST_FULL
            if aligned:
                tiles = _add_tiles(constants, vector, frame, lists, cluster, count, reach, True)
            else:
                tiles = _add_tiles(constants, vector, frame, lists, cluster, count, reach, False)
        lists.first_tile[cluster + 1] = tiles
    _drop_excluded(lists)
    return DONE


@kernel(inline=True)
def _add_tiles(
    constants: Constants,
    vector: Lanes,
    frame: Frame,
    lists: Lists,
    cluster: int,
    count: int,
    reach: float,
    aligned: bool,
) -> int:
    """List the candidates that have a pair within `reach`. Returns the length of the list."""
    clusters, candidates = address_of(lists.clusters), address_of(lists.candidates)
    partners, masks = address_of(lists.partners), address_of(lists.masks)
    own, to_space = as_rows(clusters, cluster), rows_of(frame.to_space, vector)
    first = tiles = signed(lists.first_tile[cluster])
    for index in range(count):
        partner = candidates[index]
        r = in_space(as_columns(clusters, partner) - own, to_space, aligned)
        mask = mask_below(dot(r, r), reach * reach)
        partners[tiles], masks[tiles] = partner, mask
        tiles += mask != 0
    # The first is the cluster itself, and only the last can have empty slots.
    masks[first] &= _ABOVE_DIAGONAL
    full, filled = divmod(constants.beads, CLUSTER)
    if partners[tiles - 1] == full:
        masks[tiles - 1] &= _FIRST_COLUMN * ((1 << filled) - 1)
    return tiles


@kernel(inline=True)
def _margin(frame: Frame) -> float:
    extent = 0.0
    for row in range(len(frame.to_space)):
        extent += abs(frame.box[row, 0]) + abs(frame.box[row, 1]) + abs(frame.box[row, 2])
    return _ROUNDING * extent


@kernel(inline=True)
def _span(
    constants: Constants, state: State, cluster: int, axis: int, share: float, cells: int
) -> Span:
    """The cells along an axis that lie within `share` of the box of a cluster's beads."""
    first = cluster * CLUSTER
    middle, low, high = state.listed[first, axis] * constants.unit, 0.0, 0.0
    for slot in range(first + 1, first + CLUSTER):
        apart = state.listed[min(slot, constants.beads - 1), axis] * constants.unit - middle
        apart -= np.rint(apart)
        low, high = min(low, apart), max(high, apart)
    start = math.floor((middle + 0.5 + low - share) * cells)
    count = min(math.floor((middle + 0.5 + high + share) * cells) + 1 - start, cells)
    start += cells * (start < 0)
    wrapped = max(0, start + count - cells)
    return Span(wrapped, start, count, cells)


@kernel(inline=True)
def _find_candidates(lists: Lists, cluster: int, across: Span, up: Span, slices: Span) -> int:
    """The clusters from this one on that have a bead in these cells, each once and in order."""
    first_slot, candidates = address_of(lists.first_slot), address_of(lists.candidates)
    count, fresh = 0, cluster
    for x in range(across.length):
        row = _cell_of(across, x) * up.cells
        if first_slot[(row + up.cells) * slices.cells] <= cluster * CLUSTER:
            continue
        for y in range(up.length):
            column = offset(first_slot, (row + _cell_of(up, y)) * slices.cells)
            if slices.wrapped:
                count, fresh = _append(candidates, count, fresh, column[0], column[slices.wrapped])
            end = slices.start + slices.length - slices.wrapped
            count, fresh = _append(candidates, count, fresh, column[slices.start], column[end])
    return count


@kernel(inline=True)
def _cell_of(span: Span, index: int) -> int:
    return index if index < span.wrapped else index - span.wrapped + span.start


@kernel(inline=True)
def _append(candidates: Lanes, count: int, fresh: int, slot: int, end: int) -> tuple[int, int]:
    """Add the clusters of these slots, from `fresh` on. Returns the new count and `fresh`."""
    first = max(fresh, signed(slot) // CLUSTER)
    added = max(0, (signed(end) + CLUSTER - 1) // CLUSTER - first) * (end > slot)
    numbers = lane_numbers(zeros(_WORDS)) + first
    store(offset(candidates, count), 0, numbers)  # nearly always enough, and spares a branch
    for index in range(WIDTH, added):
        candidates[count + index] = first + index
    return count + added, first + added


@kernel(inline=True)
def _drop_excluded(lists: Lists) -> None:
    start_of, partners = address_of(lists.start_of), address_of(lists.partners)
    first_tile, masks = address_of(lists.first_tile), address_of(lists.masks)
    for pair in range(len(lists.excluded)):
        one, other = start_of[lists.excluded[pair, 0]], start_of[lists.excluded[pair, 1]]
        cluster, row = divmod(min(one, other) // RECORD, CLUSTER)
        partner, column = divmod(max(one, other) // RECORD, CLUSTER)
        end = signed(first_tile[cluster + 1])
        for first in range(first_tile[cluster], end, WIDTH):
            found = mask_equal(load(offset(partners, first), 0, zeros(_WORDS)), partner)
            if found:
                tile = first + trailing_zeros(found)
                if tile < end:
                    masks[tile] &= ~(1 << (CLUSTER * row + column))
                break
