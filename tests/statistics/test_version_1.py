"""Sums that version 0.1 made of the first 2477 samples of a series, which is stored with them."""

import numpy as np
import pytest

from mpi_shear.statistics import accumulators
from mpi_shear.statistics.grids import lag_grid
from mpi_shear.statistics.smoothing import Smoothing
from tests.support.paths import DATA
from tests.support.signals import accumulated, estimated, pooled, series_point

POINT = series_point(moving=True)


@pytest.fixture(scope="module")
def stored():
    with np.load(DATA / "long_lags_version_1.npz") as file:
        rows = dict(file)
    return rows.pop("stress").astype(float), rows.pop("strain").astype(float), rows


def loaded(rows, samples=2477):
    shapes = accumulators.stored_shapes(POINT.protocol.sums(POINT), samples, blocks=False)
    return accumulators.fitted(rows, shapes, 1)


def test_old_sums_keep_their_means_and_weigh_as_their_samples(stored):
    old, new = stored[2]["lagged"][0, 0], loaded(stored[2])["lagged"][0, 0]
    lags = lag_grid(old.shape[1])
    reported = lags < 1239
    np.testing.assert_array_equal(*(x[:, reported] / x[0, reported] for x in (old, new)))
    np.testing.assert_allclose(new[0, reported], 2477 - lags[reported], atol=4)
    assert old[0, reported][-1] < 0.3 * new[0, reported][-1]


def test_an_old_checkpoint_goes_on_with_no_pair_lost_or_misplaced(stored):
    stress, strain, rows = stored
    resumed = accumulated(POINT, stress, strain, rows=rows, cuts=(3000,))["lagged"][0, 0]
    whole = accumulated(POINT, stress, strain)["lagged"][0, 0]
    lags = lag_grid(whole.shape[1])
    np.testing.assert_array_equal(resumed[:, :128], whole[:, :128])

    # Up to lag 511 the old history had every sample, so what is added later is the same.
    def added(rows):
        end = accumulated(POINT, stress, strain, rows=rows)["lagged"]
        return (end - loaded(rows, 6000)["lagged"])[0, 0]

    old, new = added(rows), added(accumulated(POINT, stress[..., :2477], strain[..., :2477]))
    np.testing.assert_allclose(old[:, lags < 512], new[:, lags < 512], atol=1e-9)
    np.testing.assert_array_equal(old[0], new[0])
    # Beyond, a block's few kept samples stand for it. The strain is smooth on that scale.
    reported = lags < 3000
    for term in (3, 6):
        found, expected = (x[term, reported] / x[0, reported] for x in (old, new))
        np.testing.assert_allclose(found, expected, atol=0.03)
        assert np.ptp(expected[-64:]) > 0.3


def test_a_mixed_pool_weighs_by_samples_and_says_so(stored):
    stress, strain, rows = stored
    rest = accumulated(POINT, stress[..., 2477:], strain[..., 2477:])
    both = loaded(rows, 3523), loaded(rest, 3523)
    found, pool = estimated(POINT, *both), pooled(POINT, *both)
    lags = found["time"].astype(int)
    each = [x["lagged"][0, 0, [0, 8], : len(lags)] for x in (rows, both[1])]
    spans = [2477 - lags, 3523 - lags]
    expected = np.average([total / count / 2 for count, total in each], axis=0, weights=spans)
    np.testing.assert_allclose(found["g_tau_tau"], expected, rtol=2e-3)
    share = Smoothing.of(pool, lags, 1.0).share
    np.testing.assert_allclose(share, (lags >= 128) * spans[1] / sum(spans))
    notes = found.notes
    assert any("41.3% of the samples were summed in format version 1" in note for note in notes)
