"""The stress after a sudden step of the strain gives G(t)."""

from mpi_shear.arrays import Floats, Integers
from mpi_shear.estimators import exact, response, spectra
from mpi_shear.estimators.findings import Findings
from mpi_shear.kernels.columns import STRESS
from mpi_shear.kernels.stage import Stage
from mpi_shear.protocols.response import Response
from mpi_shear.reference import Reference
from mpi_shear.statistics.accumulators import Sum
from mpi_shear.statistics.grids import lags_up_to
from mpi_shear.statistics.history import Levels
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.response_sums import StepResponse
from mpi_shear.study import StatePoint


class StepStrain(Response):
    name, label, measures = "step_strain", "step strain", ("G",)

    def perturbed(
        self, stage: Stage, point: StatePoint, rows: Integers, start: int
    ) -> tuple[Stage, Floats | None]:
        return stage, self.signed_amplitudes(rows)

    def sums(self, point: StatePoint) -> list[Sum]:
        return [StepResponse(STRESS, self.amplitude), Levels()]

    def response(self, known: Findings, reference: Reference) -> Estimates:
        return response.relaxation(known.point, known.pool, reference)

    def theory(self, known: Findings, reference: Reference, samples: int) -> Estimates:
        time = lags_up_to(samples - 1) * known.point.sample_interval
        omega = spectra.supported_frequencies(time)
        found = exact.relaxation(known.point, reference, time)
        found |= exact.spectrum(known.point, reference, omega)
        return exact.as_datasets(found, time=time, omega=omega)

    def needed_duration(self, findings: Findings, slowest: float) -> float:
        """G_eq is read from the lags after the relaxation."""
        return 2 * super().needed_duration(findings, slowest)


PROTOCOL = StepStrain()
