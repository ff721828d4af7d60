"""The coarse history, and errors where time blocks are not independent."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpi_shear.kernels import columns
from mpi_shear.protocols.quenched import Quenched
from mpi_shear.statistics import accumulators
from tests.support.signals import accumulated, estimated, pooled, ringing, series_point

RUN = replace(series_point(moving=False), protocol=Quenched())


@given(st.integers(0, 2**32), st.lists(st.integers(2, 3000), min_size=1, max_size=3), st.data())
def test_spans_hold_their_samples_whatever_the_chunks_and_lengths(seed, lengths, data):
    random = np.random.default_rng(seed)
    stresses = [random.standard_normal((1, 1, length)) for length in lengths]
    cuts = [sorted(data.draw(st.sets(st.integers(1, n - 1), max_size=3))) for n in lengths]
    rows = [
        accumulated(RUN, x, cuts=at, shift=(0.0, 0.3)) for x, at in zip(stresses, cuts, strict=True)
    ]
    shapes = accumulators.stored_shapes(RUN.protocol.sums(RUN), max(lengths), blocks=True)
    histories = pooled(RUN, *(accumulators.fitted(each, shapes, 1) for each in rows)).histories
    history, levels = histories.of_column(columns.STRESS), histories.levels()
    for stress, sums, counts in zip(stresses, history.sums, history.counts, strict=True):
        spans = np.split(stress[0, 0], history.edges[1:-1])
        np.testing.assert_allclose(counts, [len(span) for span in spans], atol=1e-9)
        # The last span of a row takes in its remainder, which a longer row's edge may cut.
        whole = np.flatnonzero(counts)[:-2]
        np.testing.assert_allclose(sums[whole, 0], [spans[i].sum() for i in whole], atol=1e-9)
        np.testing.assert_allclose(sums.sum(), stress.sum(), atol=1e-9)
    np.testing.assert_allclose(levels.sums[..., 2], 3 * history.counts, atol=1e-9)


def scatter_over_error(slow):
    """Of the mean stress, with a mode of that variance whose lifetime is two time blocks."""
    random, point = np.random.default_rng(1), replace(RUN, has_affine=False)
    found = []
    for _ in range(120):
        stress = ringing(random, (2, 1, 256), 0.5) + slow**0.5 * ringing(random, (2, 1, 256), 64.0)
        each = estimated(point, accumulated(point, stress))
        found.append((each["mean_stress"], each["mean_stress_err"]))
    values, errors = np.array(found).T
    return values.std() / np.sqrt((errors**2).mean())


def test_errors_hold_under_a_mode_that_outlasts_the_blocks(monkeypatch):
    """The ratio of 120 runs has an error of 6.5%."""
    assert 0.8 < scatter_over_error(0.0) < 1.2
    assert 0.8 < scatter_over_error(1.0) < 1.3
    monkeypatch.setattr("mpi_shear.estimators.equilibrium.CORRELATED", np.inf)
    assert scatter_over_error(1.0) > 1.5
