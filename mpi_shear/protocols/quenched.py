"""The barostat is off after equilibration, so each replica keeps the strain that it had then."""

from mpi_shear.protocols.equilibrium import Equilibrium


class Quenched(Equilibrium):
    name = "quenched"


PROTOCOL = Quenched()
