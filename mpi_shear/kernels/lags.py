"""Sums over pairs of samples, at lags that thin out with time.

Level 0 has the lags 0 to 127. Level k > 0 cuts the stream into blocks of 2^k samples, and has the
lags of 64 to 127 blocks. It sums over every pair of samples that two such blocks hold, for which
their means and covariances suffice. Each pair of blocks counts as 2^k time origins.

The signals are (strain, stress), or the stress alone where the strain is frozen. A block's moments
are the mean of each signal, and then the covariance of each pair.
"""

from mpi_shear.arrays import Floats, Integers
from mpi_shear.kernels import columns
from mpi_shear.kernels.columns import HISTORY, LAGS_PER_LEVEL
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import Lanes, address_of, fma, load, offset, store, zeros

PIECE = 256  # the most samples that are added at once
# A tape holds the moments of one level's blocks, newest first: the new ones, and then its history.
_TAPE = PIECE + HISTORY
_MOST_MOMENTS = 5
SCRATCH = 2 * _MOST_MOMENTS * _TAPE + 2 * HISTORY
_WIDTH = 8
_LAYOUT = ((0.0,) * _WIDTH,)
# The weights, the first of _WIDTH lags, the blocks before and the fresh ones, and their size.
Span = tuple[Lanes, int, int, int, float]


@kernel(allocates=False)
def add_lags(
    lagged: Floats, history: Floats, samples: Floats, shift: Floats, seen: int, scratch: Floats
) -> None:
    """Add up to PIECE samples, which follow `seen` others. `scratch` has SCRATCH numbers."""
    levels, moments = history.shape[:2]
    signals, pairs = (1, 1) if moments == 2 else (2, 3)
    lags, fresh = lagged.shape[1], len(samples)
    tape = address_of(scratch)
    coarser, weights = offset(tape, _MOST_MOMENTS * _TAPE), offset(tape, 2 * _MOST_MOMENTS * _TAPE)
    _record(tape, signals, moments, samples, shift)
    for level in range(levels):
        past, before = offset(address_of(history), level * moments * HISTORY), seen >> level
        for moment in range(moments):
            _copy(offset(past, moment * HISTORY), offset(tape, moment * _TAPE + PIECE))
            _copy(offset(tape, moment * _TAPE + PIECE - fresh), offset(past, moment * HISTORY))
        size = float(1 << level)
        for i in range(2 * HISTORY):  # 0 for the lags that reach back beyond the first sample
            weights[i] = size if i < HISTORY else 0.0
        for lag in range(LAGS_PER_LEVEL if level else 0, min(HISTORY, before + fresh), _WIDTH):
            totals = offset(address_of(lagged), level * LAGS_PER_LEVEL + lag)
            _count(totals, lag, before, fresh, size)
            span = weights, lag, before, fresh, size
            for signal in range(signals):
                product = offset(totals, (1 + signals + 2 * signal) * lags)
                _correlate(
                    (offset(totals, (1 + signal) * lags), product, offset(product, pairs * lags)),
                    offset(tape, signal * _TAPE),
                    offset(tape, (signals + 2 * signal) * _TAPE),
                    span,
                )
            if signals == 2:
                _cross_correlate((offset(totals, 4 * lags), offset(totals, 7 * lags)), tape, span)
        fresh = _join(tape, coarser, signals, moments, before, fresh)
        if not fresh:
            break
        tape, coarser = coarser, tape


@kernel(inline=True)
def _record(tape: Lanes, signals: int, moments: int, samples: Floats, shift: Floats) -> None:
    """A sample is a block with no variance."""
    for n in range(len(samples)):
        tape[PIECE - 1 - n] = samples[n, columns.STRAIN] - shift[0]
        tape[(signals - 1) * _TAPE + PIECE - 1 - n] = samples[n, columns.STRESS] - shift[1]
        for moment in range(signals, moments):
            tape[moment * _TAPE + PIECE - 1 - n] = 0.0


