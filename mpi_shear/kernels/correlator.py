"""Streaming sums over samples. Their bits do not depend on how the stream is cut into chunks."""

from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.kernels.columns import SNAPSHOTS
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lags import PIECE, SCRATCH, add_lags
from mpi_shear.kernels.lanes import address_of


class Sums(NamedTuple):
    """Every array starts with the axes (replica, channel), left out of the shapes below."""

    averages: Floats  # (SUM_COLUMNS,)
    lagged: Floats  # (term, lag): count, a(t) + a(0), a(t) b(0) + b(t) a(0), da db
    windowed: Floats  # (term, window): count, covariance within the window
    histogram: Floats  # (3, bin): count, strain, stress
    conditions: Floats  # (3,): observations, pressure, energy. Empty for other programs' series.
    # The sums as they stood at up to SNAPSHOTS even intervals. Differences give time blocks.
    # All but the first have no snapshots where blocks are not needed.
    averages_so_far: Floats
    lagged_so_far: Floats
    windowed_so_far: Floats
    histogram_so_far: Floats
    conditions_so_far: Floats
    # Needed only to go on.
    history: Floats  # (level, moment, HISTORY): the latest blocks, newest first
    open_windows: Floats  # (window, 5): strain, stress and their three products


@kernel
def accumulate(
    sums: Sums, samples: Floats, count: int, seen: int, shift: Floats, bin_width: float
) -> None:
    """Add samples[replica, channel, :count], which follow `seen` others, less shift[channel]."""
    scratch = np.empty(SCRATCH)
    for replica in range(sums.averages.shape[0]):
        for channel in range(sums.averages.shape[1]):
            at = replica, channel
            done = 0
            while done < count:
                interval = snapshot_interval(seen + done)
                end = min(count, done + PIECE, done + interval - (seen + done) % interval)
                part, index = samples[at][done:end], seen + done
                _add_averages(
                    sums.averages[at], sums.histogram[at], part, shift[channel], bin_width
                )
                _add_conditions(sums.conditions[at], part)
                add_lags(sums.lagged[at], sums.history[at], part, shift[channel], index, scratch)
                _add_windows(sums.windowed[at], sums.open_windows[at], part, shift[channel], index)
                done = end
                if (seen + done) % interval == 0:
                    slot = (seen + done) // interval - 1
                    _snapshot(sums.averages_so_far[at], sums.averages[at], slot)
                    _snapshot(sums.lagged_so_far[at], sums.lagged[at], slot)
                    _snapshot(sums.windowed_so_far[at], sums.windowed[at], slot)
                    _snapshot(sums.histogram_so_far[at], sums.histogram[at], slot)
                    _snapshot(sums.conditions_so_far[at], sums.conditions[at], slot)


@kernel
def snapshot_interval(seen: int) -> int:
    interval = 1
    while seen >= SNAPSHOTS * interval:
        interval *= 2
    return interval


@kernel
def _snapshot(snapshots: Floats, current: Floats, slot: int) -> None:
    if len(snapshots) == 0:
        return
    kept, values, size = address_of(snapshots), address_of(current), current.size
    for i in range(size):
        kept[slot * size + i] = values[i]
    if slot == SNAPSHOTS - 1:  # full: double the interval
        for new in range(SNAPSHOTS):
            for i in range(size):
                kept[new * size + i] = kept[(2 * new + 1) * size + i] if new < SNAPSHOTS // 2 else 0


@kernel
def _add_averages(
    averages: Floats, histogram: Floats, samples: Floats, shift: Floats, bin_width: float
) -> None:
    bins = histogram.shape[1]
    for n in range(len(samples)):
        strain, stress = (
            samples[n, columns.STRAIN] - shift[0],
            samples[n, columns.STRESS] - shift[1],
        )
        averages[columns.STRAIN] += strain
        averages[columns.STRESS] += stress
        for column in range(columns.OBSERVED, columns.PRESSURE):
            averages[column] += samples[n, column]
        averages[columns.COUNT] += 1
        averages[columns.STRAIN_STRAIN] += strain * strain
        averages[columns.STRAIN_STRESS] += strain * stress
        averages[columns.STRESS_STRESS] += stress * stress
        averages[columns.IDEAL_STRESS_SQUARED] += samples[n, columns.IDEAL_STRESS] ** 2
        if bins:  # the two end bins take all that lies beyond
            place = int(max(0.0, min(bins - 1.0, strain / bin_width + bins / 2)))
            histogram[0, place] += 1
            histogram[1, place] += strain
            histogram[2, place] += stress


@kernel(inline=True)
def _add_conditions(conditions: Floats, samples: Floats) -> None:
    for n in range(len(samples) if len(conditions) else 0):
        conditions[0] += samples[n, columns.OBSERVED]
        conditions[1] += samples[n, columns.PRESSURE]
        conditions[2] += samples[n, columns.ENERGY]


@kernel
def _add_windows(
    windowed: Floats, open_windows: Floats, samples: Floats, shift: Floats, seen: int
) -> None:
    """Windows hold 2, 3, 4, 6, 8, 12, ... samples. A full one passes its sums to its double."""
    windows = len(open_windows)
    for n in range(len(samples)):
        strain, stress = (
            samples[n, columns.STRAIN] - shift[0],
            samples[n, columns.STRESS] - shift[1],
        )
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
