"""Which engine runs a system."""

from functools import lru_cache

from mpi_shear.dynamics.engine import Engine
from mpi_shear.errors import InputError
from mpi_shear.model.network import Network
from mpi_shear.model.scripted import Scripted
from mpi_shear.model.system import System
from mpi_shear.study import Study


@lru_cache(maxsize=2)
def engine_for(system: System, precision: str = "mixed") -> Engine:
    if isinstance(system, Network):
        from mpi_shear.dynamics.springs.engine import SpringEngine

        return SpringEngine(system, precision)
    if isinstance(system, Scripted):
        from mpi_shear.dynamics.lammps.engine import LammpsEngine

        return LammpsEngine(system, precision)
    from mpi_shear.dynamics.beads.engine import BeadEngine

    return BeadEngine(system, precision)


def require_runnable(system: System) -> None:
    if obstacle := engine_for(system).obstacle():
        raise InputError(obstacle)


def engine_of(study: Study, reference: int | None = 0) -> Engine:
    system = study.references[reference or 0].system
    return engine_for(system, study.job.dynamics.precision)
