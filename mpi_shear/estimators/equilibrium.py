"""Estimates from equilibrium fluctuations, about the means of the whole ensemble."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.datasets import PAIRS, record_of
from mpi_shear.estimators import time_scales
from mpi_shear.estimators.decay import Decay, Transform, decay_of
from mpi_shear.estimators.moduli import defined_quantities, is_near_pole, moduli, window_average
from mpi_shear.estimators.stationarity import CORRELATED, block_correlation
from mpi_shear.kernels import columns
from mpi_shear.reference import Reference
from mpi_shear.statistics.fluctuation_sums import FIRST, MEANS, SECOND
from mpi_shear.statistics.grids import (
    BINS_PER_SPREAD,
    bin_centres,
    lags_up_to,
    longest_lag,
    windows_up_to,
)
from mpi_shear.statistics.jackknife import Estimates, Sums, Units, jackknife
from mpi_shear.statistics.pool import Pool
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.study import StatePoint

# Fewer frozen strains than this have no scatter that the jackknife could put an error on.
FEWEST_STRAINS = 3
# Where a slow tail ties time blocks together, each error is the larger of theirs and that of these.
_LONG_BLOCKS = 4


def estimator_of(
    point: StatePoint, pool: Pool, *, of_series: bool
) -> "tuple[Estimator, Units] | None":
    """With the units of its jackknife. None while there are too few samples."""
    blocks = pool.blocks()
    units = blocks or pool.replicas()
    if len(units) < 2:
        return None
    longest = longest_lag(sorted(pool.lengths)[-1 if blocks else -2], blocks=bool(blocks))
    if longest < 2:
        return None
    grids = lags_up_to(longest), windows_up_to(longest), _well_filled(units)
    return Estimator(point, pool.shift, *grids, of_series), units


def equilibrium_estimates(
    estimator: "Estimator", units: Units, pool: Pool, reference: Reference | None, *, frozen: bool
) -> tuple[Estimates, dict[str, Any]]:
    """The datasets of a state point, and attributes that say how they were found."""
    point, in_blocks = estimator.point, "between" not in units.sums
    lags = Smoothing.of(pool, estimator.lags, point.sample_interval)
    decay = decay_of(point, reference, lags, units, estimator.fluctuations, frozen=frozen)
    estimator = replace(estimator, decay=decay, frozen=frozen)
    found = jackknife(units, estimator)

    if in_blocks and frozen:
        found = {name: v for name, v in found.items() if not _is_across_replicas(name)}
        if len(replicas := pool.replicas()) >= FEWEST_STRAINS:
            by_replica = jackknife(replicas, replace(estimator, bins=_well_filled(replicas)))
            found |= {name: v for name, v in by_replica.items() if _is_across_replicas(name)}
    found |= estimator.axes(found)
    chosen = _best_modulus(point, found, frozen)
    how: dict[str, Any] = {"outlasts_lags": True} if decay.outlasts_lags else {}
    if decay.decay_time and reference:
        how["decay_time"] = decay.decay_time
    if in_blocks:
        how["errors_from"] = "time blocks"
    if in_blocks and not frozen:
        slowest = pool.histories.of_column(columns.STRAIN if point.strain_moves else columns.STRESS)
        how["block_correlation"] = block_correlation(slowest)
        long = pool.blocks(_LONG_BLOCKS) if how["block_correlation"] > CORRELATED else None
        # A replica keeps its energy without a thermostat, and a solid's modes keep theirs for long.
        is_solid = reference is not None and reference.G_eq > 0
        if pool.rows > 1 and (
            point.dynamics.keeps_energy or (point.dynamics.keeps_momentum and is_solid)
        ):
            long = pool.blocks(pool.rows)
        if long:
            wider = jackknife(long, estimator)
            errors = (name for name in found if name.endswith("_err") and name in wider)
            found |= {name: np.maximum(found[name], wider[name]) for name in errors}
    if "G_within" in found:
        lengths = np.array(pool.lengths)
        how["G_within_time"] = (
            float(np.average(lengths - 1, weights=lengths)) * point.sample_interval
        )
    if "theta_tau_tau" in found:
        how["integrals_until"] = min(decay.memory, estimator.time[-1] / 1.5)
    if chosen:
        how["G_eq_estimator"] = chosen
        last = -1 if chosen.startswith("Gbar") else ()
        found["G_eq"], found["G_eq_err"] = found[chosen][last], found[f"{chosen}_err"][last]
    return found, how


def _is_across_replicas(name: str) -> bool:
    return record_of(name.removesuffix("_err")).across_replicas


def _well_filled(units: Units) -> Integers:
    """The inner bins of the histogram that enough units reach for a mean stress with an error."""
    visitors = (units.sums["histogram"][:, 0, 0] > 0).sum(axis=0)
    return np.flatnonzero(visitors[1:-1] >= 2) + 1


def _best_modulus(point: StatePoint, found: Estimates, frozen: bool) -> str | None:
    candidates = ["G_gamma_tau"]
    held = (point.lambda_ or 0.0) >= 0.5 and not is_near_pole(point, found)
    if held or not (point.strain_varies or frozen):
        candidates.append("G_tau_tau")
    defined = [name for name in candidates if name in found]
    if frozen and "G_gamma_tau" not in found:
        return "Gbar_tau_tau" if "Gbar_tau_tau" in found else None
    return min(defined, key=lambda name: float(found[f"{name}_err"]), default=None)


@dataclass(frozen=True)
class Estimator:
    point: StatePoint
    shift: Floats
    lags: Integers
    windows: Integers
    bins: Integers
    of_series: bool  # of another program, and not of our run
    decay: Decay | None = None
    frozen: bool = False  # whether each replica keeps a mean stress of its own

    @property
    def time(self) -> Floats:
        return self.lags * self.point.sample_interval

    @property
    def window(self) -> Floats:
        return self.windows * self.point.sample_interval

    def axes(self, found: Estimates) -> Estimates:
        axes = {"time": self.time, "window": self.window}
        if "strain_density" in found:
            axes["strain_bin"] = self.shift[0, 0] + bin_centres(self.point.strain_spread or 1.0)
        if self.decay and self.decay.transform and "G_storage" in found:
            axes["omega"] = self.decay.transform.omega
        return axes

    def __call__(self, sums: Sums) -> Estimates:
        assert self.decay
        point, time = self.point, self.time
        found = self.fluctuations(sums) | self._histogram(sums)
        found |= moduli(point, found)
        if point.G_from_correlation:
            found["G"] = found["C_tau_tau"]
        for pair in PAIRS:
            if f"g_{pair}" in found:
                found[f"mubar_{pair}_integrated"] = window_average(
                    time, found[f"g_{pair}"], self.window
                )
            if f"C_{pair}" in found and not self.frozen:
                area = time_scales.integral(time, found[f"C_{pair}"], self.decay.memory)
                found[f"theta_{pair}"] = area / self._kept_share(sums) / found[f"mu_{pair}"]

        if point.strain_moves:
            found |= time_scales.diffusion(time, found)
            if point.moves:
                found["eta"] = point.largest_move * np.sqrt(
                    point.beta_volume / found["mu_gamma_gamma"]
                )
            if "J" in found and point.strain_time:
                found |= time_scales.kelvin_voigt(time, found["J"], point.strain_time)
        else:
            plateau = self._plateau(found)
            found |= time_scales.affine_time(time, found["g_tau_tau"], plateau)
        if self.decay.transform and "G" in found:
            found |= self._spectrum(self.decay.transform, found)
        return found

    def fluctuations(self, sums: Sums) -> Estimates:
        """Each channel about its own mean, and then averaged over the channels."""
        point, averages = self.point, sums["averages"]
        mean = averages[..., MEANS] / averages[..., [columns.COUNT]]
        lagged = sums["lagged"][..., : len(self.lags)]
        count = 2 * lagged[:, :, :1]
        ends, centre = lagged[:, :, 1:3] / count, mean[..., None]
        C = (
            lagged[:, :, 3:6] / count
            - centre[:, :, FIRST] * (ends - centre)[:, :, SECOND]
            - ends[:, :, FIRST] * centre[:, :, SECOND]
        )
        if self._corrects_variance(sums):
            C += _variance_of_mean(sums, mean)[..., None]
        windowed = sums["windowed"][..., : len(self.windows)]
        g, mubar = lagged[:, :, 6:] / count, windowed[:, :, 1:] / windowed[:, :, :1]
        scaled = (point.beta_volume * values.mean(axis=1) for values in (C[..., 0], C, g, mubar))
        found = defined_quantities(point, *scaled)

        found["mean_stress"] = (mean + self.shift)[..., 1].mean(axis=1)
        if point.strain_varies:
            found["mean_strain"] = (mean + self.shift)[:, 0, 0]
        if point.has_affine:
            found |= self._observed(averages)
            if not point.strain_moves:
                variance = (sums["within"] / averages[..., columns.COUNT]).mean(axis=1)
                found["G_within"] = found["mu_A"] - point.beta_volume * variance
            if point.channels > 1:
                found["mu_A_by_channel"] = self._affine(averages)
                found["G_eq_by_channel"] = (
                    self._affine(averages) - point.beta_volume * C[:, :, 2, 0]
                )
        if not self.of_series:
            temperatures = averages[..., columns.TEMPERATURE] / averages[..., columns.OBSERVED]
            found["temperature"] = temperatures.mean(axis=1)
        if (conditions := sums["conditions"][:, 0]).size:
            found["mean_pressure"], found["mean_energy"] = conditions.T[1:] / conditions.T[0]
        if point.strain_moves and point.moves:
            found["acceptance"] = (
                averages[:, 0, columns.ACCEPTED] / averages[:, 0, columns.ATTEMPTED]
            )
        return found

    def _corrects_variance(self, sums: Sums) -> bool:
        """A series keeps the plain estimate, which its owner can check with a line of NumPy."""
        return "between" in sums and not self.of_series

    def _kept_share(self, sums: Sums) -> Floats | float:
        """Of an integral of C. Taking out the sample's own mean lowers C at every lag."""
        if self._corrects_variance(sums):
            return 1.0
        assert self.decay
        reach = time_scales.integral(self.time, np.ones_like(self.time), self.decay.memory)
        sampled = sums["averages"][:, 0, columns.COUNT] * self.point.sample_interval
        return 1 - 2 * reach / sampled

    def _affine(self, averages: Floats) -> Floats:
        affine = averages[..., columns.AFFINE_EXCESS] + averages[..., columns.AFFINE_IDEAL]
        return affine / averages[..., columns.OBSERVED]

    def _observed(self, averages: Floats) -> Estimates:
        found = {"mu_A": self._affine(averages).mean(axis=1)}
        if not self.of_series:
            observed = (averages / averages[..., [columns.OBSERVED]]).mean(axis=1)
            found["mu_A_excess"] = observed[:, columns.AFFINE_EXCESS]
            found["mu_A_ideal"] = observed[:, columns.AFFINE_IDEAL]
            found["mu_tau_tau_ideal"] = (
                self.point.beta_volume * observed[:, columns.IDEAL_STRESS_SQUARED]
            )
            found["mean_stress_ideal"] = observed[:, columns.IDEAL_STRESS]
        return found

    @property
    def _bin_width(self) -> float:
        return (self.point.strain_spread or 1.0) / BINS_PER_SPREAD

    def _histogram(self, sums: Sums) -> Estimates:
        if not self.point.strain_spread:
            return {}
        count, strain, stress = sums["histogram"][:, 0].transpose(1, 0, 2)
        found = {
            "strain_density": count[:, 1:-1] / count.sum(axis=1, keepdims=True) / self._bin_width
        }
        if self.bins.size:
            found["strain_in_bin"] = self.shift[0, 0] + (strain / count)[:, self.bins]
            found["stress_in_bin"] = self.shift[0, 1] + (stress / count)[:, self.bins]
        return found

    def _plateau(self, found: Estimates) -> Floats:
        """Where g_tau_tau levels off at fixed strain: mu_A - G_eq."""
        if not self.frozen:
            return found["mu_tau_tau"]
        assert self.decay
        late = self.time >= min(self.decay.memory, self.time[-1]) / 2
        late &= self.time <= 4 * self.decay.memory
        return found["g_tau_tau"][:, late].mean(axis=1)

    def _spectrum(self, transform: Transform, found: Estimates) -> Estimates:
        if self.point.strain_moves:  # G_eq is not where G ends up once the barostat has acted
            return transform(found["G"], found["G_gamma_tau"])
        if self.point.G_from_correlation:
            return transform(found["G"], np.zeros(len(found["G"])))
        return transform(found["G"], found["mu_A"] - self._plateau(found))


def _variance_of_mean(sums: Sums, mean: Floats) -> Floats:
    """Bessel's correction: what taking the sample's mean for the ensemble's removes from C."""
    total, squares = sums["averages"][..., [columns.COUNT]], sums["between"][..., 3:]
    scatter = sums["between"][..., :3] / total - mean[..., FIRST] * mean[..., SECOND]
    share = squares / total**2
    return np.where(share < 1 - 1e-9, scatter * share / (1 - share), 0.0)
