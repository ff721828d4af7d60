"""Synthetic signals through the accumulators."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal import lfilter

from mpi_shear.kernels import columns
from mpi_shear.protocols import protocol_named
from mpi_shear.reduction.estimates import estimate_point
from mpi_shear.resolved import Analysis, SeriesSection
from mpi_shear.statistics import accumulators
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study


def series_point(*, moving, channels=1):
    return StatePoint(
        protocol=protocol_named("series"),
        beta_volume=1.0,
        sample_interval=1.0,
        channels=channels,
        strain_varies=moving,
        strain_moves=moving,
    )


def series_study(point, **fields):
    known = {"units": "lj", "volume": 1.0, "temperature": 1.0, "sample_interval": 1.0}
    strain = {"strain_column": point.strain_varies, "strain_moves": point.strain_moves}
    section = SeriesSection(files=[], components=point.channels, **known, **strain)
    return Study(Analysis(analyze=section), (point,), **fields)


def ringing(random, shape, decay, omega=0.0):
    """A Gaussian process along the last axis with C(t) = exp(-t / decay) cos(omega t)."""
    factor = np.exp(-1 / decay + 1j * omega)
    kicks = random.standard_normal(shape) + 1j * random.standard_normal(shape)
    kicks[..., 1:] *= np.sqrt(1 - abs(factor) ** 2)
    return lfilter([1], [1, -factor], kicks).real


class Tailed(NamedTuple):
    """Ringing of variance 60 over a slow tail. The times are in samples."""

    period: float
    decay: float
    tail: float
    height: float = 0.05

    def series(self, random, shape):
        loud = np.sqrt(60) * ringing(random, shape, self.decay, 2 * np.pi / self.period)
        return loud + np.sqrt(self.height) * ringing(random, shape, self.tail)

    def correlation(self, time):
        loud = 60 * np.exp(-time / self.decay) * np.cos(2 * np.pi * time / self.period)
        return loud + self.height * np.exp(-time / self.tail)

    def modulus(self, omega):
        """G' + i G''."""
        s = 1j * omega
        damped = s + 1 / self.decay
        loud = 60 * damped / (damped**2 + (2 * np.pi / self.period) ** 2)
        return s * (loud + self.height / (s + 1 / self.tail))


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


def binned_fft(stress, lags):
    """C from every time origin, and then averaged over the gap between lags, from 128 on."""
    length = fft.next_fast_len(len(stress) + 2 * int(lags[-1]), real=True)
    sums = fft.irfft(abs(fft.rfft(stress - stress.mean(), length)) ** 2, length)[: 2 * lags[-1]]
    running = np.cumsum(sums / (len(stress) - np.arange(len(sums))))
    half = 2 ** (np.frexp(lags)[1] - 8)
    return (running[lags + half - 1] - running[lags - half - 1]) / (2 * half)


def accumulated(point, stress, strain=0.0, *, cuts=(), shift=(0.0, 0.0), affine=3.0, rows=None):
    """The rows of `stress`, shape (replica, channel, sample), fed in chunks that end at `cuts`.

    Any `rows` hold the first samples already.
    """
    count, channels, length = stress.shape
    strain = np.broadcast_to(strain, stress.shape)
    seen, shifts = rows["samples"][0] if rows else 0, np.tile(shift, (channels, 1))
    sums = point.protocol.sums(point)
    for begin, end in zip([seen, *cuts], [*cuts, length], strict=True):
        # Room for just these samples, as when a run is extended.
        shapes = accumulators.stored_shapes(sums, end, blocks=count < accumulators.FEW_REPLICAS)
        rows = accumulators.fitted(
            rows or {}, shapes | accumulators.working_shapes(sums, end), count
        )
        samples = np.zeros((count, channels, end - begin, columns.SAMPLE_COLUMNS))
        samples[..., columns.STRAIN] = strain[..., begin:end]
        samples[..., columns.STRESS] = stress[..., begin:end]
        samples[..., columns.OBSERVED], samples[..., columns.AFFINE_EXCESS] = 1, affine
        accumulators.add_samples(rows, sums, samples, end - begin, shifts)
    if "shift" in rows:
        rows["shift"][:] = shifts
    return rows


def pooled(point, *batches):
    pool = Pool(point.protocol.sums(point))
    for rows in batches:
        pool.add(rows)
    return pool


def estimated(point, *batches):
    return estimate_point(series_study(point), point, pooled(point, *batches))
