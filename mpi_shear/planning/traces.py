"""Rough figures from the series of a pilot run, which have the shape (copy, step)."""

import math
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats

_BLOCKS = 16
# A modulus counts as resolved if its error is below this share of it.
RESOLVED = 0.1


class Rough(NamedTuple):
    """The error is infinite if the series is too short for its correlations."""

    value: float
    error: float

    def inverse(self) -> "Rough":
        return Rough(1 / self.value, self.error / self.value**2) if self.value else self

    def resolved(self) -> float:
        """To three digits, or else 0."""
        return float(f"{self.value:.3g}") if self.error < RESOLVED * self.value else 0.0


def variance(series: Floats) -> Rough:
    blocks = (series - series.mean()).reshape(_BLOCKS, -1)
    squares = (blocks**2).mean(axis=1)
    settled = blocks.var(axis=1).mean() > 0.8 * squares.mean()
    error = squares.std(ddof=1) / math.sqrt(_BLOCKS) if settled else math.inf
    return Rough(float(squares.mean()), float(error))


def is_steady(series: Floats) -> bool:
    """Whether its two halves have the same mean, to within the spread in each."""
    early, late = np.split(series, 2, axis=1)
    return bool(abs(late.mean() - early.mean()) <= min(early.std(), late.std()))


def correlation(series: Floats) -> Floats:
    """Up to a quarter of the series."""
    steps = series.shape[1]
    power = (abs(np.fft.rfft(series - series.mean(), 2 * steps)) ** 2).mean(axis=0)
    return np.fft.irfft(power)[: steps // 4] / (steps - np.arange(steps // 4))


def lag_lost_in_noise(values: Floats, samples: int) -> int:
    """The first lag from which a correlation stays within its noise until twice that lag."""
    total = np.cumsum(values**2)
    lags = np.arange(4, len(values) // 2)
    noise = 2 * total[lags] / samples  # Bartlett's variance
    quiet = lags[(total[2 * lags] - total[lags]) / lags < 2**2 * noise]
    return int(quiet[0]) if quiet.size else len(values) - 1
