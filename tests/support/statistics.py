"""Comparing estimates with known answers, by their own standard errors."""

import numpy as np
from scipy import stats

# The chance that a comparison of correct numbers fails, whatever their count.
FALSE_ALARM = 1e-3


def limit(count, units):
    """The most standard errors that any of `count` estimates, from `units` units, should be off."""
    return stats.t.isf(FALSE_ALARM / 2 / count, units - 1)


def agrees(value, error, expected, *, units, allowance=0.0):
    """`allowance` is a known systematic difference, such as the time step's."""
    excess = np.abs(np.asarray(value) - expected) - allowance
    return bool(np.all(excess <= limit(excess.size, units) * np.asarray(error)))


def assert_agrees(value, error, expected, *, units, allowance=0.0):
    assert np.all(np.asarray(error) > 0)
    assert agrees(value, error, expected, units=units, allowance=allowance), (
        f"{value} +- {error} is not {expected}"
    )


def at(point, name, places, axis="time"):
    """A curve and its error at the grid points nearest to `places`, which must be on the grid."""
    index = np.abs(point[axis] - np.reshape(places, (-1, 1))).argmin(axis=1)
    np.testing.assert_allclose(point[axis][index], places, rtol=0.01)
    return point[name][index], point[f"{name}_err"][index]


def assert_matches(point, exact, name, *, index=..., allowance=0.0):
    """A dataset of a run against the same one of the theory."""
    units = min(point.attributes["replicas"], 128)
    if point.attributes["errors_from"] == "time blocks":
        units = 16
    value, error, expected = point[name][index], point[f"{name}_err"][index], exact[name][index]
    assert_agrees(value, error, expected, units=units, allowance=allowance)
