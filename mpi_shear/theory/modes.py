"""The vibrations that a strain excites, as a Gauss quadrature of their spectrum.

With omega_k^2 and e_k the eigenpairs of the mass-weighted Hessian and c_k = xi . e_k / sqrt(V),

    sum_k (c_k^2 / omega_k^2) f(omega_k)  ~  sum(weight * f(omega))

n Lanczos steps from xi make this exact for polynomials in omega up to degree 4 n.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.energy import strain_coupling
from mpi_shear.model.stiffness import hessian
from mpi_shear.model.system import System

STEPS = 400
MOST_STEPS = 3200  # the quadrature takes memory as the square of this
RESOLVED = 1e-3


@dataclass(frozen=True, eq=False)
class Modes:
    """Rising frequencies, and the part of mu_A - G_eq that relaxes at each.

    `unresolved` is the share of that sum in modes too soft to tell apart, which the lowest
    frequency stands for.
    """

    omega: Floats
    weight: Floats
    unresolved: float = 0.0


def excited_modes(network: System, plane: str, total: float, steps: int = STEPS) -> Modes:
    """A quadrature of at least `steps` Lanczos steps whose weights sum to `total`, mu_A - G_eq."""
    matrix = hessian(network, mass_weighted=True)
    coupling = (
        strain_coupling(network, plane) / np.sqrt(network.inertia * network.stress_volume)[:, None]
    )
    while True:
        squares, strength = _spectrum(matrix, coupling.ravel(), steps)
        # Zero modes turn up with rounding errors for both their frequency and their coupling.
        real = (squares > 1e-13 * squares[-1]) & (strength > 1e-13 * total * squares)
        real &= strength > 1e-18 * strength.sum()
        squares, weight = squares[real], strength[real] / squares[real]
        missing = 1 - weight.sum() / total
        if missing < RESOLVED or steps >= min(MOST_STEPS, coupling.size):
            break
        steps = min(2 * steps, MOST_STEPS)
    if missing > 1e-6:
        # Lanczos finds soft modes last. Softening the lowest at fixed c^2 keeps tau_A exact.
        squares[0] *= weight[0] / (weight[0] + missing * total)
        weight[0] += missing * total
    return Modes(np.sqrt(squares), weight * (total / weight.sum()), max(float(missing), 0.0))


def highest_frequency(network: System) -> float:
    """omega_max over all modes, whether or not a strain excites them."""
    start = np.random.default_rng(0).standard_normal(network.positions.size)
    squares, _ = gauss_quadrature(hessian(network, mass_weighted=True), start, 120)
    return float(np.sqrt(max(squares[-1], 0.0)))


def gauss_quadrature(matrix: Any, start: Floats, steps: int) -> tuple[Floats, Floats]:
    """Nodes and weights for start . f(matrix) start, by the Lanczos recurrence.

    Lost orthogonality only splits a weight among copies of its node, so no basis is kept.
    """
    from scipy.linalg import eigh_tridiagonal

    norm = float(np.linalg.norm(start))
    vector, previous = start / norm, np.zeros_like(start)
    diagonal: list[float] = []
    beside = [0.0]
    for _ in range(steps):
        following = matrix @ vector - beside[-1] * previous
        diagonal.append(float(vector @ following))
        following -= diagonal[-1] * vector
        beside.append(float(np.sqrt(following @ following)))
        if beside[-1] <= 1e-13 * abs(diagonal[0]):
            break
        previous, vector = vector, following / beside[-1]
    try:
        nodes, vectors = eigh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
    except np.linalg.LinAlgError:  # older SciPy's method can fail on eigenvalues that repeat
        nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return nodes, (norm * vectors[0]) ** 2


def _spectrum(matrix: Any, start: Floats, steps: int) -> tuple[Floats, Floats]:
    if len(start) > steps:
        return gauss_quadrature(matrix, start, steps)
    squares, vectors = np.linalg.eigh(matrix.toarray())
    return squares, (start @ vectors) ** 2
