"""Small thermal systems, and ones with every kind of term."""

import itertools
import math

import numpy as np

from mpi_shear import Network
from mpi_shear.model.styles import styles_of
from mpi_shear.model.system import Beads
from mpi_shear.model.terms import Bonded, Pairs

WCA = 2 ** (1 / 6)
STRETCHES = {"xx-yy": np.array([1, -1, 0]) / 2, "xx+yy-2zz": np.array([1, 1, -2]) / 12**0.5}
# Coefficients for beads about 1 apart. Each style must have some.
COEFFICIENTS = {
    "bond": {"harmonic": [40, 0.9], "fene": [30, 1.9, 1, 0.95], "morse": [5, 2, 1.05]},
    "angle": {
        "harmonic": [6, 160],
        "cosine": [3],
        "cosine/squared": [4, 120],
        "fourier/simple": [2, -0.8, 2.5],
    },
    "pair": {
        "lj/cut": [1, 0.85, 1.9],
        "lj/smooth": [1, 0.85, 1.4, 1.9],
        "morse": [1, 3, 1.1, 1.9],
        "harmonic/cut": [10, 1.3],
    },
}


def beads(positions, box, *, bonds=(), angles=(), pair=None, masses=1.0, units="lj", **options):
    """Bonds and angles are (style, nodes, coefficients), and the pair (style, coefficients)."""
    nodes, dimension = positions.shape

    def terms(kind, given):
        return tuple(
            Bonded(
                styles_of(kind)[style],
                np.array(members),
                np.zeros((len(members), np.shape(members)[1] - 1, dimension), int),
                np.array(np.broadcast_to(values, (len(members), np.shape(values)[-1])), float),
            )
            for style, members, values in given
        )

    bonded = terms("bond", bonds)
    pairs = pair and Pairs(
        styles_of("pair")[pair[0]],
        options.get("types", np.zeros(nodes, int)),
        np.array(pair[1], float, ndmin=3),
        options.get("shift", True),
        options.get("special_bonds", (0.0, 1.0, 1.0)),
        np.concatenate([np.empty((0, 2), int), *(term.nodes for term in bonded)]),
    )
    ids, masses = np.arange(1, nodes + 1), masses * np.ones(nodes)
    system = Beads(positions, box, masses, ids, bonded, terms("angle", angles), pairs, units)
    return system.rearranged(positions, box)


def grid(side, dimension):
    """Sites in an order in which each row is a straight chain."""
    return np.array(list(np.ndindex((side,) * dimension)), float)


def chains(count, length, members=2):
    """The nodes of the bonds, or with 3 `members` the angles, of consecutive chains."""
    starts = [c * length + i for c in range(count) for i in range(length - members + 1)]
    return np.array(starts)[:, None] + np.arange(members)


