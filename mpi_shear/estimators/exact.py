"""The harmonic theory of a study, under the names and on the grids that a run would have."""

import math
import warnings as python_warnings

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.moves import scaled_move
from mpi_shear.errors import InputError
from mpi_shear.estimators import bulk, spectra, time_scales
from mpi_shear.estimators.checks import barostat_warnings, point_notes
from mpi_shear.estimators.estimates import assemble
from mpi_shear.estimators.moduli import defined_quantities, moduli, window_average
from mpi_shear.estimators.plateau import without_leg_curves
from mpi_shear.kernels.columns import HISTORY
from mpi_shear.model.units import SECONDS
from mpi_shear.result import Point, Result
from mpi_shear.statistics.accumulators import FEW_REPLICAS
from mpi_shear.statistics.grids import bin_centres, lags_up_to, longest_lag, windows_up_to
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import PAIRS, StatePoint, Study
from mpi_shear.theory import harmonic
from mpi_shear.theory.elasticity import UNSTABLE

# The theory takes every move as accepted. Rejections slow the strain by SLOWING times their share.
LOWEST_ACCEPTANCE = 0.9
SLOWING = 1.5


def theory_of(study: Study) -> Result:
    if not study.references:
        raise InputError("the theory needs a network, which results of `analyze` do not have")
    if not study.unstrained:
        raise InputError("the theory needs a ground state, and this run began from a pilot run")
    return assemble(
        study, [_point(study, point) for point in study.points], source="theory", complete=True
    )


def _point(study: Study, point: StatePoint) -> Point:
    job = study.job
    intervals = round(job.run.duration / point.sample_interval)
    longest = intervals
    if not point.is_response:
        longest = longest_lag(intervals + 1, blocks=job.run.replicas < FEW_REPLICAS)
    axes = {"time": lags_up_to(longest) * point.sample_interval}
    with python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        if point.omega:
            axes, found = {}, {}
        elif point.is_response:
            found = _response(study, point, axes["time"])
        else:
            axes["window"] = windows_up_to(longest) * point.sample_interval
            found = _equilibrium(study, point, axes["time"], axes["window"])
        if point.strain_spread and not point.is_response:
            axes["strain_bin"] = (point.expected_strain or 0.0) + bin_centres(point.strain_spread)
            found |= _histogram(study, point, axes["strain_bin"])
        if point.protocol != "creep":
            axes["omega"] = (
                np.array(point.omega)
                if point.omega
                else spectra.supported_frequencies(axes["time"])
            )
            found |= _spectrum(study, point, axes["omega"])
    if point.G_from_correlation:  # as in a run, `assemble` adds the plateau
        found["G"], found["G_storage"] = found["C_tau_tau"], found["G_storage"] - found["G_eq"]
    exact = {
        name: np.asarray(values[0]) for name, values in found.items() if np.isfinite(values).all()
    }
    found = axes | exact | {f"{name}_err": np.zeros_like(values) for name, values in exact.items()}
    if point.deformation == "volume":
        found = bulk.with_mean_volume(study, point, found)
    found = without_leg_curves(point, found)
    return Point(
        found,
        point.attributes() | {"replicas": job.run.replicas},
        warnings=(
            *_validity_warnings(study, point),
            *barostat_warnings(point, found),
            *dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning),
        ),
        notes=(*point_notes(point, found, {}), *_validity_notes(study, point)),
    )


def _correlations(study: Study, point: StatePoint) -> list[harmonic.Correlations]:
    assert point.friction
    diffusion = (point.strain_diffusion or 0.0) if point.strain_moves else 0.0
    return [
        harmonic.correlations(
            ground,
            friction=point.friction,
            g_ext=point.external_modulus,
            strain_diffusion=diffusion,
        )
        for ground in study.exact(point)
    ]


def _mean(values: list[Floats] | list[float]) -> Floats:
    """Over the pooled planes, with a first axis of length one in place of the jackknife's."""
    return np.mean(values, axis=0)[None]


def _ground_moduli(study: Study, point: StatePoint) -> Estimates:
    return {
        name: _mean([getattr(ground, name) for ground in study.exact(point)])
        for name in ("mu_A", "G_eq")
    }


