"""What a reader of a state point's numbers must be told."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.estimators.bulk import pressure_warnings
from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.moduli import is_near_pole
from mpi_shear.kernels import columns
from mpi_shear.reference import mean_moduli
from mpi_shear.statistics.accumulators import FEW_REPLICAS
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study

# The chance that one test cries wolf on a sound run.
_FALSE_ALARM = 1e-4


def point_notes(point: StatePoint, found: Estimates, how: Mapping[str, Any]) -> list[str]:
    """Limits of the method, which no longer run would lift."""
    notes = []
    if "J" in found:
        assert point.strain_diffusion
        notes.append(
            "J(t) includes the barostat's own friction, 2 / D_gamma_gamma = "
            f"{2 / point.strain_diffusion:.3g}"
        )
    if "errors_from" in how and is_near_pole(point, found):
        notes.append(
            "G_tau_tau and its error mean little here: the noise of mu_A - mu_tau_tau reaches the "
            "pole of its formula, at G_ext. G_eq does not use it"
        )
    if not point.has_affine:
        notes.append(
            "without mu_A, C_tau_tau is G(t) and its integral the viscosity only for a liquid. "
            "For a solid, give --mu-a or a Born column"
        )
    return notes


def point_warnings(study: Study, pool: Pool, found: Estimates, how: Mapping[str, Any]) -> list[str]:
    point = pool.point
    warnings = barostat_warnings(point, found) + _length_warnings(study, pool, found)
    if point.is_response:
        return warnings
    warnings += _drift_warnings(pool)
    if how.get("outlasts_lags"):
        warnings.append(
            f"the {'run' if study.references else 'series'} is too short for its slowest "
            "relaxation: correlations outlast the lags, so integrals are cut short and errors may "
            "be too small"
        )
    if study.references and not study.exact(point):
        warnings += _thermal_warnings(study, point, found, how)
    if "G_eq" in found:
        # The time step shifts a run's mu_A - mu_tau_tau by a part of this share.
        bias = 0.005 * abs(found["mu_A"]) if study.references else 0.0
        if found["G_eq"] < -4 * found["G_eq_err"] - bias:
            remedy = "check --mu-a, --volume, --temperature and --units"
            if study.references:
                remedy = "equilibrate for longer, or lower the time step"
            warnings.append(f"G_eq is negative, which no stable sample allows: {remedy}")
    if point.strain_varies and not point.strain_moves and pool.rows < FEW_REPLICAS:
        fate = "are rough" if "C_tau_tau" in found else "are left out"
        warnings.append(
            f"{pool.rows} quenched strain(s) hardly sample the ensemble, so mu, C and the moduli "
            f"from them {fate}. G(t) is not affected. Use more replicas"
        )
    if point.protocol == "series" and not point.strain_varies and means_differ(pool):
        warnings.append(
            "the files' mean stresses differ by more than their noise, so C_tau_tau levels off "
            "above zero. Are they runs of one sample at one strain?"
        )
    if point.temperature and "temperature" in found:
        excess = found["temperature"] - point.temperature
        if abs(excess) > 0.02 * point.temperature + 5 * found["temperature_err"]:
            warnings.append(
                f"the measured temperature is {excess / point.temperature:+.0%} off: equilibrate "
                "for longer, or lower the time step"
            )
    if study.exact(point) and "mu_A_excess" in found:
        ground, affine = mean_moduli(study.exact(point))["mu_A"], found["mu_A_excess"]
        if abs(affine - ground) > 0.05 * abs(ground) + 5 * found["mu_A_excess_err"]:
            warnings.append(
                f"the excess part of mu_A is {affine:.3g}, against {ground:.3g} in the ground "
                "state: the network is too hot or too strained for the harmonic predictions"
            )
    return warnings + pressure_warnings(study, point, found)


def unlike_planes(found: Mapping[str, Floats]) -> list[str]:
    if "G_eq_by_channel" not in found:
        return []
    moduli, errors = found["G_eq_by_channel"], found["G_eq_by_channel_err"]
    if (abs(moduli - moduli.mean()) <= 0.1 * abs(moduli.mean()) + 4 * errors).all():
        return []
    each = ", ".join(f"{modulus:.4g}" for modulus in moduli)
    return [f"the pooled planes are not alike (G_eq = {each}): results are their mean"]


def barostat_warnings(point: StatePoint, found: Estimates) -> list[str]:
    if "G" not in found or not point.strain_moves:
        return []
    if point.protocol == "series":
        return ["the strain moves, so G(t) holds only well before the strain relaxes"]
    if point.G_valid_until is None:
        return []
    return [
        f"with the barostat on, G(t) holds only up to t = {point.G_valid_until:g}. "
        'For longer times use a slower barostat, or protocol "quenched"'
    ]


def means_differ(pool: Pool) -> bool:
    """Whether the replicas' mean stresses scatter more than their own halves do."""
    from scipy.special import fdtrc

    if pool.rows < 2:
        return False
    averages = pool.replicas().sums["averages"]
    spans = pool.early_and_late()
    counts = averages[..., columns.COUNT]
    means = averages[..., columns.STRESS] / counts
    between = (counts * (means - np.average(means, axis=0, weights=counts)) ** 2).sum() / (
        len(means) - 1
    )
    early, late = (spans[..., columns.STRESS] / spans[..., columns.COUNT]).transpose(1, 0, 2)
    within = ((late - early) ** 2 / (1 / spans[..., columns.COUNT]).sum(axis=1)).sum() / len(spans)
    return bool(within == 0 or fdtrc(len(means) - 1, len(spans), between / within) < _FALSE_ALARM)


