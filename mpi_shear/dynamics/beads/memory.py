"""The arrays of one replica of beads."""

from typing import Any

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.dynamics.beads.tables import Tables
from mpi_shear.dynamics.deformations import channels_of
from mpi_shear.kernels.beads.state import Constants, Frame, Lists, State
from mpi_shear.kernels.beads.trajectory import Replica
from mpi_shear.kernels.lanes import CLUSTER, RECORD, WIDTH, aligned_zeros, layout_of
from mpi_shear.kernels.protocol import SCRATCH_ROWS

_FIRST_TILES = 12  # for each cluster. The list grows when it must.


def empty_replica(constants: Constants, tables: Tables, dimension: int, dtype: Any) -> Replica:
    slots, channels = -(-constants.beads // WIDTH) * WIDTH, channels_of(constants.deformation)
    fixed_point = np.int32 if dtype == np.float32 else np.int64
    state = State(
        position=aligned_zeros((slots, RECORD), fixed_point),
        velocity=aligned_zeros((slots, RECORD), dtype),
        force=aligned_zeros((slots, RECORD), dtype),
        noise=aligned_zeros((slots, RECORD), np.uint32),
        bead=np.arange(constants.beads, dtype=np.uint32),
        listed=aligned_zeros((slots, RECORD), fixed_point),
        listing=np.zeros(3),
        box=np.eye(3),
        generator=np.zeros((4, 1), np.uint32),
        strain=np.zeros(1),
        unapplied=np.zeros(1),
        excess_virial=np.zeros((channels, 1)),
        ideal_virial=np.zeros((channels, 1)),
        excess_affine=np.zeros((channels, 1)),
        ideal_affine=np.zeros((channels, 1)),
        accepted=np.zeros(1),
    )
    square = np.zeros((dimension, dimension), dtype)
    terms = tables.terms
    own = {
        name: tuple(term._replace(starts=term.beads.copy()) for term in getattr(terms, name))
        for name in ("links", "angles")
    }
    return Replica(
        layout=layout_of(dtype, WIDTH, dimension),
        constants=constants,
        terms=terms._replace(**own),
        state=state,
        frame=Frame(np.eye(3), np.eye(3), square, square.copy()),
        lists=_empty_lists(tables, state, dimension),
        scratch=np.zeros((SCRATCH_ROWS, 1)),
        sums=np.zeros(RECORD),
    )


def with_longer_list(replica: Replica) -> Replica:
    tiles = len(replica.lists.partners) * 3 // 2
    return replica._replace(
        lists=replica.lists._replace(partners=_words(tiles), masks=_words(tiles))
    )


def _empty_lists(tables: Tables, state: State, dimension: int) -> Lists:
    slots, beads = len(state.position), len(state.bead)
    clusters = slots // CLUSTER
    return Lists(
        first_tile=_words(clusters + 1),
        partners=_words(_FIRST_TILES * clusters),
        masks=_words(_FIRST_TILES * clusters),
        excluded=tables.excluded,
        start_of=RECORD * state.bead,
        clusters=aligned_zeros((clusters, RECORD, CLUSTER), state.position.dtype),
        reactions=aligned_zeros((clusters, dimension, 2, CLUSTER), state.force.dtype),
        arms=aligned_zeros((clusters, dimension, WIDTH), state.force.dtype),
        scalars=aligned_zeros((clusters, WIDTH), state.force.dtype),
        sifted=_words(2, clusters),
        cell=np.zeros(slots, np.int32),
        first_slot=_words(beads + 2),
        source=_words(slots),
        spare=np.zeros_like(state.position),
        candidates=_words(clusters + WIDTH),
    )


def _words(*shape: int) -> Array:
    return aligned_zeros(shape, np.uint32)
