"""Pairs, a tile at a time. links.py has the equations."""

from typing import Any, NamedTuple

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
    mask_below,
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


class Tiles(NamedTuple):
    """Some of those of one cluster."""

    partners: Lanes  # addresses
    masks: Lanes
    length: int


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
    arms = address_of(lists.arms)
    total = convert(deformation.flow(half), state.strain)
    clustered(state.position, lists)
    for cluster in range(len(lists.clusters)):
        if aligned and term.sieve:
            tiles = _find_arms(vector, frame, lists, cluster, True, term.sieve)
        elif aligned:
            tiles = _find_arms(vector, frame, lists, cluster, True, 0.0)
        else:
            tiles = _find_arms(vector, frame, lists, cluster, False, term.sieve)

        if term.types == 1:
            _find_tensions(term, vector, lists, cluster, tiles, 1)
        elif term.types <= CLUSTER:
            _find_tensions(term, vector, lists, cluster, tiles, CLUSTER)
        else:
            _find_tensions(term, vector, lists, cluster, tiles, CLUSTER + 1)

        force, virial = vector, deformation.flow(vector)
        for tile in range(tiles.length):
            r, partner = load(arms, tile, vector), tiles.partners[tile]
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
def _find_arms(
    vector: Lanes, frame: Frame, lists: Lists, cluster: int, aligned: bool, sieve: float
) -> Tiles:
    """And their squares. Passing over a tile changes no bit, as it would add zeros."""
    clusters, to_space = address_of(lists.clusters), rows_of(frame.to_space, vector)
    own, first = as_rows(clusters, cluster), signed(lists.first_tile[cluster])
    listed = Tiles(
        offset(address_of(lists.partners), first),
        offset(address_of(lists.masks), first),
        signed(lists.first_tile[cluster + 1]) - first,
    )
    partners, kept = address_of(lists.sifted), 0
    masks = offset(partners, len(lists.clusters))
    for tile in range(listed.length):
        partner, mask = listed.partners[tile], listed.masks[tile]
        r = in_space(as_columns(clusters, partner) - own, to_space, aligned)
        square = dot(r, r)
        store(address_of(lists.arms), kept, r)
        store(address_of(lists.scalars), kept, square)
        if sieve:
            partners[kept], masks[kept] = partner, mask
            kept += mask & mask_below(square, sieve) != 0
        else:
            kept += 1
    return Tiles(partners, masks, kept) if sieve else listed


@kernel(inline=True)
def _find_tensions(
    term: Pairs, vector: Lanes, lists: Lists, cluster: int, tiles: Tiles, types: int
) -> None:
    """In place of the squares."""
    clusters, scalars = address_of(lists.clusters), address_of(lists.scalars)
    own = as_rows(clusters, cluster)
    rows = row_values(term, types, own, x_of(vector))
    for tile in range(tiles.length):
        other = as_columns(clusters, tiles.partners[tile])
        law, bounds = pair_values(term, types, rows, own, other)
        square = load(scalars, tile, x_of(vector))
        g = select_below(square, bounds.cutoff, law.tension(square), 0.0)
        store(scalars, tile, masked(tiles.masks[tile], g))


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
    add_lanes(state.excess_affine, deformation.affine_channels(affine))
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
