"""What holds the temperature once the replicas have equilibrated, which is always by Langevin's.

kernels/beads/thermostat.py has the step of each.
"""

from typing import NamedTuple

from mpi_shear.kernels.stage import LANGEVIN, NONE, RESCALING


class Thermostat(NamedTuple):
    code: int  # by which the kernels know it
    keeps_momentum: bool
    keeps_energy: bool = False


THERMOSTATS = {
    "langevin": Thermostat(LANGEVIN, keeps_momentum=False),
    "rescaling": Thermostat(RESCALING, keeps_momentum=True),
    "none": Thermostat(NONE, keeps_momentum=True, keeps_energy=True),
    "dpd": Thermostat(NONE, keeps_momentum=True),  # the pair forces of a LAMMPS script do it
}
