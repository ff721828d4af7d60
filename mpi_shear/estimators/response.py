"""Estimates from the response to a step of strain, a step of stress or an oscillating strain."""

import numpy as np

from mpi_shear.estimators import time_scales
from mpi_shear.estimators.decay import measured_transform, network_time, network_transform
from mpi_shear.statistics.grids import lag_grid
from mpi_shear.statistics.jackknife import Estimates, Sums, jackknife
from mpi_shear.statistics.pool import Pool
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.study import Study


def response_estimates(study: Study, pool: Pool) -> Estimates:
    point, units = pool.point, pool.replicas()
    reached = np.flatnonzero((units.sums["count"] > 0).sum(axis=0) >= 2)
    if not reached.size:
        return {}

    def mean(sums: Sums) -> np.ndarray:
        count = sums["count"][:, None] if point.omega else sums["count"]
        return (sums["response"] / count)[..., reached]

    if point.omega:
        found = jackknife(
            units, lambda sums: {"G_storage": mean(sums)[:, 0], "G_loss": mean(sums)[:, 1]}
        )
        return found | {"omega": np.array(point.omega)[reached]}

    lags = Smoothing.of(pool, lag_grid(len(reached)))
    time = lags.time
    if point.protocol == "creep":
        assert point.strain_time

        def creep(sums: Sums, guess: float = point.strain_time) -> Estimates:
            return {"J": mean(sums)} | time_scales.kelvin_voigt(time, mean(sums), guess)

        return jackknife(units, creep) | {"time": time}

    relaxed = time[-1] >= 2 * network_time(study, point, 0.02)
    transform = network_transform(study, point, lags) if relaxed and study.exact(point) else None

    def step_strain(sums: Sums) -> Estimates:
        G = mean(sums)
        found = {"G": G, "mu_A": G[:, 0]}
        if relaxed:
            found["G_eq"] = G[:, time >= time[-1] * 2 / 3].mean(axis=1)
        return found | (transform(G, found["G_eq"]) if transform else {})

    if relaxed and not study.exact(point):
        plain = jackknife(units, step_strain)
        transform = measured_transform(lags, plain["G"] - plain["G_eq"], plain["G_err"])
    return (
        jackknife(units, step_strain)
        | {"time": time}
        | ({"omega": transform.omega} if transform else {})
    )