def _equilibrium(study: Study, point: StatePoint, time: Floats, window: Floats) -> Estimates:
    each = _correlations(study, point)
    mu, g = _mean([c.mu for c in each]), _mean([c.g(time) for c in each])
    # A short window is a sum over its few samples, which differs from the integral.
    short = window <= HISTORY * point.sample_interval
    mubar = np.where(short, window_average(time, g, window), _mean([c.mubar(window) for c in each]))
    found = defined_quantities(point, mu, mu[..., None] - g, g, mubar)
    found |= _ground_moduli(study, point)
    found |= moduli(point, found)
    affine, integrals = found["mu_A"], _mean([c.decaying_integral for c in each])
    for index, pair in enumerate(PAIRS):
        if f"mubar_{pair}" in found:
            found[f"mubar_{pair}_integrated"] = found[f"mubar_{pair}"]
        if f"mu_{pair}" in found and point.strain_moves == point.strain_varies:
            found[f"theta_{pair}"] = integrals[:, index] / mu[:, index]
        if point.strain_moves:
            found[f"D_{pair}"] = (point.strain_diffusion or 0.0) * affine**index
            if pair != "tau_tau":
                found[f"T_{pair}"] = 2 * mu[:, index] / found[f"D_{pair}"]
    if point.strain_moves:
        found["acceptance"] = np.array([_acceptance(study, point)])
        found["eta"] = np.array([point.eta])
        if "J" in found and point.strain_time:
            found |= time_scales.kelvin_voigt(time, found["J"], point.strain_time)
    else:
        curvature = _mean(
            [ground.modes.weight @ ground.modes.omega**2 for ground in study.exact(point)]
        )
        found["tau_A"] = np.sqrt(2 * (affine - found["G_eq"]) / curvature)
    if not point.strain_varies:
        seconds = SECONDS.get(study.time_unit, 1.0)
        found["viscosity"], found["G_mapped"] = integrals[:, 2] * seconds, found["G_eq"]
    if elasticity := study.reference_of(point).elasticity:
        found |= {name: np.array([values]) for name, values in elasticity.numbers().items()}
    if point.channels > 1:
        found["G_eq_by_channel"] = np.array([[ground.G_eq for ground in study.exact(point)]])
    return found


def _response(study: Study, point: StatePoint, time: Floats) -> Estimates:
    assert point.friction
    if point.protocol == "step_strain":
        return _ground_moduli(study, point) | {
            "G": harmonic.relaxation_modulus(study.exact(point)[0], point.friction, time)[None]
        }
    assert point.strain_time
    compliance = _correlations(study, point)[0].g(time)[:1]
    return {"J": compliance} | time_scales.kelvin_voigt(time, compliance, point.strain_time)


def _spectrum(study: Study, point: StatePoint, omega: Floats) -> Estimates:
    assert point.friction
    modulus = np.mean(
        [harmonic.complex_modulus(g, point.friction, omega) for g in study.exact(point)], axis=0
    )
    return {"G_storage": modulus.real[None], "G_loss": modulus.imag[None]}


def _histogram(study: Study, point: StatePoint, strain: Floats) -> Estimates:
    assert point.expected_strain is not None and point.expected_stress
    ground, offset = study.exact(point)[0], strain - point.expected_strain
    precision = point.beta_volume * (ground.G_eq + point.external_modulus)
    return {
        "strain_density": np.exp(-precision * offset**2 / 2)[None]
        * math.sqrt(precision / 2 / math.pi),
        "strain_in_bin": strain[None],
        "stress_in_bin": (point.expected_stress[0] + ground.G_eq * offset)[None],
        "mean_strain": np.array([point.expected_strain]),
    }


def _acceptance(study: Study, point: StatePoint) -> float:
    assert point.kappa and point.timestep
    return harmonic.acceptance(
        scaled_move(point, study.reference_of(point), point.kappa * point.timestep)
    )


def _validity_notes(study: Study, point: StatePoint) -> list[str]:
    notes = []
    reference = study.reference_of(point)
    if reference.elasticity and not reference.elasticity.is_stable:
        notes.append(UNSTABLE)
    if reference.exact == study.unstrained and abs(reference.strain) > 1e-3:
        notes.append(
            "the theory is for the unstrained network, and this run of version 0.1 is at a mean "
            f"strain of {point.expected_strain:.1g}, which shifts its moduli slightly"
        )
    accepted = _acceptance(study, point) if point.strain_moves else 1.0
    if LOWEST_ACCEPTANCE <= accepted < 0.99:
        notes.append(
            f"rejected moves will slow a run's strain by about {SLOWING * (1 - accepted):.0%}"
        )
    return notes


def _validity_warnings(study: Study, point: StatePoint) -> list[str]:
    if not point.strain_moves or (accepted := _acceptance(study, point)) >= LOWEST_ACCEPTANCE:
        return []
    return [
        f"eta = {point.eta:.3g} is too large for the theory of time-dependent results, which "
        f"takes every strain move as accepted: {1 - accepted:.0%} would be rejected. Static "
        "results still hold. Lower kappa, or the time step at the same strain_diffusion"
    ]
