"""The clusters that bonds and angles hold together, and their shapes."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.system import System
from mpi_shear.model.terms import arm_ends


class Molecules:
    """Shapes are built along one spanning tree, so those of a run can be compared.

    labels       the number of each node's molecule
    spans_box    whether any molecule is joined to its own periodic image
    are_free     whether there are molecules, and none of them spans the box
    bond_length  the median over the bonds and the arms of the angles
    """

    def __init__(self, system: System) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        nodes = system.nodes
        ends = [np.broadcast_arrays(*arm_ends(t.nodes)) for t in system.joints]
        self._near, self._far = (
            np.concatenate([np.empty(0, np.int64), *(pair[side].ravel() for pair in ends)])
            for side in (0, 1)
        )
        links = coo_array((np.ones(len(self._near)), (self._near, self._far)), (nodes, nodes))
        _, self.labels = connected_components(links, directed=False)
        # One more node, joined to the first of each molecule, makes them one tree.
        firsts = np.unique(self.labels, return_index=True)[1]
        near, far = np.append(self._near, np.full(len(firsts), nodes)), np.append(self._far, firsts)
        whole = coo_array((np.ones(len(near)), (near, far)), (nodes + 1, nodes + 1))
        self._parent = breadth_first_order(whole.tocsr(), nodes, directed=False)[1]
        self._parent[nodes] = nodes

        arms, shape = _arms(system), self.shapes(system)
        gaps = abs(shape[self._far] - shape[self._near] - arms).max(initial=0.0)
        self.spans_box = bool(gaps > 1e-6 * abs(system.box).max())
        self.are_free = len(arms) > 0 and not self.spans_box
        self.bond_length = float(np.median(np.linalg.norm(arms, axis=1))) if len(arms) else 0.0

    def shapes(self, system: System) -> Floats:
        """Each node's place, unwrapped, from the centre of its molecule."""
        arms, parent = _arms(system), self._parent
        places = np.zeros((len(parent), system.dimension))
        for child, other, sign in ((self._far, self._near, 1), (self._near, self._far, -1)):
            in_tree = parent[child] == other
            places[child[in_tree]] = sign * arms[in_tree]
        while (parent != parent[-1]).any():  # each pass doubles the stretch of the path summed
            places, parent = places + places[parent], parent[parent]
        places, sizes = places[:-1], np.bincount(self.labels)
        centres = np.column_stack([np.bincount(self.labels, x) / sizes for x in places.T])
        return places - centres[self.labels]


def _arms(system: System) -> Floats:
    terms = system.joints
    arms = [term.arms(system.positions, system.box).reshape(-1, system.dimension) for term in terms]
    return np.concatenate([np.empty((0, system.dimension)), *arms])
