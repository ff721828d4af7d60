"""What the errors let one read from a curve: where it has a signal, and where G' crosses G''."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpi_shear.arrays import Floats
from mpi_shear.result import Point

RESOLVED = 2.0  # standard errors
_BEYOND_CHANCE = 4.0  # among hundreds of lags, noise alone passes RESOLVED here and there
_CERTAIN_ORDER = 3.0  # likewise for the fewer frequencies
_NEIGHBOURHOOD = 1.5  # a factor along the abscissa
_WIDEST_GAP = 10.0  # the factor between two frequencies, up to which one may interpolate


class Crossover(NamedTuple):
    """G' = G'' = `modulus` at `omega`. Their order is resolved at `lowest` and at `highest`."""

    omega: float
    modulus: float
    lowest: float
    highest: float


def smoothed(x: Floats, y: Floats) -> Floats:
    """The median about each x > 0, which a zero crossing or a single outlier does not move."""
    starts = np.searchsorted(x, x / _NEIGHBOURHOOD)
    stops = np.searchsorted(x, x * _NEIGHBOURHOOD, "right")
    return np.array([np.median(y[start:stop]) for start, stop in zip(starts, stops, strict=True)])


def has_signal(x: Floats, y: Floats, error: Floats) -> NDArray[np.bool_]:
    """The stretches of a curve, of either sign, that stand out from its noise."""
    score = smoothed(x, _in_errors(y, error))
    signal = score > RESOLVED
    for stretch in np.split(np.arange(len(x)), np.flatnonzero(np.diff(signal)) + 1):
        if not (score[stretch] > _BEYOND_CHANCE).any():
            signal[stretch] = False
    return signal


def crossovers(point: Point) -> list[Crossover]:
    """Where G' - G'' goes from resolved with one sign to resolved with the other."""
    if "G_storage" not in point or "G_loss" not in point:
        return []
    order = point["omega"].argsort()
    omega, storage, loss, storage_error, loss_error = (
        point[name][order]
        for name in ("omega", "G_storage", "G_loss", "G_storage_err", "G_loss_err")
    )
    # The two come from the same samples. The sum of their errors holds whatever their covariance.
    gap, error = storage - loss, storage_error + loss_error
    score = _in_errors(gap, error)
    clear = np.flatnonzero(score > RESOLVED)
    sides = np.split(clear, np.flatnonzero(np.diff(gap[clear] > 0)) + 1)
    certain = [side for side in sides if (score[side] > _CERTAIN_ORDER).any()]
    found = []
    for below, above in pairwise(certain):
        low, high = below[-1], above[0]
        if gap[low] * gap[high] > 0:
            continue
        changes = low + np.flatnonzero(np.diff(gap[low : high + 1] > 0))
        pair = changes[len(changes) // 2] + np.arange(2)
        # Nearly the logarithm of their ratio, which is straight for power laws.
        before, after = gap[pair] / (abs(storage[pair]) + abs(loss[pair]))
        weights = np.array([after, -before]) / (after - before)
        close = omega[pair[1]] <= _WIDEST_GAP * omega[pair[0]]
        if close and (loss[pair] > RESOLVED * loss_error[pair]).all():
            at, modulus = np.exp(np.log([omega[pair], loss[pair]]) @ weights)
            found.append(Crossover(*map(float, (at, modulus, omega[low], omega[high]))))
    return found


def _in_errors(y: Floats, error: Floats) -> Floats:
    """An exact value counts as resolved, unless it is 0."""
    return abs(y) / np.maximum(error, 1e-12 * abs(y) + np.finfo(float).tiny)
