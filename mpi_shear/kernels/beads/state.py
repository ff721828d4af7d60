"""The arrays that the bead kernels work on.

A position is a fraction of each box vector, in fixed point. A difference thus wraps round the box
by itself, and a strain changes the box alone. Beads sit in slots, sorted by cell and padded with
massless ones to whole groups of 16. That width is the same on every CPU, and so are the bits.
A "start" is a slot times 4: where its record begins. A cluster is four slots in a row.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.deformation import Deformation

# How a stretch of steps ends.
DONE, LIST_FULL, BLEW_UP, OVERSTRETCHED, BOX_TOO_NARROW, VOLUME_LOST = range(6)

# The entries of State.listing.
LISTED_STRAIN, LISTED_RANGE, HALF_WIDTH = range(3)


class Bounds(NamedTuple):
    """What a link has besides its law. All lengths are squared."""

    weight: Any = 0.0
    cutoff: Any = 0.0
    limit: Any = 0.0  # at which the law diverges
    shift: Any = 0.0  # the energy at the cut-off
    # Between these two, `jump` stands for the delta function that a jump of the force adds to u''.
    shell_inside: Any = 0.0
    shell_outside: Any = 0.0
    jump: Any = 0.0


class Cusps(NamedTuple):
    """What an angle has besides its law.

    In 2D, a law that still has a slope at 180 or at 0 degrees has a cusp there. Below a sine of
    `width`, `straight` and `folded` stand for the delta function that this adds to its curvature.
    """

    weight: Any = 0.0
    width: Any = 0.0
    straight: Any = 0.0
    folded: Any = 0.0


class Bonded(NamedTuple):
    """Bonds, angles or specially weighted pairs of one style, in groups of 16."""

    law: Any  # an instance of the style's law, and one of Bounds or Cusps: only their types count
    extras: Any
    law_values: Array  # (groups, fields, 16)
    extra_values: Array
    beads: Array  # (groups, 2 or 3, 16)
    starts: Array  # the same shape, for the present order of the slots


class Pairs(NamedTuple):
    law: Any
    extras: Bounds
    law_values: Array  # (fields, at least 16), by one type times `types` plus the other
    extra_values: Array
    types: int
    sieve: (
        float  # a tile with no square below it is passed over. 0 where too few are, for it to pay
    )


class Terms(NamedTuple):
    """Each is a tuple, so that numba compiles just the styles that are there."""

    pairs: tuple[Pairs, ...]
    links: tuple[Bonded, ...]
    angles: tuple[Bonded, ...]


# Numba would make a float of a sum of unsigned and signed 64-bit integers.
signed: Any = np.intp


class Constants(NamedTuple):
    beads: int
    reach: float  # within which every pair must be listed; 0 without pairs
    skin: float
    shifted: bool  # whether reported energies are
    unit: float  # of a fixed-point number, in box vectors
    timestep: float
    damping: float  # 1 - exp(-friction * timestep)
    gaussian: bool  # whether the thermostat needs Gaussian kicks
    deformation: Deformation
    volume: float
    temperature: float
    kinetic_limit: float  # of the sums of m v^2: a replica beyond it has blown up


class State(NamedTuple):
    """All that changes. The fields from `generator` on are those of one copy in the spring engine.

    The order of the slots and the steps at which lists are built decide the rounding. Both follow
    from this state alone.
    """

    position: Array  # (slots, 4), with the bead's type last
    velocity: Array  # (slots, 4), with its mass last
    force: Array  # (slots, 4)
    noise: Array  # (slots, 4): each bead has its generator, so that paired runs share their noise
    bead: Array  # (slots,)
    listed: Array  # `position` when the list was built
    listing: Floats  # (3,)
    box: Floats  # (3, 3), without the strain
    generator: Array  # the barostat's
    strain: Floats
    unapplied: Floats
    excess_virial: Floats
    ideal_virial: Floats
    excess_affine: Floats
    ideal_affine: Floats
    accepted: Floats


class Frame(NamedTuple):
    """The box at the strain in hand."""

    box: Floats  # (3, 3)
    inverse: Floats  # (3, 3)
    to_space: Array  # (dimension, dimension), from fixed point
    from_space: Array


class Lists(NamedTuple):
    """The tiles of close clusters, and room for finding them. All of it follows from the state."""

    first_tile: Array  # (clusters + 1,): a cluster has the rows of its tiles
    partners: Array  # (tiles,): the cluster that has the columns, which is never an earlier one
    masks: Array  # (tiles,): a bit for each pair that counts
    excluded: Array  # (pairs, 2): beads whose pair never does
    start_of: Array  # (beads,)
    clusters: Array  # (clusters, 4, 4): positions, axis by axis
    reactions: Array  # (clusters, dimension, 2, 4): forces on columns, in two parts; 0 between uses
    arms: Array  # (clusters, dimension, 16): the vectors in the tiles of one cluster
    scalars: Array  # (clusters, 16): their squares, and then their tensions
    sifted: Array  # (2, clusters): the partners and masks of the tiles that pass the sieve
    cell: Array  # (slots,)
    first_slot: Array  # (cells + 2,)
    source: Array  # (slots,), where each slot's bead was before the sort
    spare: Array  # like `position`
    candidates: Array  # (clusters + 16,)