def mixture(dimension, pair="lj/cut", *, bonds=(), angles=(), types=3, seed=1):
    """Shaken chains of unlike beads in a box with every tilt. The styles take turns."""
    rng, side = np.random.default_rng(seed), 5 if dimension == 3 else 9
    sites = grid(side, dimension)
    shake = rng.uniform(-0.1, 0.1, sites.shape)
    shake[:side] *= 0.05  # one chain is nearly straight
    tilt = np.array([[1, 0, 0], [0.2, 1.05, 0], [-0.15, 0.1, 1.02]])[:dimension, :dimension]

    def taking_turns(kind, styles, members):
        nodes = chains(len(sites) // side, side, members)
        parts = [(style, nodes[i :: len(styles)]) for i, style in enumerate(styles)]
        return [
            (style, part, COEFFICIENTS[kind][style] * rng.uniform(0.97, 1.03, (len(part), 1)))
            for style, part in parts
        ]

    sizes = rng.uniform(0.95, 1.05, types)
    return beads(
        (sites + shake) @ tilt,
        side * tilt,
        bonds=taking_turns("bond", bonds, 2),
        angles=taking_turns("angle", angles, 3),
        pair=pair
        and (pair, np.add.outer(sizes, sizes)[..., None] / 2 * COEFFICIENTS["pair"][pair]),
        masses=rng.uniform(0.5, 3, len(sites)),
        types=rng.integers(types, size=len(sites)),
        shift=False,
        special_bonds=(0.0, 0.5, 1.0),
    )


def short_melt():
    """Kremer-Grest chains of 6, on a lattice that melts at once."""
    spacing, fene = 0.85 ** (-1 / 3), ("fene", chains(36, 6), [30, 1.5, 1, 1])
    box = 6 * spacing * np.eye(3)
    return beads(spacing * grid(6, 3), box, bonds=[fene], pair=("lj/cut", [1, 1, WCA]))


def small_rubber(crosslinks=85):
    """The chains of `short_melt`, tied at random between neighbours on its lattice."""
    rng, spacing = np.random.default_rng(1), 0.85 ** (-1 / 3)
    index = np.arange(216).reshape(6, 6, 6)
    sides = np.concatenate([np.c_[index.ravel(), np.roll(index, -1, a).ravel()] for a in (0, 1)])
    ends = np.c_[index[..., -1].ravel(), index[..., 0].ravel()]
    ties = [rng.permutation(sides)[:crosslinks], rng.permutation(ends)[: crosslinks // 4]]
    fene, box = ("fene", np.concatenate([chains(36, 6), *ties]), [30, 1.5, 1, 1]), 6 * spacing
    return beads(spacing * grid(6, 3), box * np.eye(3), bonds=[fene], pair=("lj/cut", [1, 1, WCA]))


def fcc_sites(cells, side):
    basis = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
    return (grid(cells, 3)[:, None] + basis).reshape(-1, 3) * side / cells


def lj_crystal(cells=4, cutoff=2.5):
    """Atoms on an fcc lattice of density 1."""
    side = cells * 4 ** (1 / 3)
    return beads(fcc_sites(cells, side), side * np.eye(3), pair=("lj/cut", [1, 1, cutoff]))


def lj_liquid(atoms=500, density=0.8442):
    """By default at the triple point's density, from a start that cannot stay a crystal."""
    side, rng = (atoms / density) ** (1 / 3), np.random.default_rng(1)
    across = math.ceil(atoms ** (1 / 3))
    sites = grid(across, 3)[rng.permutation(across**3)[:atoms]] * side / across
    return beads(sites, side * np.eye(3), pair=("lj/cut", [1, 1, 2.5]))


def gaussian_chains(count, length, *, stiffness=3.0, side=8.0):
    """Random walks of springs with no rest length, at kT = 1."""
    rng = np.random.default_rng(1)
    walks = rng.normal(0, stiffness**-0.5, (count, length, 3)).cumsum(axis=1)
    springs = chains(count, length)
    return Network.from_arrays(
        positions=(walks + rng.uniform(0, side, (count, 1, 3))).reshape(-1, 3),
        box=[side] * 3,
        springs=springs,
        stiffness=stiffness,
        rest_length=0.0,
        images=np.zeros((len(springs), 3)),
    )


def honeycomb(across, up, *, stiffness, spacing=1.0):
    """Springs of rest length 1, with 4 nodes to a cell. Only entropy makes it rigid."""
    cell = spacing * np.array([3**0.5, 3.0])
    basis = np.array([[0, 0], [0, 1 / 3], [0.5, 0.5], [0.5, 5 / 6]])
    sites = (np.array(list(np.ndindex(across, up)))[:, None] + basis).reshape(-1, 2) * cell
    box, springs = cell * (across, up), []
    for i, j in itertools.combinations(range(len(sites)), 2):
        gap = sites[j] - sites[i]
        if np.linalg.norm(gap - box * np.rint(gap / box)) < 1.1 * spacing:
            springs.append((i, j))
    return Network.from_arrays(
        positions=sites, box=box, springs=springs, stiffness=stiffness, rest_length=1.0
    )


def strained(system, channel, strain):
    if channel not in STRETCHES:
        return system.sheared(strain, channel)
    scales = np.exp(strain * STRETCHES[channel][: system.dimension])
    return system.moved(system.positions * scales, system.box * scales)
