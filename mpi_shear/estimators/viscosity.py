"""The viscosity: the integral of C_tau_tau at fixed strain."""

from dataclasses import replace

import numpy as np

from mpi_shear.estimators.equilibrium import estimator_of
from mpi_shear.estimators.outlook import Outlook
from mpi_shear.result import Point
from mpi_shear.statistics.jackknife import Estimates, Sums, jackknife
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import Study


def with_viscosity(study: Study, pool: Pool, estimated: Point) -> Point:
    """`estimated` has all other equilibrium estimates of the pool."""
    point, prepared = pool.point, estimator_of(pool)
    if point.has_affine or "theta_tau_tau" not in estimated or not prepared:
        return estimated
    reach = estimated.attributes["integrals_until"]
    estimator, units = replace(prepared[0], outlook=Outlook(reach, None)), prepared[1]

    def area(sums: Sums) -> Estimates:
        found = estimator(sums)
        return {"viscosity": found["theta_tau_tau"] * found["mu_tau_tau"] * point.viscosity_factor}

    found = {name: np.asarray(value) for name, value in jackknife(units, area).items()}
    note = (
        f"the viscosity integrates C_tau_tau up to t = {reach:.3g}: a tail that stays below the "
        "noise until then is missed"
    )
    return replace(estimated, datasets={**estimated, **found}, notes=(*estimated.notes, note))
