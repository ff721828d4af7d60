"""Gaussian stress series whose viscosity is known. Times are in rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tests.support.signals import accumulated, estimated, ringing, series_point


class Mode(NamedTuple):
    """C(t) = variance exp(-t / lifetime) cos(omega t)."""

    variance: float
    lifetime: float
    omega: float = 0.0


HIDDEN_TAIL = (Mode(1, 5), Mode(0.1, 200))


def true_viscosity(modes):
    return sum(v * lifetime / (1 + (omega * lifetime) ** 2) for v, lifetime, omega in modes)


def stress_of(modes, random, shape):
    """Along the last axis."""
    total = np.zeros(shape)
    for variance, lifetime, omega in modes:
        if omega:
            total += variance**0.5 * ringing(random, shape, lifetime, omega)
        else:
            memory, kicks = np.exp(-1 / lifetime), random.standard_normal(shape)
            kicks[..., 1:] *= np.sqrt(1 - memory**2)
            total += variance**0.5 * lfilter([1], [1, -memory], kicks)
    return total


def analysis_of(stress):
    """What `analyze` makes of (file, component, row), without mu_A."""
    point = replace(series_point(moving=False, channels=stress.shape[1]), has_affine=False)
    return estimated(point, accumulated(point, stress))


def is_vouched_for(point):
    return "viscosity" in point and not point.warnings


def deviation(point, modes):
    return (point["viscosity"] - true_viscosity(modes)) / point["viscosity_err"]
