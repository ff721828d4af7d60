"""What the protocols that sample equilibrium fluctuations share."""

from dataclasses import replace
from typing import ClassVar

from mpi_shear.checks import (
    Check,
    averaging,
    elasticity,
    length,
    moduli,
    plateau,
    stationarity,
    strain,
    thermostat,
    viscosity,
)
from mpi_shear.estimators import bulk, exact, spectra
from mpi_shear.estimators.elasticity import path_estimates, with_best_modulus
from mpi_shear.estimators.equilibrium import equilibrium_estimates, estimator_of
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.viscosity import is_solid, viscosity_of
from mpi_shear.job import Job
from mpi_shear.model.units import SECONDS
from mpi_shear.protocols.base import Protocol
from mpi_shear.reference import Reference
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Sum
from mpi_shear.statistics.derivative_sums import Derivatives
from mpi_shear.statistics.fluctuation_sums import (
    Averages,
    Histogram,
    Lagged,
    Observations,
    Windowed,
)
from mpi_shear.statistics.grids import bin_centres, lags_up_to, longest_lag, windows_up_to
from mpi_shear.statistics.history import Levels
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import Conditions, StatePoint


class Equilibrium(Protocol):
    of_series: ClassVar[bool] = False  # whether its samples are another program's
    # Those that make the numbers worthless come first.
    checks: ClassVar[tuple[Check, ...]] = (
        thermostat.conservation,
        stationarity.changing_state,
        moduli.unstable_state,
        stationarity.parted_replicas,
        plateau.false_liquid,
        plateau.long_step,
        moduli.negative_modulus,
        stationarity.drift,
        length.length,
        strain.unfilled_ensemble,
        thermostat.temperature,
        moduli.anharmonicity,
        moduli.missed_pressure,
        moduli.unlike_planes,
        elasticity.mapped_modulus,
        viscosity.reliability,
        elasticity.tensor,
        strain.few_strains,
        moduli.hidden_tail,
        strain.barostat_effects,
        moduli.pole,
        moduli.missing_affine,
        moduli.missed_volume,
        thermostat.limits,
        averaging.long_lags,
    )

    def completed(self, point: StatePoint, job: Job, conditions: Conditions) -> StatePoint:
        return replace(point, G_from_correlation=job.ensemble.liquid)

    def sums(self, point: StatePoint) -> list[Sum]:
        return [
            Averages(point.channels),
            Lagged(point.channels, point.strain_moves),
            Windowed(point.channels),
            Histogram(point.channels, point.strain_spread),
            Observations(point.channels, are_made=not self.of_series),
            *([] if self.of_series else [Levels()]),
            *([Derivatives(point.paths)] if point.paths else []),
        ]

    def is_frozen(self, known: Findings) -> bool:
        """Whether each replica keeps a mean stress of its own."""
        point = known.point
        # Without a thermostat, each replica's energy sets its pressure.
        is_isolated = point.dynamics.keeps_energy and point.deformation == "volume"
        return is_isolated or (point.strain_varies and not point.strain_moves)

    def estimate(self, known: Findings) -> Findings:
        point, pool, reference, job = known.point, known.pool, known.reference, known.job
        if not (prepared := estimator_of(point, pool, of_series=self.of_series)):
            return known
        (estimator, units), frozen = prepared, self.is_frozen(known)

        def fluctuations(at: StatePoint) -> bulk.Estimated:
            own = replace(estimator, point=at)
            return equilibrium_estimates(own, units, pool, reference, frozen=frozen)

        if reference and point.deformation == "volume":
            found, how = bulk.at_mean_volume(fluctuations, point, reference)
        else:
            found, how = fluctuations(point)
        integral = None
        # Without theta, each replica keeps a mean stress of its own, and the integral has no end.
        if "theta_tau_tau" in found and not (point.strain_varies or point.strain_moves):
            solid = not (job and job.ensemble.liquid) and is_solid(found, reference)
            seconds = SECONDS.get(known.time_unit, 1.0)
            integral = viscosity_of(
                estimator, units, pool.lengths, reference, seconds=seconds, of_solid=solid
            )
            found |= integral.datasets() if integral else {}
        if reference and point.paths:
            found, how = with_best_modulus(
                found | path_estimates(point, pool.paths, reference), how
            )
        return replace(known, found=found, how=how, viscosity=integral)

    def theory(self, known: Findings, reference: Reference, samples: int) -> Estimates:
        assert known.job
        point = known.point
        longest = longest_lag(samples, blocks=known.job.run.replicas < FEW_REPLICAS)
        time = lags_up_to(longest) * point.sample_interval
        window = windows_up_to(longest) * point.sample_interval
        axes = {"time": time, "window": window, "omega": spectra.supported_frequencies(time)}
        found = exact.fluctuations(
            point, reference, time, window, SECONDS.get(known.time_unit, 1.0)
        )
        found |= exact.spectrum(point, reference, axes["omega"])
        if point.strain_spread:
            axes["strain_bin"] = (point.expected_strain or 0.0) + bin_centres(point.strain_spread)
            found |= exact.histogram(point, reference, axes["strain_bin"])
        if not point.strain_moves:
            found |= exact.modulus_within(point, reference, samples * point.sample_interval)
        if point.G_from_correlation:  # as in a run, the plateau is added later
            found["G"], found["G_storage"] = found["C_tau_tau"], found["G_storage"] - found["G_eq"]
        found = exact.as_datasets(found, **axes)
        is_volume = point.deformation == "volume"
        return bulk.with_mean_volume(found, point, reference) if is_volume else found

    def needed_duration(self, findings: Findings, slowest: float) -> float:
        """The errors need enough independent stretches too."""
        return max(super().needed_duration(findings, slowest), 16 * slowest / findings.pool.rows)