def _thermal_warnings(
    study: Study, point: StatePoint, found: Estimates, how: Mapping[str, Any]
) -> list[str]:
    """What a pilot run is too short to foresee."""
    warnings, equilibration = [], study.job.run.equilibration
    if not point.strain_moves and (decay := how.get("decay_time", 0.0)) > 3 * equilibration:
        warnings.append(
            f"the stress takes about {decay:.2g} to relax, and run.equilibration is only "
            f"{equilibration:g}: the replicas, which start alike, are not yet independent, and the "
            "error bars are too small"
        )
    unfilled = point.strain_moves and how.get("outlasts_lags")
    if "mu_gamma_tau" in found and point.g_ext is not None:
        # Equipartition in the external field makes this 1 for any system.
        total = found["mu_gamma_tau"] + point.g_ext * found["mu_gamma_gamma"]
        error = found["mu_gamma_tau_err"] + abs(point.g_ext) * found["mu_gamma_gamma_err"]
        unfilled = unfilled or total < 0.9 - 4 * error
    if unfilled:
        shear = point.deformation == "shear"
        advice = "That of a liquid never does. For a solid, equilibrate" if shear else "Equilibrate"
        warnings.append(
            "the strain has not filled its ensemble, so the moduli from its fluctuations are only "
            f"upper limits. {advice} and run for longer"
        )
    return warnings


def _length_warnings(study: Study, pool: Pool, found: Estimates) -> list[str]:
    point = pool.point
    if "time" not in found or not study.references:
        return []
    duration, last_lag = (max(pool.lengths) - 1) * point.sample_interval, found["time"][-1]
    slowest = max(network_time(study, point, 0.02), 4 * (point.strain_time or 0.0))
    needed = slowest * duration / last_lag
    if point.protocol == "step_strain":
        needed *= 2
    if not point.is_response:  # enough independent stretches for the errors to mean something
        needed = max(needed, 16 * slowest / pool.rows)
    if duration >= needed:
        return []
    return [
        f"the run is too short for its slowest relaxation, which takes about {slowest:.2g}: "
        f"make run.duration at least {needed * 1.05:.2g}, not {duration:g}"
    ]


def _drift_warnings(pool: Pool) -> list[str]:
    """A paired t-test between the two halves of the run."""
    from scipy.special import stdtr

    spans = pool.early_and_late()
    if len(spans) < 3:
        return []
    averages = spans / spans[..., [columns.COUNT]]
    mean = averages[..., columns.STRESS].mean(axis=(0, 1))
    watched = {
        "mean stress": averages[..., columns.STRESS],
        "stress variance": averages[..., columns.STRESS_STRESS]
        - 2 * mean * averages[..., columns.STRESS],
    }
    if pool.point.strain_moves:
        watched["mean strain"] = averages[..., columns.STRAIN]
    drifting = []
    for name, values in watched.items():
        change = (values[:, 1] - values[:, 0]).mean(axis=1)
        error = change.std(ddof=1) / np.sqrt(len(change))
        if change.any() and (
            not error or 2 * stdtr(len(change) - 1, -abs(change.mean()) / error) < _FALSE_ALARM
        ):
            drifting.append(name)
    if not drifting:
        return []
    return [
        f"the run drifts: its halves differ in their {' and '.join(drifting)}. "
        "Equilibrate for longer"
    ]
