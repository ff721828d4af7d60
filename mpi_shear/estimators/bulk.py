"""What differs when the deformation is that of the volume.

An engine's strain is V / V_r - 1, from the reference's volume. Moduli are those at the mean volume
V, with gamma = dV / V. The two differ by the ratio V / V_r, which planning keeps near 1.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.datasets import record_of
from mpi_shear.reference import Reference
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint

Estimated = tuple[Estimates, dict[str, Any]]  # and the attributes that say how


def at_mean_volume(
    estimate: Callable[[StatePoint], Estimated], point: StatePoint, reference: Reference
) -> Estimated:
    """Where the volume varies, `estimate` is called again once its mean is known."""
    found, how = estimate(point)
    if "mean_strain" in found:
        ratio = 1 + float(found["mean_strain"]) - reference.strain
        g_ext = point.g_ext and point.g_ext * ratio
        found, how = estimate(replace(point, beta_volume=point.beta_volume * ratio, g_ext=g_ext))
        for name, values in found.items():
            base = name.removesuffix("_err")
            power = record_of(how["G_eq_estimator"] if base == "G_eq" else base).volume_power
            # In these two, 1 / mu_gamma_gamma is what scales.
            spring = g_ext or 0.0 if name in ("G_gamma_gamma", "Gbar_gamma_gamma") else 0.0
            if power:
                found[name] = (values + spring) * ratio**power - spring
    return with_mean_volume(found, point, reference), how


def with_mean_volume(found: Estimates, point: StatePoint, reference: Reference) -> Estimates:
    """Also makes `mean_strain` V / V_file - 1. Until here, strains are added as shears are."""
    if point.strain_varies and "mean_strain" not in found:
        return found
    offset = found.get("mean_strain", reference.strain) - reference.strain
    error, volume = found.get("mean_strain_err", 0.0), reference.system.volume
    volumes = {"mean_volume": volume * (1 + offset), "mean_volume_err": volume * error}
    if point.strain_varies:
        scale = 1 + reference.strain
        volumes |= {"mean_strain": scale * (1 + offset) - 1, "mean_strain_err": scale * error}
    return found | {name: np.asarray(value) for name, value in volumes.items()}
