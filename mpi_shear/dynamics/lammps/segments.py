"""What is asked of LAMMPS for one segment of a copy's course, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.lammps.straining import Straining
from mpi_shear.parallel.teams import SharedFailure


class Stopped(SharedFailure):
    """LAMMPS has stopped on every rank. The message has its own words."""


class Frame(NamedTuple):
    """One copy at one moment. Where bonds change, `restart` is LAMMPS's file that has them."""

    positions: Floats
    velocities: Floats
    box: Floats
    strain: float = 0.0
    restart: bytes = b""


class Segment(NamedTuple):
    """Steps that LAMMPS takes in one go."""

    start: Frame
    steps: int
    clock: int  # LAMMPS's step number at the start. Samples and moves come at multiples.
    sample_steps: int  # 0: no samples
    setup: Sequence[str]  # commands
    fixes: Sequence[str]  # each as "style arguments"
    plane: str
    straining: Straining | None = None
    keeps_excess: bool = False


class Course(NamedTuple):
    """What a segment has given. Tensors are stresses, in the unit of moduli."""

    end: Frame
    strains: Floats  # of the samples after its start, or in a segment of no steps at its start
    stresses: Floats
    excesses: Floats  # without the ideal part, if they are kept
    forces: Floats  # at its end, as are the rest
    energy: float
    temperature: float  # with the momentum's degrees of freedom left out
