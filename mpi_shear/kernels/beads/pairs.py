"""Pairs, a tile at a time. links.py has the equations."""

from typing import Any

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.beads.frame import in_space, is_aligned, rows_of
from mpi_shear.kernels.beads.links import add_lanes, link_measures
from mpi_shear.kernels.beads.state import Frame, Lists, Pairs, State, signed
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import Deformation
from mpi_shear.kernels.lanes import (
    CLUSTER,
    WIDTH,
    Lanes,
    Layout,
    address_of,
    as_columns,
    as_fields,
    as_records,
    as_rows,
    axis_per_field,
    convert,
    dot,
    fma,
    halves,
    layout_of,
    load,
    look_up,
    look_up_rows,
    masked,
    offset,
    pick_in_rows,
    record_of,
    row_sums,
    select_below,
    store,
    transposed,
    w_of,
    x_of,
    zeros,
)

_WORDS = layout_of(np.uint32, WIDTH, 1)


@kernel(allocates=False)
def pair_forces(
    term: Pairs, layout: Layout, deformation: Deformation, state: State, frame: Frame, lists: Lists
) -> int:
    """A cluster's tiles take three loops. In one, the chain of dependent operations would be so
    long that the core could not overlap two tiles.

    Each branch on a constant gives its case a loop of its own.
    """
    vector = zeros(layout)
    half, aligned = halves(vector)[0], is_aligned(frame)
    forces, reactions = address_of(state.force), address_of(lists.reactions)
    arms, partners = address_of(lists.arms), address_of(lists.partners)
    total = convert(deformation.flow(half), state.strain)
    clustered(state.position, lists)
    for cluster in range(len(lists.clusters)):
        if aligned:
            _find_arms(vector, frame, lists, cluster, True)
        else:
            _find_arms(vector, frame, lists, cluster, False)

        if term.types == 1:
            _find_tensions(term, vector, lists, cluster, 1)
        elif term.types <= CLUSTER:
            _find_tensions(term, vector, lists, cluster, CLUSTER)
        else:
            _find_tensions(term, vector, lists, cluster, CLUSTER + 1)

        force, virial = vector, deformation.flow(vector)
        first, count = _tiles_of(lists, cluster)
        for tile in range(count):
            r, partner = load(arms, tile, vector), partners[first + tile]
            pull = load(address_of(lists.scalars), tile, x_of(vector)) * r
            force += pull
            virial = fma(deformation.flow(pull), deformation.gradient(r), virial)
            upper, lower = halves(pull)
            store(reactions, partner, load(reactions, partner, half) + (upper + lower))
        # No later cluster has this one as a partner.
        even, odd = halves(load(reactions, cluster, half))
        store(reactions, cluster, half)
        change = row_sums(force) - as_records(even + odd)
        store(forces, cluster, load(forces, cluster, change) + change)
        total += convert(halves(virial)[0] + halves(virial)[1], total)
    add_lanes(state.excess_virial, deformation.channels(total))
    return 0


@kernel(inline=True)
def _tiles_of(lists: Lists, cluster: int) -> tuple[int, int]:
    """The first, and their number."""
    first = signed(lists.first_tile[cluster])
    return first, signed(lists.first_tile[cluster + 1]) - first


@kernel(inline=True)
def _find_arms(vector: Lanes, frame: Frame, lists: Lists, cluster: int, aligned: bool) -> None:
    """And their squares."""
    clusters, to_space = address_of(lists.clusters), rows_of(frame.to_space, vector)
    own, (first, count) = as_rows(clusters, cluster), _tiles_of(lists, cluster)
    partners = offset(address_of(lists.partners), first)
    for tile in range(count):
        r = in_space(as_columns(clusters, partners[tile]) - own, to_space, aligned)
        store(address_of(lists.arms), tile, r)
        store(address_of(lists.scalars), tile, dot(r, r))


@kernel(inline=True)
def _find_tensions(term: Pairs, vector: Lanes, lists: Lists, cluster: int, types: int) -> None:
    """In place of the squares."""
    clusters, scalars = address_of(lists.clusters), address_of(lists.scalars)
    own, (first, count) = as_rows(clusters, cluster), _tiles_of(lists, cluster)
    partners, masks = (
        offset(address_of(lists.partners), first),
        offset(address_of(lists.masks), first),
    )
    rows = row_values(term, types, own, x_of(vector))
    for tile in range(count):
        law, bounds = pair_values(term, types, rows, own, as_columns(clusters, partners[tile]))
        square = load(scalars, tile, x_of(vector))
        g = select_below(square, bounds.cutoff, law.tension(square), 0.0)
        store(scalars, tile, masked(masks[tile], g))


@kernel(allocates=False)
def measure_pairs(
    term: Pairs,
    layout: Layout,
    deformation: Deformation,
    state: State,
    frame: Frame,
    lists: Lists,
    sums: Floats,
) -> int:
    vector = zeros(layout)
    to_space, scalar = rows_of(frame.to_space, vector), x_of(vector)
    affine = convert(deformation.flow(vector), sums)
    others = convert(record_of(scalar, scalar, scalar, scalar), sums)
    clusters = clustered(state.position, lists)
    for cluster in range(len(lists.clusters)):
        own = as_rows(clusters, cluster)
        rows = row_values(term, term.types, own, scalar)
        for tile in range(lists.first_tile[cluster], lists.first_tile[cluster + 1]):
            other = as_columns(clusters, lists.partners[tile])
            r = in_space(other - own, to_space)
            law, bounds = pair_values(term, term.types, rows, own, other)
            modulus, rest = link_measures(deformation, law, bounds, r, dot(r, r))
            affine += convert(masked(lists.masks[tile], modulus), affine)
            others += convert(masked(lists.masks[tile], rest), others)
    add_lanes(state.excess_affine, deformation.channels(affine))
    add_lanes(sums, others)
    return 0


@kernel(inline=True)
def clustered(positions: Array, lists: Lists) -> Lanes:
    """The address of a copy that is stored cluster by cluster."""
    records, clusters = address_of(positions), address_of(lists.clusters)
    for cluster in range(len(lists.clusters)):
        store(clusters, cluster, transposed(load(records, cluster, zeros(_WORDS))))
    return clusters


@kernel(inline=True)
def row_values(term: Pairs, types: int, own: Lanes, like: Lanes) -> tuple[Lanes, Lanes]:
    """The law and the bounds between each row's bead and the first four types, one to a column."""
    law, extras = axis_per_field(term.law, like), axis_per_field(term.extras, like)
    starts, length = w_of(own) * (0 if types == 1 else term.types), term.law_values.shape[1]
    return (
        look_up_rows(address_of(term.law_values), length, starts, law),
        look_up_rows(address_of(term.extra_values), length, starts, extras),
    )


@kernel(inline=True)
def pair_values(
    term: Pairs, types: int, rows: tuple[Lanes, Lanes], own: Lanes, other: Lanes
) -> tuple[Any, Any]:
    """Of `types` it matters only whether it is 1, up to 4, or more."""
    law, extras = rows
    if types > CLUSTER:
        kind, length = w_of(own) * term.types + w_of(other), term.law_values.shape[1]
        law = look_up(address_of(term.law_values), length, kind, law)
        extras = look_up(address_of(term.extra_values), length, kind, extras)
    elif types > 1:
        law, extras = pick_in_rows(law, w_of(other)), pick_in_rows(extras, w_of(other))
    return as_fields(term.law, law), as_fields(term.extras, extras)
