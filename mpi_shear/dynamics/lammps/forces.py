"""A scripted system's forces, as this process or its team finds them with LAMMPS."""

from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.lammps import session
from mpi_shear.dynamics.lammps.geometry import mapped
from mpi_shear.dynamics.lammps.segments import Course, Frame, Segment
from mpi_shear.model.box import DILATION, PLANES
from mpi_shear.model.paths import strain_of
from mpi_shear.model.scripted import Scripted
from mpi_shear.parallel.teams import team

# mu_A is a difference of stresses, since a mesh or a cut-off makes energies noisy. Pairs that the
# strain takes across a cut-off count with their jump, as they should, but add noise that falls as
# the strain grows. A shear can afford more, as symmetry spares it an error of first order.
SMALL_STRAIN, _SMALL_SHEAR = 1e-4, 1e-3
_STRETCHES = {"xx-yy": (0.5, -0.5, 0.0), "xx+yy-2zz": (12**-0.5, 12**-0.5, -2 * 12**-0.5)}

_loaded: list[object] = []  # what the session holds


def direction_of(channel: str, dimension: int) -> Floats:
    """E, such that the channel's stress is the sum of E times the stress tensor."""
    if channel == DILATION or channel in PLANES:
        return strain_of(channel, dimension)
    return np.diag(_STRETCHES[channel][:dimension])


def small_strain(channel: str) -> float:
    return _SMALL_SHEAR if channel in PLANES else SMALL_STRAIN


def ideal_factor(channel: str, dimension: int) -> int:
    """An atom adds this times m |E v|^2 to V mu_A."""
    return dimension + 2 if channel == DILATION else 1 if channel in PLANES else 2


def frame_of(system: Scripted, velocities: Floats) -> Frame:
    restart = system.recipe.restart if system.recipe.changes_bonds else b""
    return Frame(system.positions, velocities, system.box, 0.0, restart)


def course_of(system: Scripted, segment: Segment) -> Course:
    return _asked(system, "course", segment)


def has_fix(system: Scripted, style: str) -> bool:
    return _asked(system, "has_fix", style)


def stress_slopes(
    system: Scripted, frame: Frame, directions: Floats, strains: Floats
) -> tuple[Floats, Floats]:
    """The stress of the forces, and its derivative along each r -> exp(gamma E) r.

    LAMMPS's box cannot turn, so it is given E's upper triangle, and the turn is taken out here.
    """
    upper = np.triu(directions) + np.tril(directions, -1).mT
    frames, sizes = [frame], strains[:, None, None]
    for step in sizes * upper:
        matrix = (np.eye(len(step)) + step + mapped(step, step) / 2).T
        positions, box = mapped(frame.positions, matrix), mapped(frame.box, matrix)
        frames.append(frame._replace(positions=positions, box=box))
    found = _asked(system, "excesses", frames)
    stress, turns = found[0], upper - directions
    return stress, (found[1:] - stress) / sizes - (turns @ stress - stress @ turns)


def release() -> None:
    """Close this process's instance, ahead of another."""
    _loaded.clear()
    session.close_session()


def _asked(system: Scripted, method: str, *arguments: object) -> Any:
    wanted = [team(), system.recipe.digest, system.arguments]
    if not system.recipe.changes_bonds:  # or else each frame brings its own
        wanted.append(system.recipe.restart)
    known, _loaded[:] = _loaded == wanted, []  # so that a failure leaves nothing loaded
    if not known:
        team().call(session.open_session, system.recipe, system.units, system.arguments)
    found = team().call(session.ask, method, *arguments)
    _loaded[:] = wanted
    return found
