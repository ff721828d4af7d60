"""Synthetic signals through the accumulators."""

import numpy as np
from scipy.signal import lfilter

from mpi_shear.estimators.estimates import estimate_point
from mpi_shear.kernels import columns
from mpi_shear.statistics import accumulators
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study


def series_point(*, moving, channels=1):
    return StatePoint(
        protocol="series",
        beta_volume=1.0,
        sample_interval=1.0,
        channels=channels,
        strain_varies=moving,
        strain_moves=moving,
    )


def ringing(random, shape, decay, omega=0.0):
    """A Gaussian process along the last axis with C(t) = exp(-t / decay) cos(omega t)."""
    factor = np.exp(-1 / decay + 1j * omega)
    kicks = random.standard_normal(shape) + 1j * random.standard_normal(shape)
    kicks[..., 1:] *= np.sqrt(1 - abs(factor) ** 2)
    return lfilter([1], [1, -factor], kicks).real


def over_blocks(function, lags, *signals):
    """The mean of function(*now, *past) over all pairs of samples in blocks that are `lags` apart.

    The signals are (replica, sample). Blocks are as long as the gap to the next lag.
    """
    means = []
    for lag in lags:
        size = 2 ** max(0, int(lag).bit_length() - 7)
        blocks = [x[:, : x.shape[1] // size * size].reshape(len(x), -1, size) for x in signals]
        apart, count = lag // size, blocks[0].shape[1]
        now = (x[:, apart:, :, None] for x in blocks)
        past = (x[:, : count - apart, None, :] for x in blocks)
        means.append(function(*now, *past).mean())
    return np.array(means)


def under_triangles(curve, lags):
    """The mean of curve[..., sample] under a triangle that reaches one gap from each lag."""
    means = []
    for lag in lags:
        size = 2 ** max(0, int(lag).bit_length() - 7)
        weights = np.convolve(np.ones(size), np.ones(size)) / size**2
        means.append(curve[..., lag - size + 1 : lag + size] @ weights)
    return np.stack(means, axis=-1)


def accumulated(point, stress, strain=0.0, *, cuts=(), shift=(0.0, 0.0), affine=3.0):
    """The rows of `stress`, shape (replica, channel, sample), fed in chunks that end at `cuts`."""
    count, channels, length = stress.shape
    samples = np.zeros((*stress.shape, columns.SAMPLE_COLUMNS))
    samples[..., columns.STRAIN], samples[..., columns.STRESS] = strain, stress
    samples[..., columns.OBSERVED], samples[..., columns.AFFINE_EXCESS] = 1, affine
    rows, shifts = {}, np.tile(shift, (channels, 1))
    for begin, end in zip([0, *cuts], [*cuts, length], strict=True):
        # Room for just these samples, as when a run is extended.
        shapes = accumulators.stored_shapes(point, end, blocks=count < accumulators.FEW_REPLICAS)
        rows = accumulators.fitted(rows, shapes | accumulators.working_shapes(point, end), count)
        accumulators.add_samples(rows, point, samples[:, :, begin:end].copy(), end - begin, shifts)
    rows["shift"][:] = shifts
    return rows


def estimated(point, *batches):
    pool = Pool(point)
    for rows in batches:
        pool.add(rows)
    return estimate_point(Study(job="", points=(point,)), pool)
