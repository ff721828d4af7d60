"""Diffusion constants and relaxation times. Arrays start with the jackknife axis.

g_ab(t) -> D_ab t / 2 at short times          T_ab = 2 mu_ab / D_ab
g_tt(t) -> (mu_A - G_eq) (t / tau_A)^2        at fixed strain
theta_ab = integral of C_ab(t) / mu_ab        J(t) ~ (1 - exp(-t / T)) / G    (Kelvin-Voigt)
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import PAIRS
from mpi_shear.estimators.moduli import trapezoid_weights
from mpi_shear.statistics.jackknife import Estimates

# A limit t -> 0 is reported only if two orders of extrapolation agree this well.
_AGREEMENT = 0.04


def diffusion(time: Floats, found: Estimates) -> Estimates:
    results = {}
    for pair in PAIRS if len(time) > 3 else ():
        first, second, third = found[f"g_{pair}"][:, 1:4].T
        rough = (4 * first - second) / time[1]
        constant = (18 * first - 9 * second + 2 * third) / (3 * time[1])
        if abs(constant[0] - rough[0]) < _AGREEMENT * constant[0]:
            results[f"D_{pair}"] = constant
            if pair != "tau_tau":  # the stress has several regimes, and no one crossover
                results[f"T_{pair}"] = 2 * found[f"mu_{pair}"] / constant
    return results


def affine_time(time: Floats, g: Floats, plateau: Floats) -> Estimates:
    """tau_A, from g_tau_tau at fixed strain and the `plateau` that it rises to."""
    if len(time) < 3:
        return {}
    first, second = (g[:, 1:3] / time[1:3] ** 2).T
    curvature = 2 * first - second
    if not abs(curvature[0] - first[0]) < _AGREEMENT * curvature[0]:
        return {}
    return {"tau_A": np.sqrt(plateau / curvature)}


def integral(time: Floats, correlation: Floats, memory: float) -> Floats:
    """The integral over time, faded out beyond `memory`, where only noise is left to add."""
    end = min(1.5 * memory, time[-1])
    fade = np.sin(np.pi / 2 * np.clip(3 * (1 - time / end), 0, 1)) ** 2
    return correlation @ (fade * trapezoid_weights(time))


def kelvin_voigt(time: Floats, compliance: Floats, guess: float) -> Estimates:
    """A least-squares fit over five relaxation times. `guess` is roughly that time."""
    fitted = time <= 5 * guess
    if time[-1] < guess or fitted.sum() < 5:
        return {}
    time, compliance = time[fitted], compliance[:, fitted]
    weights = trapezoid_weights(time)
    log_time = np.full((len(compliance), 1), np.log(guess))
    for _ in range(40):  # Gauss-Newton in the time, with the height solved for exactly
        x = time / np.exp(log_time)
        shape, slope = -np.expm1(-x), -x * np.exp(-x)
        norm = (shape**2 @ weights)[:, None]
        height = ((shape * compliance) @ weights)[:, None] / norm
        slope = height * (slope - shape * ((shape * slope) @ weights)[:, None] / norm)
        step = (slope * (compliance - height * shape)) @ weights / (slope**2 @ weights)
        log_time += np.clip(step, -0.5, 0.5)[:, None]
    if not (abs(step) < 1e-6).all():
        return {}
    return {"J_fit_modulus": 1 / height[:, 0], "J_fit_time": np.exp(log_time[:, 0])}
