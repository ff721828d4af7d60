"""The second order of a ground state's non-affine motion, x + e w + e^2 v / 2.

Adding v to a path adds -v . f to U'', where f are the forces. The mean of that is 0 for any v. With
the right one it cancels the part of U'' that is linear in the thermal motion: most of its noise.
"""

from dataclasses import replace

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.bends import bends_of
from mpi_shear.model.energy import from_arms, on_nodes
from mpi_shear.model.links import links_of
from mpi_shear.model.paths import strain_of
from mpi_shear.model.stiffness import struts_of
from mpi_shear.model.system import System
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.theory.linear_solver import LinearSolver

# An error in v only leaves some noise, so these are loose.
_STRETCH = 3e-3  # the largest relative motion in the finite differences
_SHIFT, _TOLERANCE, _MOST_STEPS = 1e-7, 1e-4, 2000


def second_order_field(ground: GroundState, solver: LinearSolver) -> Floats:
    """v, or zeros where free modes would make it far larger than any motion that it stands for."""
    system, field = ground.network, ground.nonaffine
    strain, struts = strain_of(ground.plane, system.dimension), struts_of(system)
    swings = np.linalg.norm(np.diff(field[struts.ends], axis=1)[:, 0], axis=1)
    step = _STRETCH / (1 + (swings / np.maximum(struts.length, system.spacing / 2)).max())
    before, here, after = (_gradient(system, e * strain, e * field) for e in (-step, 0.0, step))
    force = (2 * here - before - after).ravel() / step**2
    tolerance = _TOLERANCE * solver.norm(force)
    v = solver.solve(force, shift=_SHIFT, tolerance=tolerance, steps=_MOST_STEPS).x
    is_free = not v @ (solver.hessian @ v) > _SHIFT * v @ (solver.diagonal * v)
    return np.zeros_like(field) if is_free else v.reshape(field.shape)


def _gradient(system: System, strain: Floats, field: Floats) -> Floats:
    """Of the energy, some way along a path. Pairs keep their partners, so that no force jumps."""
    total, matrix = np.zeros_like(field), np.eye(len(strain)) + strain.T
    for links in links_of(system):
        first, second = links.ends.T
        moved = replace(links, vectors=links.vectors @ matrix + field[second] - field[first])
        total += on_nodes(system, first, second, moved.transverse[:, None] * moved.vectors)
    for bends in bends_of(system.moved(system.positions @ matrix + field, system.box @ matrix)):
        total += from_arms(system, bends, bends.gradient)
    return total
