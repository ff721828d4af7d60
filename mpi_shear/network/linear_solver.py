"""Conjugate gradients for (H + shift D) x = b, with H the Hessian of a network.

D holds each node's own stiffness, so that `shift` and every tolerance are free of units.
"""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.network.energy import hessian, node_sums, spring_state
from mpi_shear.network.record import Network

NODES_PER_CELL = 12
MOST_CELLS = 4000


class Solution(NamedTuple):
    x: Floats
    converged: bool
    downhill: Floats | None  # a direction of negative curvature, if one ended the search


def spring_strength(network: Network) -> Floats:
    """A positive measure of each spring's stiffness, along it and across it."""
    return np.abs(network.stiffness) + np.abs(spring_state(network).transverse)


def node_stiffness(network: Network) -> Floats:
    """D, shape (nodes,). A loose node gets the mean, which only keeps divisions finite."""
    own = node_sums(network, spring_strength(network)) / network.dimension
    return np.where(own > 0, own, own.mean() or 1.0)


class LinearSolver:
    """Works on flat vectors of length nodes * dimension.

    The preconditioner is 1 / D plus an exact solution for rigid cells of nearby nodes. The cells
    take care of long waves, without which the iterations would grow with the side of the box.
    """

    def __init__(self, network: Network) -> None:
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        self.dimension = network.dimension
        self.diagonal = np.repeat(node_stiffness(network), network.dimension)
        cell = _cells(network)
        cells = cell.max() + 1
        self._spread = (cell[:, None] * self.dimension + np.arange(self.dimension)).ravel()
        # Rigid cells bend far less easily than the material, hence the small factor.
        strength = 0.03 * spring_strength(network)
        links = coo_array((strength, tuple(cell[network.springs.T])), shape=(cells, cells)).tocsc()
        links = links + links.T
        anchor = 1e-7 * np.bincount(cell, self.diagonal[:: self.dimension])
        laplacian = diags_array(links.sum(axis=0) + anchor) - links
        self._coarse = splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A")
        self.hessian = hessian(network)

    def norm(self, force: Floats) -> float:
        """sqrt(b . b / D), the measure of residuals."""
        return float(np.sqrt(force @ (force / self.diagonal)))

    def solve(self, b: Floats, *, shift: float, tolerance: float, steps: int = 50_000) -> Solution:
        """Iterate until the residual's norm is below `tolerance` or the curvature is negative."""
        damping = shift * self.diagonal
        x, direction, residual = np.zeros_like(b), np.zeros_like(b), b.copy()
        previous = 1.0
        for _ in range(steps):
            if self.norm(residual) <= tolerance:
                return Solution(x, True, None)
            guess = self._precondition(residual)
            product = float(residual @ guess)
            direction = guess + product / previous * direction
            response = self.hessian @ direction + damping * direction
            curvature = direction @ response
            if curvature <= 0:
                return Solution(x, False, direction)
            x += product / curvature * direction
            residual -= product / curvature * response
            previous = product
        return Solution(x, False, None)

    def _precondition(self, residual: Floats) -> Floats:
        on_cells = np.bincount(self._spread, residual).reshape(-1, self.dimension)
        # A net force is rounding error, and the weak anchor would magnify it.
        moves = self._coarse.solve(on_cells - on_cells.mean(axis=0))
        return residual / self.diagonal + (moves - moves.mean(axis=0)).ravel()[self._spread]


def _cells(network: Network) -> Integers:
    """The index of each node's cell, in a grid of roughly cubic cells."""
    sides = np.linalg.norm(network.box, axis=1)
    wanted = min(network.nodes / NODES_PER_CELL, MOST_CELLS)
    counts = np.rint(sides * (wanted / sides.prod()) ** (1 / network.dimension))
    counts = counts.clip(1, MOST_CELLS).astype(np.int64)
    index = np.floor(network.positions @ np.linalg.inv(network.box) * counts).astype(np.int64)
    return np.unique(np.ravel_multi_index(tuple(index.T), counts, "wrap"), return_inverse=True)[1]
