"""Rows of format version 1, which thinned out its time origins at long lags and averaged nothing.

Its sums estimate the same correlations, with more noise. They are kept, and weighted as today's.
"""

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.columns import HISTORY
from mpi_shear.statistics.grids import lag_grid, level_count


def upgraded(rows: dict[str, Array]) -> dict[str, Array]:
    """In today's format. Rows that are in it already come back as they are."""
    if "samples" not in rows or "unaveraged" in rows:
        return rows
    rows = rows | {"unaveraged": rows["samples"].copy()}
    if "lagged" in rows:
        spacing = _origin_spacing(rows["lagged"][:, 0, 0], rows["samples"])[:, None, None]
        rows["lagged"] = rows["lagged"] * spacing
        if "lagged_so_far" in rows:
            rows["lagged_so_far"] = rows["lagged_so_far"] * spacing[:, None]
    if "history" in rows:
        rows["history"] = _blocks(rows["history"], int(rows["samples"][0]))
    return rows


def _origin_spacing(counts: Floats, samples: Array) -> Floats:
    """(row, lag): the power of two by which the origins were thinned out."""
    origins = np.maximum(samples[:, None] - lag_grid(counts.shape[1]), 1)
    return 2.0 ** np.ceil(np.log2(origins / np.maximum(counts, 1)))


def _blocks(history: Floats, seen: int) -> Floats:
    """The moments of the latest blocks, from the few samples of each that were kept.

    `history` is (row, channel, level, phase, signal, HISTORY). A phase holds every 2^level-th
    sample, newest first, and the phases of a level are evenly staggered.
    """
    phases, signals = history.shape[3:5]
    first, second = np.triu_indices(signals)
    blocks = np.zeros((*history.shape[:2], seen.bit_length(), signals + len(first), HISTORY))
    for level in range(seen.bit_length()):
        source = min(level, level_count(seen) - 1)  # the highest in use has the whole past
        stride = 1 << source
        spacing = max(1, stride // phases)
        numbers = np.arange(seen >> level)[::-1][:HISTORY]
        index = (numbers[:, None] << level) + np.arange(0, 1 << level, spacing)
        age = (seen - 1 - index) // stride
        # The oldest block may have lost samples, but no lag reaches it again.
        values = history[:, :, source].swapaxes(2, 3)[
            ..., index % stride // spacing, np.minimum(age, HISTORY - 1)
        ]
        means = values.mean(axis=-1)
        values = values - means[..., None]
        covariances = (values[:, :, first] * values[:, :, second]).mean(axis=-1)
        blocks[:, :, level, :, : len(numbers)] = np.concatenate([means, covariances], axis=2)
    return blocks
