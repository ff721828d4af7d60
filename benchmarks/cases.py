"""The systems that the benchmarks run, and their conditions."""

from pathlib import Path
from typing import NamedTuple

from mpi_shear import read_network
from mpi_shear.model.system import System

NETWORKS = Path(__file__).parents[1] / "networks"


class Bath(NamedTuple):
    temperature: float
    friction: float
    timestep: float


COLD = Bath(0.001, 1.0, 0.01)


class Material(NamedTuple):
    """Beads in networks/, with the skins among which LAMMPS's best lies."""

    name: str
    bath: Bath
    skins: tuple[float, ...]

    @property
    def force_field(self) -> Path:
        return NETWORKS / f"{self.name}.in"

    def data(self, beads: int) -> Path:
        return NETWORKS / f"{self.name}{beads}.data.gz"

    def system(self, beads: int) -> System:
        return read_network(self.data(beads), force_field=self.force_field)


RUBBER = Material("rubber", Bath(1.0, 0.5, 0.01), (0.5, 0.7, 0.9, 1.15))
GLASS = Material("kob_andersen", Bath(0.3, 0.5, 0.005), (0.1, 0.15, 0.22, 0.3))
