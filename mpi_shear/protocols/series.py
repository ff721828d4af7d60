"""Another program's stress series, each of which is one replica."""

from dataclasses import dataclass

from mpi_shear.checks import stationarity, strain
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.stationarity import means_differ
from mpi_shear.protocols.equilibrium import Equilibrium


@dataclass(frozen=True)
class SeriesProtocol(Equilibrium):
    viscosity_factor: float = 1.0  # from modulus times time to the unit of viscosity

    name, of_series = "series", True
    checks = (strain.moving_strain, stationarity.unlike_files, *Equilibrium.checks)

    def is_frozen(self, known: Findings) -> bool:
        """Files whose mean stresses differ are a quenched ensemble of unrecorded strains."""
        point = known.point
        return not point.strain_moves and (point.strain_varies or means_differ(known.pool))


PROTOCOL = SeriesProtocol()
