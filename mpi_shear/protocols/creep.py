"""The strain after a sudden step of the barostat's stress gives J(t)."""

from collections.abc import Iterator

from mpi_shear.arrays import Floats, Integers
from mpi_shear.estimators import exact, response
from mpi_shear.estimators.findings import Findings
from mpi_shear.job import Job
from mpi_shear.kernels.columns import STRAIN
from mpi_shear.kernels.stage import Stage
from mpi_shear.protocols.response import Response
from mpi_shear.reference import Reference
from mpi_shear.statistics.accumulators import Sum
from mpi_shear.statistics.grids import lags_up_to
from mpi_shear.statistics.history import Levels
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.response_sums import StepResponse
from mpi_shear.study import StatePoint


class Creep(Response):
    name, label, measures = "creep", "creep", ("J",)
    has_barostat, default_lambda = True, 0.0

    def refusals(self, job: Job) -> Iterator[str]:
        if any(value != 0 for value in self.lambdas_of(job)):
            yield 'protocol "creep" imposes the stress: set ensemble.lambda = 0'
        yield from super().refusals(job)

    def default_amplitude(self, reference: Reference, modulus: float, beta_volume: float) -> float:
        return reference.default_amplitudes(modulus, beta_volume)[1]

    def imposed_strain(self, modulus: float) -> float:
        return self.amplitude / modulus

    def perturbed(
        self, stage: Stage, point: StatePoint, rows: Integers, start: int
    ) -> tuple[Stage, Floats | None]:
        stress = stage.barostat.stress + self.signed_amplitudes(rows)
        return stage._replace(barostat=stage.barostat._replace(stress=stress)), None

    def sums(self, point: StatePoint) -> list[Sum]:
        return [StepResponse(STRAIN, self.amplitude), Levels()]

    def response(self, known: Findings, reference: Reference) -> Estimates:
        return response.compliance(known.point, known.pool.replicas())

    def theory(self, known: Findings, reference: Reference, samples: int) -> Estimates:
        time = lags_up_to(samples - 1) * known.point.sample_interval
        return exact.as_datasets(exact.compliance(known.point, reference, time), time=time)


PROTOCOL = Creep()
