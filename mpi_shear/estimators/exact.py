"""The harmonic theory of a state point, under the names that a run would give.

Each estimate has a first axis of length one, in place of the jackknife's.
"""

import math

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import PAIRS
from mpi_shear.dynamics.moves import scaled_move
from mpi_shear.estimators import time_scales
from mpi_shear.estimators.moduli import defined_quantities, moduli, window_average
from mpi_shear.kernels.columns import HISTORY
from mpi_shear.reference import Reference
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint
from mpi_shear.theory import harmonic


def as_datasets(found: Estimates, **axes: Floats) -> Estimates:
    """Those that are finite, each with an error of 0."""
    exact = {name: np.asarray(v[0]) for name, v in found.items() if np.isfinite(v).all()}
    return axes | exact | {f"{name}_err": np.zeros_like(values) for name, values in exact.items()}


def _correlations(point: StatePoint, reference: Reference) -> list[harmonic.Correlations]:
    assert point.friction
    diffusion = point.barostat.strain_diffusion if point.strain_moves else 0.0
    return [
        harmonic.correlations(
            ground,
            friction=point.friction,
            g_ext=point.external_modulus,
            strain_diffusion=diffusion,
        )
        for ground in point.grounds(reference)
    ]


def _mean(values: list[Floats] | list[float]) -> Floats:
    """Over the pooled planes."""
    return np.mean(values, axis=0)[None]


def _ground_moduli(point: StatePoint, reference: Reference) -> Estimates:
    return {
        name: _mean([getattr(ground, name) for ground in point.grounds(reference)])
        for name in ("mu_A", "G_eq")
    }


def fluctuations(
    point: StatePoint, reference: Reference, time: Floats, window: Floats, seconds: float
) -> Estimates:
    each = _correlations(point, reference)
    mu, g = _mean([c.mu for c in each]), _mean([c.g(time) for c in each])
    # A short window is a sum over its few samples, which differs from the integral.
    short = window <= HISTORY * point.sample_interval
    mubar = np.where(short, window_average(time, g, window), _mean([c.mubar(window) for c in each]))
    found = defined_quantities(point, mu, mu[..., None] - g, g, mubar)
    found |= _ground_moduli(point, reference)
    found |= moduli(point, found)
    affine, integrals = found["mu_A"], _mean([c.decaying_integral for c in each])
    for index, pair in enumerate(PAIRS):
        if f"mubar_{pair}" in found:
            found[f"mubar_{pair}_integrated"] = found[f"mubar_{pair}"]
        if f"mu_{pair}" in found and point.strain_moves == point.strain_varies:
            found[f"theta_{pair}"] = integrals[:, index] / mu[:, index]
        if point.strain_moves:
            found[f"D_{pair}"] = point.barostat.strain_diffusion * affine**index
            if pair != "tau_tau":
                found[f"T_{pair}"] = 2 * mu[:, index] / found[f"D_{pair}"]
    if point.strain_moves:
        found["acceptance"] = np.array([acceptance(point, reference)])
        found["eta"] = np.array([point.barostat.eta])
        if "J" in found and point.strain_time:
            found |= time_scales.kelvin_voigt(time, found["J"], point.strain_time)
    else:
        curvature = _mean(
            [ground.modes.weight @ ground.modes.omega**2 for ground in point.grounds(reference)]
        )
        found["tau_A"] = np.sqrt(2 * (affine - found["G_eq"]) / curvature)
    if not point.strain_varies:
        found["viscosity"], found["G_mapped"] = integrals[:, 2] * seconds, found["G_eq"]
    if elasticity := reference.elasticity:
        found |= {name: np.array([values]) for name, values in elasticity.numbers().items()}
    for name in ("G_eq", "mu_A") if point.channels > 1 else ():
        values = [getattr(ground, name) for ground in point.grounds(reference)]
        found[f"{name}_by_channel"] = np.array([values])
    return found


def modulus_within(point: StatePoint, reference: Reference, duration: float) -> Estimates:
    each = [c.mubar(np.array([duration]))[2, 0] for c in _correlations(point, reference)]
    return {"G_within": _ground_moduli(point, reference)["mu_A"] - _mean(each)}


def relaxation(point: StatePoint, reference: Reference, time: Floats) -> Estimates:
    assert point.friction
    G = harmonic.relaxation_modulus(point.grounds(reference)[0], point.friction, time)
    return _ground_moduli(point, reference) | {"G": G[None]}


def compliance(point: StatePoint, reference: Reference, time: Floats) -> Estimates:
    J = _correlations(point, reference)[0].g(time)[:1]
    return {"J": J} | time_scales.kelvin_voigt(time, J, point.strain_time)


def spectrum(point: StatePoint, reference: Reference, omega: Floats) -> Estimates:
    assert point.friction
    modulus = np.mean(
        [harmonic.complex_modulus(g, point.friction, omega) for g in point.grounds(reference)],
        axis=0,
    )
    return {"G_storage": modulus.real[None], "G_loss": modulus.imag[None]}


def histogram(point: StatePoint, reference: Reference, strain: Floats) -> Estimates:
    assert point.expected_strain is not None and point.expected_stress
    ground, offset = point.grounds(reference)[0], strain - point.expected_strain
    precision = point.beta_volume * (ground.G_eq + point.external_modulus)
    return {
        "strain_density": np.exp(-precision * offset**2 / 2)[None]
        * math.sqrt(precision / 2 / math.pi),
        "strain_in_bin": strain[None],
        "stress_in_bin": (point.expected_stress[0] + ground.G_eq * offset)[None],
        "mean_strain": np.array([point.expected_strain]),
    }


def acceptance(point: StatePoint, reference: Reference) -> float:
    return harmonic.acceptance(scaled_move(point, reference, point.largest_move))
