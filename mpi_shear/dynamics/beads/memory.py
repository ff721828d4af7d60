"""The arrays of one replica of beads."""

from typing import Any

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.dynamics.beads.tables import Tables
from mpi_shear.dynamics.deformations import channels_of
from mpi_shear.kernels.beads.state import Constants, Frame, Lists, State
from mpi_shear.kernels.beads.trajectory import Replica
from mpi_shear.kernels.lanes import RECORD, WIDTH, aligned_zeros, layout_of
from mpi_shear.kernels.protocol import SCRATCH_ROWS

_FIRST_ROWS = 24  # for each group. The list grows when it must.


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
        lists=_empty_lists(tables, state),
        scratch=np.zeros((SCRATCH_ROWS, 1)),
        sums=np.zeros(RECORD),
    )


def with_longer_list(replica: Replica) -> Replica:
    rows = len(replica.lists.neighbours) * 3 // 2
    return replica._replace(lists=replica.lists._replace(neighbours=_words(rows, WIDTH)))


def _empty_lists(tables: Tables, state: State) -> Lists:
    """The last four arrays have room for the worst case. Pages that stay unused cost nothing."""
    slots, beads = len(state.position), len(state.bead)
    # With two cells along an axis, the other one lies on both sides.
    candidates = 8 * slots + 2 * WIDTH
    return Lists(
        neighbours=_words(_FIRST_ROWS * slots // WIDTH, WIDTH),
        first_row=_words(slots // WIDTH + 1),
        excluded=tables.excluded,
        first_excluded=tables.first_excluded,
        start_of=RECORD * state.bead,
        cell=np.zeros(slots, np.int32),
        first_slot=_words(max(8, beads) + 2),
        source=_words(slots),
        spare=np.zeros_like(state.position),
        points=np.zeros((3, slots + WIDTH), np.float32),
        candidates=aligned_zeros((3, candidates), np.float32),
        candidate_starts=_words(candidates),
        found=_words((WIDTH + 1) * slots + 2 * WIDTH),
        first_found=_words(WIDTH + 1),
    )


def _words(*shape: int) -> Array:
    return aligned_zeros(shape, np.uint32)