@kernel(inline=True)
def _copy(source: Lanes, target: Lanes) -> None:
    like = zeros(_LAYOUT)
    for block in range(HISTORY // _WIDTH):
        store(target, block, load(source, block, like))


@kernel(inline=True)
def _join(tape: Lanes, coarser: Lanes, signals: int, moments: int, before: int, fresh: int) -> int:
    """Make blocks of twice the size. Returns how many the fresh ones complete."""
    joined = (before + fresh) // 2 - before // 2
    for n in range(joined):
        late, new = offset(tape, PIECE - 2 - 2 * n + before % 2), offset(coarser, PIECE - 1 - n)
        for moment in range(moments):
            new[moment * _TAPE] = (late[moment * _TAPE] + late[moment * _TAPE + 1]) / 2
        a = (late[0] - late[1]) / 2
        new[signals * _TAPE] += a * a
        if signals == 2:
            b = (late[_TAPE] - late[_TAPE + 1]) / 2
            new[3 * _TAPE] += a * b
            new[4 * _TAPE] += b * b
    return joined


@kernel(inline=True)
def _at(memory: Lanes, start: int) -> Lanes:
    return load(offset(memory, start), 0, zeros(_LAYOUT))


@kernel(inline=True)
def _count(total: Lanes, lag: int, before: int, fresh: int, size: float) -> None:
    for lane in range(_WIDTH):
        total[lane] += size * max(0, min(fresh, before + fresh - lag - lane))


@kernel(inline=True)
def _correlate(
    totals: tuple[Lanes, Lanes, Lanes], means: Lanes, variances: Lanes, span: Span
) -> None:
    """One signal with itself. The sums stay in registers while the fresh blocks pass in order."""
    weights, lag, before, fresh, size = span
    ends, products, increments = _at(totals[0], 0), _at(totals[1], 0), _at(totals[2], 0)
    for n in range(fresh):
        now, weight = PIECE - 1 - n, _at(weights, max(0, HISTORY - 1 - before - n) + lag)
        a, a_0 = means[now], _at(means, now + lag)
        ends = fma(weight, a + a_0, ends)
        products = fma(2 * size * a, a_0, products)
        increments = fma(weight * (a - a_0), a - a_0, increments)
        if size > 1:  # the samples of two blocks differ by more than their means do
            increments = fma(weight, variances[now] + _at(variances, now + lag), increments)
    store(totals[0], 0, ends)
    store(totals[1], 0, products)
    store(totals[2], 0, increments)


@kernel(inline=True)
def _cross_correlate(totals: tuple[Lanes, Lanes], tape: Lanes, span: Span) -> None:
    weights, lag, before, fresh, size = span
    products, increments = _at(totals[0], 0), _at(totals[1], 0)
    for n in range(fresh):
        now = offset(tape, PIECE - 1 - n)
        weight = _at(weights, max(0, HISTORY - 1 - before - n) + lag)
        a, a_0, b, b_0 = now[0], _at(now, lag), now[_TAPE], _at(now, _TAPE + lag)
        products = fma(weight, fma(a, b_0, b * a_0), products)
        increments = fma(weight * (a - a_0), b - b_0, increments)
        if size > 1:
            increments = fma(weight, now[3 * _TAPE] + _at(now, 3 * _TAPE + lag), increments)
    store(totals[0], 0, products)
    store(totals[1], 0, increments)


@kernel(allocates=False)
def add_to_bins(
    response: Floats, values: Floats, seen: int, lags: Integers, widths: Integers
) -> None:
    """Add values[row, :], which follow `seen` others, under a triangle about each lag."""
    for place in range(len(lags)):
        centre, width = lags[place] - seen, widths[place]
        for n in range(max(0, centre - width + 1), min(values.shape[1], centre + width)):
            weight = (width - abs(n - centre)) / (width * width)
            for row in range(len(values)):
                response[row, place] += weight * values[row, n]
