"""Which nodes interact, in which style and with which of LAMMPS's coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.model.box import nearest_images
from mpi_shear.model.styles import Style


@dataclass(frozen=True, eq=False)
class Bonded:
    """The bonds, or the angles, of one style.

    nodes         (count, 2) for bonds; (count, 3) for angles, with the vertex in the middle
    images        (count, arms, dimension), box vectors added to the far end of each arm
    coefficients  (count, those of the style)

    A bond's one arm runs from its first node to its second, and an angle's two from its vertex.
    """

    style: Style
    nodes: Integers
    images: Integers
    coefficients: Floats

    def arms(self, positions: Floats, box: Floats) -> Floats:
        """Shape (count, arms, dimension)."""
        shifts = self.images.reshape(-1, len(box)) @ box
        return separations(self.nodes, positions) + shifts.reshape(self.images.shape)

    def arm_lengths(self, positions: Floats, box: Floats) -> Floats:
        """Shape (count, arms)."""
        return np.linalg.norm(self.arms(positions, box), axis=2)


def slope_at_cutoff(style: Style, values: Floats) -> Floats:
    """u' just inside a pair's cut-off: exactly 0 where the force has no jump."""
    law, cutoff = style.law_of(values), values[..., -1]
    slope = law.tension(cutoff**2) * cutoff
    return np.where(abs(slope) > 1e-6 * abs(law.curvature(cutoff**2)) * cutoff, slope, 0.0)


def arm_ends(nodes: Integers) -> tuple[Integers, Integers]:
    """Where the arms of bonds or angles start, (count, 1), and where they end, (count, arms)."""
    return (nodes[:, :1], nodes[:, 1:]) if nodes.shape[1] == 2 else (nodes[:, 1:2], nodes[:, ::2])


def separations(nodes: Integers, positions: Floats) -> Floats:
    """The arms of bonds or angles, before any box vector is added."""
    near, far = arm_ends(nodes)
    return positions[far] - positions[near]


def arm_images(nodes: Integers, positions: Floats, box: Floats) -> Integers:
    """The `images` with which bonds or angles join the nearest images of their nodes."""
    arms = separations(nodes, positions)
    return nearest_images(arms.reshape(-1, len(box)), box).reshape(arms.shape)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The interaction of all nodes within a cut-off of each other.

    types          (nodes,), from 0
    coefficients   (types, types, those of the style), symmetric and already mixed
    shift          whether reported energies are shifted to 0 at the cut-off
    special_bonds  the weights of pairs that are one, two and three bonds apart
    topology       (bonds, 2), every bond that counts for this, whether or not it has a force
    """

    style: Style
    types: Integers
    coefficients: Floats
    shift: bool
    special_bonds: tuple[float, float, float]
    topology: Integers

    @cached_property
    def cutoffs(self) -> Floats:
        """(types, types). 0 where there is no force."""
        return np.where(self.style.acts(self.coefficients), self.coefficients[..., -1], 0.0)

    @cached_property
    def special(self) -> tuple[Integers, Floats]:
        """The pairs whose weight is not 1, in order and lower node first; and those weights."""
        from scipy.sparse import coo_array, eye_array, triu

        nodes = len(self.types)
        bonds = coo_array((np.ones(len(self.topology)), tuple(self.topology.T)), (nodes, nodes))
        reached = eye_array(nodes, dtype=bool, format="csr")
        step = (bonds + bonds.T).astype(bool) + reached
        keys, weights = [np.empty(0, np.int64)], [np.empty(0)]
        for apart, weight in enumerate(self.special_bonds):
            if set(self.special_bonds[apart:]) == {1}:
                break
            reached, before = reached @ step, reached
            if weight != 1:
                new = triu(reached > before, format="coo")
                keys.append(new.row.astype(np.int64) * nodes + new.col)
                weights.append(np.full(new.nnz, float(weight)))
        order = np.argsort(np.concatenate(keys))
        ends = np.column_stack(np.divmod(np.concatenate(keys)[order], nodes))
        return ends, np.concatenate(weights)[order]

    def weights(self, ends: Integers) -> Floats:
        """Of any pairs, lower node first."""
        special, weights = self.special
        if not len(special):
            return np.ones(len(ends))
        known, asked = (each[:, 0] * len(self.types) + each[:, 1] for each in (special, ends))
        place = np.searchsorted(known, asked).clip(max=len(known) - 1)
        return np.where(known[place] == asked, weights[place], 1.0)
