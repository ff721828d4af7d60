"""On signals with known answers, about 68% of estimates lie within one standard error."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mpi_shear.statistics.jackknife import Units, jackknife
from tests.support.signals import accumulated, estimated, ringing, series_point

DECAY, TRIALS = 4.0, 120


def coverage_is_honest(scores, units):
    """Whether the share within one error is that of Student's t, to within 3.3 of its sigmas."""
    expected = 1 - 2 * stats.t.sf(1, units - 1)
    return abs(np.mean(np.abs(scores) < 1) - expected) < 3.3 * np.sqrt(
        expected * (1 - expected) / len(scores)
    )


@pytest.mark.parametrize(
    ("replicas", "length"),
    [(1, 12000), (3, 4000), (16, 800), pytest.param(160, 200, marks=pytest.mark.slow)],
)
def test_coverage(replicas, length):
    random = np.random.default_rng(replicas)
    point = series_point(moving=True)
    size = 8
    k = np.arange(1, size)
    exact = {  # the stress is twice the strain, plus a signal like it
        ("mu_tau_tau", ()): 5.0,
        ("C_tau_tau", 3): 5 * np.exp(-3 / DECAY),
        ("C_gamma_tau", 40): 2 * np.exp(-40 / DECAY),
        ("g_gamma_gamma", 1): 1 - np.exp(-1 / DECAY),
        ("G", 10): 3 - 5 * (1 - np.exp(-10 / DECAY)),
        ("G_gamma_tau", ()): 2.0,
        ("mubar_tau_tau", 4): 10 / size**2 * (size - k) @ (1 - np.exp(-k / DECAY)),
    }
    scores = []
    for _ in range(TRIALS):
        strain, extra = ringing(random, (2, replicas, 1, length), DECAY)
        found = estimated(point, accumulated(point, 2 * strain + extra, strain))
        scores.append(
            [
                (found[name][i] - value) / found[f"{name}_err"][i]
                for (name, i), value in exact.items()
            ]
        )
    assert found["window"][4] == size
    units = min(max(replicas, 16), 128)
    for key, column in zip(exact, np.transpose(scores), strict=True):
        assert coverage_is_honest(column, units), key
    assert not coverage_is_honest(np.ravel(scores) * 1.4, units)
    assert not coverage_is_honest(np.ravel(scores) / 1.4, units)


def test_coverage_with_frozen_strains_and_few_replicas():
    """Time blocks cannot see the scatter between replicas, so C must not rely on them."""
    random = np.random.default_rng(7)
    point = replace(series_point(moving=False), strain_varies=True)
    scores = []
    for _ in range(TRIALS):
        strain = random.standard_normal((7, 1, 1))
        found = estimated(
            point, accumulated(point, strain + ringing(random, (7, 1, 500), DECAY), strain)
        )
        scores.append(
            [
                (found["G_eq"] - 1) / found["G_eq_err"],
                (found["G"][50] - 2) / found["G_err"][50],
                found["C_tau_tau_err"][50],
            ]
        )
    modulus, relaxation, error = np.transpose(scores)
    assert coverage_is_honest(modulus, 7)
    assert coverage_is_honest(relaxation, 21)
    assert np.mean(error) > 0.3  # the scatter of the plateau is about sqrt(2 / 7)


def test_pooled_channels_that_differ_do_not_inflate_the_error():
    random = np.random.default_rng(8)
    point = series_point(moving=False, channels=3)
    size, mean = np.array([[0.8], [1.0], [1.3]]), np.array([[5.0], [-3.0], [0.0]])
    scores = []
    for _ in range(TRIALS):
        found = estimated(
            point, accumulated(point, mean + size * ringing(random, (12, 3, 250), DECAY))
        )
        scores.append((found["mu_tau_tau"] - (size**2).mean()) / found["mu_tau_tau_err"])
    assert coverage_is_honest(scores, 12)


def test_jackknife_of_a_mean_is_the_textbook_error():
    values = np.random.default_rng(9).standard_normal(11)
    units = Units({"sum": values, "count": np.ones(11)}, np.ones(11))
    found = jackknife(
        units, lambda sums: {"mean": sums["sum"] / sums["count"], "none": sums["sum"] / 0}
    )
    assert found == pytest.approx({"mean": values.mean(), "mean_err": stats.sem(values)})


def test_jackknife_with_units_of_unequal_size():
    random, counts = np.random.default_rng(10), np.array([1.0, 2, 5, 10, 30, 100])
    sums = np.sqrt(counts)[:, None] * random.standard_normal((6, 4000))
    units = Units({"sum": sums, "count": counts[:, None]}, counts)
    variances = jackknife(units, lambda s: {"mean": s["sum"] / s["count"]})["mean_err"] ** 2
    assert abs(variances.mean() - 1 / counts.sum()) < 4 * stats.sem(variances)


@pytest.mark.parametrize("replicas", [1, 12])
def test_a_drift_is_reported_and_a_steady_signal_is_not(replicas):
    stress = ringing(np.random.default_rng(11), (replicas, 1, 6000), DECAY)
    point = series_point(moving=False)
    assert not estimated(point, accumulated(point, stress)).warnings
    drifting = estimated(point, accumulated(point, stress + np.linspace(0, 2, 6000)))
    assert any("drifts" in warning for warning in drifting.warnings)
