"""How long correlations last, and so how far integrals and transforms of them should reach.

This comes from the harmonic theory where that holds, and otherwise from the data.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.estimators import spectra, tails
from mpi_shear.estimators.time_scales import integral
from mpi_shear.reference import Reference, stress_lifetime
from mpi_shear.statistics.jackknife import Estimates, Sums, Units, jackknife
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.study import StatePoint
from mpi_shear.theory.laplace import Complexes


@dataclass(frozen=True)
class Transform:
    """From G(t) and its plateau to G' and G''."""

    omega: Floats
    matrix: Complexes

    def __call__(self, G: Floats, plateau: Floats) -> Estimates:
        modulus = plateau[:, None] + (G - plateau[:, None]) @ self.matrix.T
        return {"G_storage": modulus.real, "G_loss": modulus.imag}


@dataclass(frozen=True)
class Decay:
    memory: float  # beyond this, correlations are noise
    transform: Transform | None
    outlasts_lags: bool = False  # known only where the data tell
    decay_time: float | None = None  # likewise: when the correlation is lost in its noise


def network_time(point: StatePoint, reference: Reference, share: float) -> float:
    """When all but `share` of the stress has relaxed at fixed strain."""
    assert point.friction
    return stress_lifetime(reference, point.friction, share)


def network_transform(point: StatePoint, reference: Reference, lags: Smoothing) -> Transform | None:
    assert point.friction
    grounds, barostat = point.grounds(reference), {}
    if point.strain_moves:
        if grounds[0].G_eq + point.external_modulus <= 0:
            return None
        barostat = {
            "g_ext": point.external_modulus,
            "strain_diffusion": point.barostat.strain_diffusion,
        }
    each = [
        spectra.network_frequencies(g, point.friction, lags.time, smoothing=lags, **barostat)
        for g in grounds
    ]
    omega = functools.reduce(np.intersect1d, (frequencies for frequencies, _ in each))
    return _transform(lags, omega, max(died for _, died in each))


def decay_of(
    point: StatePoint,
    reference: Reference | None,
    lags: Smoothing,
    units: Units,
    fluctuations: Callable[[Sums], Estimates],
    *,
    frozen: bool,
) -> Decay:
    if reference and reference.exact:
        memory = max(network_time(point, reference, 2e-3), 5 * point.strain_time)
        return Decay(memory, network_transform(point, reference, lags))
    time, found = lags.time, jackknife(units, fluctuations)
    slowest = "C_gamma_gamma" if point.strain_moves else "C_tau_tau"
    if slowest not in found:
        return Decay(time[-1], None)
    g, error = found["g_tau_tau"], found["g_tau_tau_err"]
    if frozen:  # C levels off above zero, and only g tells how it gets there
        excess = g[len(g) * 3 // 4 :].mean() - g
    else:
        excess, error = found[slowest], found[f"{slowest}_err"]
    lost = spectra.decay_time(time, excess, error)
    has_G = point.has_affine or point.G_from_correlation
    transform, has_spectrum = None, has_G and not point.strain_moves

    def correlation(sums: Sums) -> Floats:
        return fluctuations(sums)[slowest]

    if has_spectrum and frozen:
        transform = measured_transform(lags, excess, error)
    elif has_spectrum:
        last = max(lost, tails.tail_time(time, units, correlation))
        plateau = 0.0 if point.G_from_correlation else found["mu_A"] - found["mu_tau_tau"]
        omega, matrix = tails.tail_transform(lags, last, float(plateau), units, correlation)
        transform = Transform(omega, matrix) if omega.size else None
        if point.G_from_correlation:  # the tail is then what was asked for
            lost = last
    memory, settled = (
        (4 * lost, True) if frozen else _settled_memory(time, lost, units, correlation)
    )
    return Decay(
        memory, transform, outlasts_lags=lost > time[-1] / 4 or not settled, decay_time=lost
    )


def _settled_memory(
    time: Floats, lost: float, units: Units, correlation: Callable[[Sums], Floats]
) -> tuple[float, bool]:
    """How far to integrate a correlation that is `lost` in its noise; and whether that suffices.

    A long, low tail can hide in the noise of single lags and still hold much of the integral. So
    this goes well beyond, and on for as long as the integral grows by more than its error.
    """
    longest = time[-1] / 1.5
    ladder = np.unique(np.minimum(lost * 2.0 ** np.arange(2, 64), longest))

    def growth(sums: Sums) -> Estimates:
        values = correlation(sums)
        areas = np.stack([integral(time, values, memory) for memory in ladder], axis=1)
        return {"growth": np.diff(areas)}

    found = jackknife(units, growth)
    growing = abs(found["growth"]) > 3 * found["growth_err"]
    quiet = np.flatnonzero(~growing)
    return (float(ladder[quiet[0] + 1]), True) if quiet.size else (longest, not growing.any())


def measured_transform(lags: Smoothing, excess: Floats, error: Floats) -> Transform | None:
    """`excess` is G(t) less its plateau."""
    return _transform(lags, *spectra.measured_frequencies(lags.time, excess, error, lags))


def _transform(lags: Smoothing, omega: Floats, died: float) -> Transform | None:
    if not omega.size:
        return None
    return Transform(
        omega, spectra.transform_matrix(lags.time, omega, decay_time=died, smoothing=lags)
    )
