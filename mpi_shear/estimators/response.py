"""Estimates from the response to a step of strain, a step of stress or an oscillating strain."""

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.estimators import time_scales
from mpi_shear.estimators.decay import measured_transform, network_time, network_transform
from mpi_shear.reference import Reference
from mpi_shear.statistics.grids import lag_grid
from mpi_shear.statistics.jackknife import Estimates, Sums, Units, jackknife
from mpi_shear.statistics.pool import Pool
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.study import StatePoint


def reached_by(units: Units) -> Integers:
    """The lags or frequencies that have enough replicas for an error."""
    return np.flatnonzero((units.sums["count"] > 0).sum(axis=0) >= 2)


def driven_moduli(units: Units, omega: Floats) -> Estimates:
    reached = reached_by(units)

    def moduli(sums: Sums) -> Estimates:
        mean = (sums["response"] / sums["count"][:, None])[..., reached]
        return {"G_storage": mean[:, 0], "G_loss": mean[:, 1]}

    return jackknife(units, moduli) | {"omega": omega[reached]}


def compliance(point: StatePoint, units: Units) -> Estimates:
    reached = reached_by(units)
    time = lag_grid(len(reached)) * point.sample_interval

    def creep(sums: Sums) -> Estimates:
        J = _mean(sums, reached)
        return {"J": J} | time_scales.kelvin_voigt(time, J, point.strain_time)

    return jackknife(units, creep) | {"time": time}


def relaxation(point: StatePoint, pool: Pool, reference: Reference) -> Estimates:
    reached = reached_by(units := pool.replicas())
    lags = Smoothing.of(pool, lag_grid(len(reached)), point.sample_interval, of_step=True)
    time = lags.time
    relaxed = time[-1] >= 2 * network_time(point, reference, 0.02)
    transform = network_transform(point, reference, lags) if relaxed and reference.exact else None

    def step_strain(sums: Sums) -> Estimates:
        G = _mean(sums, reached)
        found = {"G": G, "mu_A": G[:, 0]}
        if relaxed:
            found["G_eq"] = G[:, time >= time[-1] * 2 / 3].mean(axis=1)
        return found | (transform(G, found["G_eq"]) if transform else {})

    if relaxed and not reference.exact:
        plain = jackknife(units, step_strain)
        transform = measured_transform(lags, plain["G"] - plain["G_eq"], plain["G_err"])
    axes = {"time": time} | ({"omega": transform.omega} if transform else {})
    return jackknife(units, step_strain) | axes


def _mean(sums: Sums, reached: Integers) -> Floats:
    return (sums["response"] / sums["count"])[..., reached]
