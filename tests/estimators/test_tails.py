"""A tail of 1e-3 of the variance, under ringing. benchmarks/tails.py has the long comparison."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.protocols.quenched import Quenched
from tests.support.signals import Tailed, accumulated, binned_fft, estimated, series_point
from tests.support.statistics import agrees, assert_agrees

POINT = replace(series_point(moving=False), protocol=Quenched(), G_from_correlation=True)
CASE = Tailed(period=12, decay=15, tail=2000, height=0.06)


def measured(case, length):
    stress = case.series(np.random.default_rng(1), (16, 1, length))
    return stress[:, 0], estimated(POINT, accumulated(POINT, stress))


def assert_spectrum(found, case):
    exact = case.modulus(found["omega"])
    for name, part in (("G_storage", exact.real), ("G_loss", exact.imag)):
        bias = np.minimum(0.02 * abs(exact), 0.003 * 60)  # at which a frequency is dropped
        assert_agrees(found[name], found[f"{name}_err"], part, units=16, allowance=bias)


@pytest.fixture(scope="module")
def tailed():
    return measured(CASE, 80_000)


def test_the_tail_is_as_precise_as_a_binned_fft(tailed):
    stress, found = tailed
    late = found["time"] >= 256
    lags, C, error = found["time"][late].astype(int), found["G"][late], found["G_err"][late]
    theirs = np.array([binned_fft(each, lags) for each in stress]).std(axis=0, ddof=1) / 4
    for octave in np.array_split(error / theirs, 6):
        assert octave.mean() < 1.2
    assert_agrees(C, error, CASE.correlation(lags), units=16)
    assert not agrees(C, error, CASE._replace(tail=20_000).correlation(lags), units=16)


def test_the_spectrum_reaches_the_tail(tailed):
    found = tailed[1]
    assert found["omega"][0] * CASE.tail < 1
    assert_spectrum(found, CASE)
    slow = found["omega"] * CASE.tail < 5
    without = CASE._replace(height=0).modulus(found["omega"][slow]).real
    assert not agrees(found["G_storage"][slow], found["G_storage_err"][slow], without, units=16)


@pytest.mark.parametrize(
    "case",
    [Tailed(60, 30, 500), Tailed(12, 15, 30_000, 1.0), Tailed(20, 500, 600), Tailed(3, 15, 600)],
    ids=["hidden tail", "tail beyond the lags", "long ringing", "unresolved ringing"],
)
def test_what_the_data_cannot_show_is_left_out_or_within_the_error(case):
    found = measured(case, 20_000)[1]
    assert ("omega" in found) or case.period == 3
    if "omega" in found:
        assert_spectrum(found, case)


@pytest.mark.parametrize(("decay", "noted"), [(15, False), (400, True)])
def test_a_note_tells_of_ringing_that_is_damped(decay, noted):
    point = replace(series_point(moving=False), has_affine=False)
    rows = accumulated(point, Tailed(12, decay, 600).series(np.random.default_rng(2), (8, 1, 9000)))
    found = estimated(point, rows)
    assert found.attributes["averaged_from"] == 128
    assert any("still oscillates" in note for note in found.notes) == noted
