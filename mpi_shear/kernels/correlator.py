"""Streaming sums over samples. Their bits do not depend on how the stream is cut into chunks.

Each adds samples[row, channel, begin:end], less shift[channel], to sums[row, channel]. Those
samples follow `seen` others. statistics/fluctuation_sums.py describes the sums.
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lags import PIECE, SCRATCH, add_lags


@kernel(allocates=False)
def add_averages(sums: Floats, samples: Floats, begin: int, end: int, shift: Floats) -> None:
    for row, channel in np.ndindex(sums.shape[:2]):
        averages = sums[row, channel]
        for sample in samples[row, channel, begin:end]:
            strain, stress = _shifted(sample, shift[channel])
            averages[columns.STRAIN] += strain
            averages[columns.STRESS] += stress
            for column in range(columns.OBSERVED, columns.PRESSURE):
                averages[column] += sample[column]
            averages[columns.COUNT] += 1
            averages[columns.STRAIN_STRAIN] += strain * strain
            averages[columns.STRAIN_STRESS] += strain * stress
            averages[columns.STRESS_STRESS] += stress * stress
            averages[columns.IDEAL_STRESS_SQUARED] += sample[columns.IDEAL_STRESS] ** 2


@kernel(allocates=False)
def add_histogram(
    sums: Floats, samples: Floats, begin: int, end: int, shift: Floats, bin_width: float
) -> None:
    """The two end bins take all that lies beyond."""
    bins = sums.shape[3]
    for row, channel in np.ndindex(sums.shape[:2]):
        for sample in samples[row, channel, begin:end]:
            strain, stress = _shifted(sample, shift[channel])
            place = int(max(0.0, min(bins - 1.0, strain / bin_width + bins / 2)))
            for term, value in enumerate((1.0, strain, stress)):
                sums[row, channel, term, place] += value


@kernel(allocates=False)
def add_columns(
    sums: Floats, samples: Floats, begin: int, end: int, chosen: tuple[int, ...]
) -> None:
    for row, channel in np.ndindex(sums.shape[:2]):
        for sample in samples[row, channel, begin:end]:
            for term, column in enumerate(chosen):
                sums[row, channel, term] += sample[column]


@kernel
def add_lagged(
    sums: Floats, history: Floats, samples: Floats, begin: int, end: int, shift: Floats, seen: int
) -> None:
    scratch = np.empty(SCRATCH)
    for at in np.ndindex(sums.shape[:2]):
        for first in range(begin, end, PIECE):
            part = samples[at][first : min(first + PIECE, end)]
            add_lags(sums[at], history[at], part, shift[at[1]], seen + first - begin, scratch)


@kernel(allocates=False)
def add_windowed(
    sums: Floats, unfilled: Floats, samples: Floats, begin: int, end: int, shift: Floats, seen: int
) -> None:
    for at in np.ndindex(sums.shape[:2]):
        _add_windows(sums[at], unfilled[at], samples[at][begin:end], shift[at[1]], seen)


@kernel(inline=True)
def _shifted(sample: Floats, shift: Floats) -> tuple[float, float]:
    return sample[columns.STRAIN] - shift[0], sample[columns.STRESS] - shift[1]


@kernel(inline=True)
def _add_windows(
    windowed: Floats, open_windows: Floats, samples: Floats, shift: Floats, seen: int
) -> None:
    """Windows hold 2, 3, 4, 6, 8, 12, ... samples. A full one passes its sums to its double."""
    windows = len(open_windows)
    for n in range(len(samples)):
        strain, stress = _shifted(samples[n], shift)
        for smallest in range(2):
            a, b, aa, ab, bb = strain, stress, strain * strain, strain * stress, stress * stress
            size = 2 + smallest
            # The windows of this size that are full. Each larger size takes two of the one before.
            filled, rest = divmod(seen + n + 1, 2) if smallest == 0 else divmod(seen + n + 1, 3)
            for window in range(smallest, windows, 2):
                a, b = a + open_windows[window, 0], b + open_windows[window, 1]
                aa, ab = aa + open_windows[window, 2], ab + open_windows[window, 3]
                bb += open_windows[window, 4]
                full = rest == 0
                for term, value in enumerate((a, b, aa, ab, bb)):
                    open_windows[window, term] = 0.0 if full else value
                if not full:
                    break
                share = 1 / size
                windowed[0, window] += 1
                windowed[1, window] += (aa - a * a * share) * share
                windowed[2, window] += (ab - a * b * share) * share
                windowed[3, window] += (bb - b * b * share) * share
                size, filled, rest = 2 * size, filled >> 1, filled & 1
