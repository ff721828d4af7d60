from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpi_shear.protocols.step_strain import StepStrain
from mpi_shear.statistics.grids import lag_count, lag_grid, lags_up_to
from tests.support.signals import accumulated, pooled, series_point, under_triangles

POINT = replace(series_point(moving=False), protocol=StepStrain(amplitude=0.5))
lengths = st.integers(2, 3000) | st.sampled_from([128, 129, 254, 256, 257, 1020, 1024])


def response(rows):
    sums = pooled(POINT, rows).replicas().sums
    return sums["response"][0, sums["count"][0] > 0]


@given(st.integers(0, 2**32), lengths, st.data())
def test_bins_are_means_under_triangles_whatever_the_chunks(seed, length, data):
    stress = np.random.default_rng(seed).standard_normal((1, 1, length + 100))
    cuts = sorted(data.draw(st.sets(st.integers(1, length), max_size=4)) | {length})
    whole, extended = (accumulated(POINT, stress, cuts=c) for c in ((), cuts))
    np.testing.assert_array_equal(whole["response"], extended["response"])
    lags = lags_up_to(length)
    expected = under_triangles(stress[0, 0], lags) / 0.5
    np.testing.assert_allclose(response(whole)[: len(lags)], expected, atol=1e-13)


@given(lengths)
def test_the_last_bin_is_not_shifted_by_the_end_of_the_run(length):
    rows = accumulated(POINT, 3 + np.arange(float(length)).reshape(1, 1, -1))
    np.testing.assert_allclose(response(rows), (3 + lags_up_to(length - 1)) / 0.5, rtol=1e-12)


@given(lengths)
def test_a_response_of_version_1_goes_on(stopped):
    """It held single samples. A bin that it had entered stays one."""
    ramp, lags = 3 + np.arange(4000.0), lag_grid(lag_count(stopped))
    old = {"samples": np.array([stopped]), "response": ((3 + lags) * (lags < stopped) / 0.5)[None]}
    rows = accumulated(POINT, ramp.reshape(1, 1, -1), rows=old)
    np.testing.assert_allclose(response(rows), ramp[lags_up_to(3999)] / 0.5, rtol=1e-12)
