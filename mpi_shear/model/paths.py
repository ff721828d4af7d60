"""Paths of deformation x -> x + e (E x + w), with E a strain and w any fixed field on the nodes.

In fractions of the box, w only shifts each node. It therefore changes no free energy, and at any
temperature the second derivative of that along two paths is <U_ab> - beta Cov(U_a, U_b). With the
ground state's non-affine field for w, U_a has no harmonic part and hardly fluctuates.
"""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.bends import bends_of
from mpi_shear.model.box import DILATION, plane_axes
from mpi_shear.model.energy import from_arms, on_nodes
from mpi_shear.model.links import links_of
from mpi_shear.model.system import System

VOIGT = {2: ("xx", "yy", "xy"), 3: ("xx", "yy", "zz", "yz", "xz", "xy")}


class Paths(NamedTuple):
    strains: Floats  # (paths, dimension, dimension)
    fields: Floats  # (paths, nodes, dimension)
    curves: Floats  # likewise, for the first few paths: v, which adds e^2 v / 2 to the motion

    def turned(self, axes: list[int]) -> "Paths":
        """With the axes in another order."""
        return Paths(self.strains[:, axes][:, :, axes], *(each[..., axes] for each in self[1:]))


def strain_of(plane: str, dimension: int) -> Floats:
    """E for a unit of simple shear, or of dV / V."""
    if plane == DILATION:
        return np.eye(dimension) / dimension
    strain = np.zeros((dimension, dimension))
    strain[plane_axes(plane, dimension)] = 1.0
    return strain


def voigt_strains(dimension: int) -> Floats:
    """A unit of each. Those off the diagonal are engineering strains, twice the tensor's entry."""
    strains = np.zeros((len(VOIGT[dimension]), dimension, dimension))
    for strain, name in zip(strains, VOIGT[dimension], strict=True):
        strain[tuple(map("xyz".index, name))] = 1.0
    return (strains + strains.mT) / 2


def affine_response(system: System, strains: Floats) -> tuple[Floats, Floats, Floats]:
    """With w = 0: U_a and U_ab over the volume, and each path's change of the energy gradient."""
    first, second = np.zeros(len(strains)), np.zeros((len(strains),) * 2)
    coupling = np.zeros((len(strains), *system.positions.shape))
    for links in links_of(system):
        n, r, g = links.direction, links.vectors, links.transverse[:, None]
        first += np.einsum("aij,ij->a", strains, (g * r).T @ r)
        for index, strain in enumerate(strains):
            motion = r @ strain.T
            push = (links.axial * (n * motion).sum(axis=1))[:, None] * n + g * motion
            second[index] += np.einsum("aij,ij->a", strains, push.T @ r)
            coupling[index] += on_nodes(system, links.ends[:, 0], links.ends[:, 1], push)
    for bends in bends_of(system):
        arms, hessian = bends.arms, bends.hessian()
        first += np.einsum("aij,nki,nkj->a", strains, bends.gradient, arms)
        for index, strain in enumerate(strains):
            push = (hessian @ (arms @ strain.T).reshape(len(arms), -1, 1)).reshape(arms.shape)
            second[index] += np.einsum("aij,nki,nkj->a", strains, push, arms)
            coupling[index] += from_arms(system, bends, push)
    return first / system.stress_volume, second / system.stress_volume, coupling
