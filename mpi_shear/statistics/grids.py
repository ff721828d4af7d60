"""The lags and window sizes, in samples, and the strain bins of the accumulators."""

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.kernels.columns import HISTORY, LAGS_PER_LEVEL, SNAPSHOTS

BINS = 42  # of the strain; the two at the ends take all that lies beyond
BINS_PER_SPREAD = 4


def level_count(samples: int) -> int:
    return max(1, ((samples - 1) // LAGS_PER_LEVEL).bit_length())


def lag_count(samples: int) -> int:
    return LAGS_PER_LEVEL * (level_count(samples) + 1)


def lag_grid(count: int) -> Integers:
    """The first `count` lags: 0 to 127, then 64 to an octave."""
    index = np.arange(count)
    level = np.maximum(index // LAGS_PER_LEVEL - 1, 0)
    return (index - LAGS_PER_LEVEL * level) << level


def block_sizes(lags: Integers) -> Integers:
    """The samples that are averaged at each lag of the grid: the gap to the next lag."""
    return 1 << np.frexp(lags // HISTORY)[1].astype(np.int64)


def response_widths(lags: Integers, unaveraged: int) -> Integers:
    """As `block_sizes`, but 1 for a bin that would reach into the first `unaveraged` samples."""
    sizes = block_sizes(lags)
    return np.where(lags - sizes + 1 < unaveraged, 1, sizes)


def lags_up_to(longest: int) -> Integers:
    lags = lag_grid(lag_count(longest + 1))
    return lags[lags <= longest]


def window_count(samples: int) -> int:
    """Enough that the two largest are still open."""
    return 2 * samples.bit_length()


def window_grid(count: int) -> Integers:
    """The first `count` window sizes: 2, 3, 4, 6, 8, 12, ..."""
    index = np.arange(count)
    return (2 + index % 2) << (index // 2)


def windows_up_to(longest: int) -> Integers:
    windows = window_grid(window_count(longest))
    return windows[windows <= longest]


def longest_lag(samples: int, *, blocks: bool) -> int:
    """The last that is reported. Time blocks understate errors at lags far beyond their length."""
    return (samples - 1) // (4 if blocks else 2)


def bin_centres(spread: float) -> Floats:
    """Of the inner bins, from the expected strain."""
    return (np.arange(1, BINS - 1) + 0.5 - BINS / 2) * spread / BINS_PER_SPREAD


def snapshot_interval(samples: int) -> int:
    return 1 << (samples // SNAPSHOTS).bit_length()
