"""What averaging does to a curve: at a long lag, it is a mean under a triangle.

The triangle reaches one block to either side. Rows of format version 1 were not averaged.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.kernels.columns import LAGS_PER_LEVEL
from mpi_shear.statistics.grids import block_sizes, response_widths
from mpi_shear.statistics.pool import Pool

_MOST_STEPS = 8  # across half a triangle; enough for any curve that the lags resolve


@dataclass(frozen=True)
class Smoothing:
    time: Floats
    interval: float  # between samples
    sizes: Integers  # of each lag's blocks, in samples
    share: Floats  # of each lag's data that was averaged

    @classmethod
    def none(cls, time: Floats) -> "Smoothing":
        return cls(time, 0.0, np.ones(len(time), np.int64), np.zeros(len(time)))

    @classmethod
    def of(
        cls, pool: Pool, lags: Integers, interval: float, *, of_step: bool = False
    ) -> "Smoothing":
        """Of a correlation, or of the response to a step."""
        sizes, total, averaged = block_sizes(lags), np.zeros(len(lags)), np.zeros(len(lags))
        for (length, old), rows in Counter(zip(pool.lengths, pool.unaveraged, strict=True)).items():
            if of_step:
                total += rows * (lags < length)
                averaged += rows * (lags < length) * (response_widths(lags, old) > 1)
            else:
                total += rows * np.maximum(length - lags, 0)
                averaged += rows * np.maximum(length - np.maximum(lags, old), 0)
        share = np.where(sizes > 1, averaged / total, 0.0)
        return cls(lags * interval, interval, sizes, share)

    def every_second(self) -> "Smoothing":
        return Smoothing(self.time[::2], self.interval, self.sizes[::2], self.share[::2])

    def coarser(self) -> tuple["Smoothing", Floats]:
        """Had averaging begun an octave sooner; and the matrix from our curves to those."""
        count = len(self.time)
        kept = np.r_[: min(LAGS_PER_LEVEL, count), LAGS_PER_LEVEL : count - 1 : 2]
        matrix, wide = np.eye(count)[kept], kept >= LAGS_PER_LEVEL
        for row, lag in zip(np.flatnonzero(wide), kept[wide], strict=True):
            if self.sizes[lag] == self.sizes[lag - 1]:
                matrix[row, lag - 1 : lag + 2] = np.array([1, 2, 1]) / 4
            else:  # the triangle before is itself made of three narrower ones
                matrix[row, lag - 3 : lag + 2] = np.array([1, 2, 1, 8, 4]) / 16
        sizes = self.sizes[kept] * (1 + wide)
        return Smoothing(self.time[kept], self.interval, sizes, 1.0 * wide), matrix

    def nodes(self) -> tuple[Floats, Floats]:
        """Times and weights, as (lag, node), whose weighted sum is the average of a curve."""
        steps, place = (
            np.minimum(self.sizes, _MOST_STEPS)[:, None],
            np.arange(1 - _MOST_STEPS, _MOST_STEPS),
        )
        weights = self.share[:, None] * np.maximum(steps - abs(place), 0) / steps**2
        weights += (1 - self.share[:, None]) * (place == 0)
        step = self._reach()[:, None] / np.sqrt(np.maximum(steps**2 - 1, 1))
        return self.time[:, None] + step * place * (weights > 0), weights

    def applied(
        self, curve: Callable[[Floats], Floats], twice_integrated: Callable[[Floats], Floats]
    ) -> Floats:
        """The average of a curve, however fast it oscillates."""
        values, wide = curve(self.time), self.share > 0
        time, reach = self.time[wide], self._reach()[wide]
        before, at, after = (twice_integrated(time + side * reach) for side in (-1, 0, 1))
        values[wide] += self.share[wide] * ((before - 2 * at + after) / reach**2 - values[wide])
        return values

    def _reach(self) -> Floats:
        """Of the continuous triangle with the variance of the one over samples."""
        return self.interval * np.sqrt(self.sizes**2 - 1.0)
