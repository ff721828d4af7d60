"""The spectrum of a correlation whose slow tail may be far lower than the noise of a single lag.

Neighbouring lags share their noise, and ringing cancels between them. So all tests here are of
sums over many lags, with errors from the jackknife.
"""

from collections.abc import Callable

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.estimators import spectra
from mpi_shear.estimators.moduli import trapezoid_weights
from mpi_shear.statistics.jackknife import Sums, Units, jackknife
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.theory.laplace import Complexes

Correlation = Callable[[Sums], Floats]

_FALSE_TAIL = 0.02  # the chance that noise passes for a tail
_FADING = 2.0  # the standard errors at which a tail, once found, is lost
_MARGIN = 2.0  # a tail goes on for a while below its noise
# The least of omega times the decay time. A tail too low to be found then still enters the result,
# or the noise that hides it enters the error.
_LEAST_PHASE = 2.0
_CAUTION = 3.0  # two splines share some of their error


def tail_time(time: Floats, units: Units, correlation: Correlation) -> float:
    """The t from which the mean from t to 2 t is lost in its noise; else the last lag.

    The search is from the far end: ringing can hide a tail for several octaves before it shows.
    """
    from scipy.special import stdtrit

    starts = time[-1] / 2 * 0.5 ** np.arange(0, np.log2(time[-1] / time[1] / 8), 0.5)[::-1]
    if not starts.size:
        return 0.0
    means, errors = _combined(_octave_means(time, starts), units, correlation)
    clear = -stdtrit(len(units) - 1, _FALSE_TAIL / 2 / len(starts))
    found = np.flatnonzero(abs(means) > clear * errors)
    if not found.size:
        return 0.0
    lost = starts[(abs(means) < _FADING * errors) & (starts > starts[found[-1]])]
    return float(lost[0] if lost.size else time[-1])


def tail_transform(
    lags: Smoothing, lost: float, plateau: float, units: Units, correlation: Correlation
) -> tuple[Floats, Complexes]:
    """Frequencies whose bias is small against |G*| itself or its error, and their matrix.

    A spline of higher degree tells whether the samples resolve the ringing. Blocks twice as long
    tell whether that outlives the lags that can follow it.
    """
    time, omega = lags.time, spectra.supported_frequencies(lags.time)
    # Far below the tail's frequencies, the longest windows would give nothing but noise.
    longest = min(time[-1] / 2, max(_MARGIN * lost, time[-1] / 8))
    omega = omega[omega * longest >= _LEAST_PHASE]
    if not omega.size:
        return omega, np.empty((0, len(time)), np.complex128)
    died, outlasts = np.maximum(_MARGIN * lost, _LEAST_PHASE / omega), lost == time[-1]
    matrix = spectra.transform_matrix(time, omega, decay_time=died, smoothing=lags)
    finer = spectra.transform_matrix(time, omega, decay_time=died, smoothing=lags, degree=7)
    coarse, averaging = lags.coarser()
    cut = time[-1] * 3 / 8 if outlasts else died  # then the answer must not depend on the cut
    coarser = spectra.transform_matrix(coarse.time, omega, decay_time=cut, smoothing=coarse)
    rows = np.concatenate([matrix, _CAUTION * (matrix - finer), matrix - coarser @ averaging])
    ends = np.concatenate([np.eye(1, len(time)), _octave_means(time, time[-1:] / 2)])
    values, errors = _combined(np.concatenate([ends, rows.real, rows.imag]), units, correlation)
    (height, remainder), (real, imaginary) = abs(values[:2]), values[2:].reshape(2, 3, -1)
    (modulus, *biases), (error, *noises) = (
        real + 1j * imaginary,
        np.hypot(*errors[2:].reshape(2, 3, -1)),
    )
    bound = np.minimum(spectra.BIAS * height, spectra.LOSS_BIAS * abs(plateau + modulus))
    bound = np.maximum(bound, error)
    right = (np.abs(biases) <= bound + 3 * np.array(noises)).all(axis=0)
    if outlasts:  # at worst, what is left at the last lags never relaxes
        right &= remainder * abs(1 - matrix.sum(axis=1)) <= bound
    return omega[right], matrix[right]


def _octave_means(time: Floats, starts: Floats) -> Floats:
    """Weights that rise and fall smoothly, so that ringing cancels."""
    weights = np.sin(np.pi * np.clip(time / starts[:, None] - 1, 0, 1)) ** 2 * trapezoid_weights(
        time
    )
    return weights / weights.sum(axis=1, keepdims=True)


def _combined(weights: Floats, units: Units, correlation: Correlation) -> tuple[Floats, Floats]:
    found = jackknife(units, lambda sums: {"sum": correlation(sums) @ weights.T})
    return found["sum"], found["sum_err"]
