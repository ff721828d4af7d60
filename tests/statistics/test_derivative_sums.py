import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpi_shear.statistics.derivative_sums import Derivatives, PathPool, add_derivatives, symmetric


def rows_of(derivatives, paths):
    """`derivatives` has the shape (time, row, derivative)."""
    count = derivatives.shape[1]
    rows = {name: np.zeros((count, *shape)) for name, shape in Derivatives(paths).shapes(0).items()}
    for number, each in enumerate(derivatives):
        add_derivatives(rows, each, number)
    return [{name: values[row] for name, values in rows.items()} for row in range(count)]


@given(st.integers(1, 3), st.integers(2, 150), st.integers(1, 12), st.integers(0, 99))
def test_pooled_moments_are_those_of_all_the_values(paths, times, count, seed):
    size = paths + paths * (paths + 1) // 2
    # Under this mean, sums of squares about 0 would keep no digit of the variance.
    values = 1e8 + np.random.default_rng(seed).normal(size=(times, count, size))
    pool = PathPool(few=3, blocks=16, most=8)
    for row in rows_of(values, paths):
        pool.add(row)
    units, flat = pool.units(), values.reshape(-1, size)
    first, second, covariance = pool.moments(units.sums["paths"].sum(axis=0, keepdims=True))
    assert units.weights.sum() == len(flat)
    np.testing.assert_allclose(first[0], flat[:, :paths].mean(axis=0), rtol=1e-13)
    np.testing.assert_allclose(second[0], symmetric(flat[:, paths:].mean(axis=0), paths), 1e-13)
    expected = np.atleast_2d(np.cov(flat[:, :paths].T - 1e8, bias=True))
    np.testing.assert_allclose(covariance[0], expected, atol=1e-9)


@given(st.integers(32, 300))
def test_the_blocks_of_one_row_are_consecutive_spans_of_time(times):
    (row,) = rows_of(np.arange(times, dtype=float)[:, None, None] * np.ones(2), 1)
    pool = PathPool(few=3, blocks=16, most=8)
    pool.add(row)
    count, total = pool.units().sums["paths"].T[:2]
    assert len(count) == 16
    np.testing.assert_array_equal(total / count, count.cumsum() - (count + 1) / 2)
