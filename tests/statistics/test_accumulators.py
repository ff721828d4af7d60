from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_shear.statistics import accumulators
from mpi_shear.statistics.grids import lag_grid
from tests.support.signals import (
    accumulated,
    estimated,
    over_blocks,
    ringing,
    series_point,
    under_triangles,
)
from tests.support.statistics import agrees, assert_agrees

seeds = st.integers(0, 2**32)


def two_signals(seed, replicas, length):
    random = np.random.default_rng(seed)
    strain = ringing(random, (replicas, 1, length), 9.0)
    return 5 + 0.7 * strain + ringing(random, strain.shape, 20.0, 0.8), strain - 2


@given(seeds, st.integers(20, 1000), st.sampled_from([1, 3, 9]))
def test_estimates_equal_their_definitions(seed, length, replicas):
    stress, strain = two_signals(seed, replicas, length)
    point = series_point(moving=True)
    found = estimated(point, accumulated(point, stress, strain, shift=(-1.5, 4.0)))
    signals = {"gamma": strain[:, 0] - strain.mean(), "tau": stress[:, 0] - stress.mean()}
    for first, second in (("gamma", "gamma"), ("gamma", "tau"), ("tau", "tau")):
        a, b, pair = signals[first], signals[second], f"{first}_{second}"
        lags = found["time"].astype(int)
        C = over_blocks(lambda a, b, a_0, b_0: (a * b_0 + b * a_0) / 2, lags, a, b)
        g = over_blocks(lambda a, b, a_0, b_0: (a - a_0) * (b - b_0) / 2, lags, a, b)
        mubar = []
        for size in found["window"].astype(int):
            x, y = (signal[:, : length // size * size].reshape(-1, size) for signal in (a, b))
            mubar.append(((x * y).mean(axis=1) - x.mean(axis=1) * y.mean(axis=1)).mean())
        for name, expected in (("mu", (a * b).mean()), ("C", C), ("g", g), ("mubar", mubar)):
            np.testing.assert_allclose(found[f"{name}_{pair}"], expected, atol=1e-11)


@given(seeds, st.integers(2, 6000), st.booleans(), st.data())
def test_bits_do_not_depend_on_chunks_or_on_extension(seed, length, moving, data):
    stress, strain = two_signals(seed, 2, length)
    cuts = sorted(data.draw(st.sets(st.integers(1, length - 1), max_size=5)))
    point = series_point(moving=moving)
    whole, pieces = (accumulated(point, stress, strain, cuts=c) for c in ((), cuts))
    for name in whole:
        np.testing.assert_array_equal(whole[name], pieces[name], err_msg=name)


@pytest.mark.parametrize("length", [128, 129, 256, 257, 1024, 1025, 5000])
def test_long_lags_pair_the_right_samples(length):
    ramp = np.arange(length, dtype=float).reshape(1, 1, -1)
    count, _, _, increments = accumulated(series_point(moving=False), ramp)["lagged"][0, 0]
    lags = lag_grid(len(count))
    sizes = np.diff(lag_grid(len(count) + 1))
    np.testing.assert_array_equal(count, np.maximum(length // sizes * sizes - lags, 0))
    np.testing.assert_array_equal(increments, count * (lags**2 + (sizes**2 - 1) / 6))


@given(seeds, st.booleans())
def test_rows_with_other_shifts_pool_to_the_same_estimates(seed, moving):
    stress, strain = two_signals(seed, 4, 300)
    strain = strain if moving else strain[..., :1] + 0 * strain
    point = series_point(moving=moving)
    point = replace(point, strain_varies=True)
    together = estimated(point, accumulated(point, stress, strain))
    apart = estimated(
        point,
        *(accumulated(point, stress[[i]], strain[[i]], shift=(i, -2.0 * i)) for i in range(4)),
    )
    assert together.keys() == apart.keys()
    for name in together:
        np.testing.assert_allclose(apart[name], together[name], rtol=1e-6, atol=1e-9, err_msg=name)
    if not moving:
        assert together["mu_gamma_gamma"] == pytest.approx(strain.var())


def test_reading_out_changes_nothing():
    stress, strain = two_signals(1, 2, 700)
    point = series_point(moving=True)
    rows = accumulated(point, stress, strain, shift=(1.0, 1.0))
    before = {name: values.copy() for name, values in rows.items()}
    estimated(point, rows)
    for name in rows:
        np.testing.assert_array_equal(rows[name], before[name])


def test_a_large_mean_stress_costs_no_digits():
    stress = ringing(np.random.default_rng(2), (1, 1, 2000), 5.0)
    point = series_point(moving=False)
    plain = estimated(point, accumulated(point, stress))
    offset = estimated(point, accumulated(point, stress + 1e8, shift=(0.0, 1e8 + 0.3)))
    np.testing.assert_allclose(offset["C_tau_tau"], plain["C_tau_tau"], atol=1e-7)


def test_memory_grows_as_the_logarithm_of_the_duration():
    point = series_point(moving=True)

    def numbers(samples):
        shapes = accumulators.stored_shapes(point.protocol.sums(point), samples, blocks=True)
        shapes |= accumulators.working_shapes(point.protocol.sums(point), samples)
        return sum(np.prod(shape) for shape in shapes.values())

    assert numbers(2**30) - numbers(2**20) == numbers(2**20) - numbers(2**10)


def test_an_oscillating_signal_against_an_fft_of_the_whole_series():
    length, decay, omega = 2**17, 600.0, 0.3
    stress = ringing(np.random.default_rng(3), (16, 1, length), decay, omega)
    point = series_point(moving=False)
    found = estimated(point, accumulated(point, stress))
    lags = found["time"].astype(int)
    power = abs(np.fft.rfft(stress[:, 0] - stress.mean(), 2 * length)) ** 2
    fft = np.fft.irfft(power).mean(axis=0)[:length] / (length - np.arange(length))
    C, error = found["C_tau_tau"], found["C_tau_tau_err"]

    np.testing.assert_allclose(C[:128], fft[:128], atol=1e-10)
    assert (abs(C - under_triangles(fft, lags)) < 0.2 * error)[lags < 1024].all()
    exact = np.exp(-np.arange(length) / decay) * np.cos(omega * np.arange(length))
    assert_agrees(C, error, under_triangles(exact, lags), units=16)
    assert not agrees(C, error, exact[lags], units=16)
    g = 1 - under_triangles(exact, lags)
    assert_agrees(found["g_tau_tau"][1:], found["g_tau_tau_err"][1:], g[1:], units=16)
