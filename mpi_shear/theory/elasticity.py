"""The elastic tensor: how the Cauchy stress changes with a small symmetric strain.

Under stress that is not the free energy's curvature A along x -> (1 + e) x. The force on a face is
spread over a new area, and so

    d sigma = A : e + (sigma e + e sigma) / 2 - sigma tr e

The tensor is symmetric only where the stress is isotropic. Arrays may have leading axes.
"""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.paths import affine_response, voigt_strains
from mpi_shear.model.system import System
from mpi_shear.theory.ground_state import RIGID, response_to
from mpi_shear.theory.linear_solver import LinearSolver
from mpi_shear.waits import waiting

UNSTABLE = (
    "the elastic tensor is not clearly stiff against every strain: bulk_modulus is Voigt's "
    "average, and the other averages are left out"
)


class Elasticity(NamedTuple):
    """Of a ground state, in Voigt's order."""

    tensor: Floats
    nonaffine: Floats  # (strains, nodes, dimension)

    @property
    def is_stable(self) -> bool:
        return bool(least_stiffness(self.tensor) > RIGID * abs(self.tensor).max())

    def numbers(self) -> dict[str, Floats]:
        averages = isotropic_averages(self.tensor, stable=self.is_stable)
        return {"elastic_tensor": self.tensor} | averages


@waiting("solving for the elastic tensor")
def elasticity_of(ground: System, solver: LinearSolver | None = None) -> Elasticity:
    """`ground` is at a minimum of its energy."""
    strains, solver = voigt_strains(ground.dimension), solver or LinearSolver(ground)
    stress, born, coupling = affine_response(ground, strains)
    responses = [response_to(ground, each, solver) for each in coupling]
    fields = np.array([response.nonaffine for response in responses if response])
    if len(fields) < len(strains):
        raise InputError("the network has no finite linear response to some strains")
    xi, w = coupling.reshape(len(strains), -1), fields.reshape(len(strains), -1)
    # This form is stationary at the solution, so its error is of second order.
    relaxation = (xi @ w.T + w @ xi.T + w @ (solver.hessian @ w.T)) / ground.stress_volume
    return Elasticity(cauchy_tensor(born + relaxation, stress, 0.0), fields)


def cauchy_tensor(curvature: Floats, stress: Floats, ideal_pressure: float) -> Floats:
    """From the excess parts of A and of the stress, in Voigt's order."""
    strains = voigt_strains(_dimension(curvature))
    traces = np.trace(strains, axis1=1, axis2=2)
    sigma = np.einsum("...a,aij->...ij", stress * (2 - traces), strains)
    turning = np.einsum("aij,bjk,...ki->...ab", strains, strains, sigma)
    return curvature + turning + (ideal_pressure * traces - stress)[..., None] * traces


def least_stiffness(tensor: Floats) -> Floats:
    """Against any strain. That of an isotropic solid is mostly 2 G."""
    matrix = _on_unit_strains(tensor)
    return np.linalg.eigvalsh(matrix + matrix.mT)[..., 0] / 2


def isotropic_averages(tensor: Floats, *, stable: bool) -> dict[str, Floats]:
    """Hill's: the means of the bounds of Voigt and Reuss.

    The second inverts the tensor. Unless that is `stable`, there is only Voigt's bulk modulus.
    """
    matrix, d = _on_unit_strains(tensor), _dimension(tensor)
    bulk, shear = _invariants(matrix, d)
    if not stable:
        return {"bulk_modulus": bulk / d}
    soft_bulk, soft_shear = _invariants(np.linalg.inv(matrix), d)
    K, G = (bulk + 1 / soft_bulk) / (2 * d), (shear + 1 / soft_shear) / 4
    poisson = (d * K - 2 * G) / (d * (d - 1) * K + 2 * G)
    young = 2 * G * (1 + poisson)
    return {"bulk_modulus": K, "shear_modulus": G, "young_modulus": young, "poisson_ratio": poisson}


def _dimension(tensor: Floats) -> int:
    return 2 if tensor.shape[-1] == 3 else 3


def _on_unit_strains(tensor: Floats) -> Floats:
    """Mandel's form, whose trace and eigenvalues do not change as the sample is turned."""
    scale = 1 / np.linalg.norm(voigt_strains(_dimension(tensor)), axis=(1, 2))
    return tensor * np.outer(scale, scale)


def _invariants(matrix: Floats, d: int) -> tuple[Floats, Floats]:
    """The response to a dilation, and the mean of those to the shears."""
    dilation = matrix[..., :d, :d].sum(axis=(-2, -1)) / d
    return dilation, (np.trace(matrix, axis1=-2, axis2=-1) - dilation) / (matrix.shape[-1] - 1)
