"""What differs when the deformation is that of the volume.

An engine's strain is V / V_r - 1, from the reference's volume. Moduli are those at the mean volume
V, with gamma = dV / V. The two differ by the ratio V / V_r, which planning keeps near 1.
"""

import re
from dataclasses import replace

import numpy as np

from mpi_shear.result import Point
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint, Study, in_bulk_terms

# The power of that ratio by which an estimate grows, if it was made with `at_mean_volume`.
_POWERS = {
    r"(mu|C|g|mubar|D)_gamma_gamma(_integrated)?|J": -2,
    r"(mu|C|g|mubar|D)_gamma_tau(_integrated)?": -1,
    r"G(bar)?_gamma_tau": 1,
    r"G(bar)?_gamma_gamma|J_fit_modulus": 2,
}
_STIFFENING = 8  # -dln K / dln V, typical of liquids and solids


def at_mean_volume(point: StatePoint, ratio: float) -> StatePoint:
    return replace(
        point, beta_volume=point.beta_volume * ratio, g_ext=point.g_ext and point.g_ext * ratio
    )


def per_mean_volume(point: StatePoint, found: Estimates, ratio: float, chosen: str) -> Estimates:
    """`point` is at the mean volume, and `chosen` names the estimator of G_eq."""
    scaled = dict(found)
    for name, values in found.items():
        base = name.removesuffix("_err")
        base = chosen if base == "G_eq" else base
        power = next((p for names, p in _POWERS.items() if re.fullmatch(names, base)), 0)
        # 1 / mu_gamma_gamma is what scales.
        spring = point.g_ext or 0.0 if re.fullmatch(r"G(bar)?_gamma_gamma", name) else 0.0
        if power:
            scaled[name] = (values + spring) * ratio**power - spring
    return scaled


def with_mean_volume(study: Study, point: StatePoint, found: Estimates) -> Estimates:
    """Also makes `mean_strain` V / V_file - 1. Until here, strains are added as shears are."""
    if point.is_response or (point.strain_varies and "mean_strain" not in found):
        return found
    reference = study.reference_of(point)
    offset = found.get("mean_strain", reference.strain) - reference.strain
    error, volume = found.get("mean_strain_err", 0.0), reference.system.volume
    volumes = {"mean_volume": volume * (1 + offset), "mean_volume_err": volume * error}
    if point.strain_varies:
        scale = 1 + reference.strain
        volumes |= {"mean_strain": scale * (1 + offset) - 1, "mean_strain_err": scale * error}
    return found | {name: np.asarray(value) for name, value in volumes.items()}


def volume_notes(study: Study, point: StatePoint, found: Estimates) -> list[str]:
    """Whether the pilot missed the mean volume by enough to show in the modulus."""
    if not {"mean_volume", "mean_strain", "G_eq"} <= found.keys() or study.exact(point):
        return []
    volume = study.reference_of(point).system.volume
    offset, error = found["mean_volume"] / volume - 1, found["mean_volume_err"] / volume
    if abs(offset) < 3 * error or _STIFFENING * abs(offset * found["G_eq"]) < found["G_eq_err"]:
        return []
    return [
        f"the mean volume is {offset:+.2%} from the pilot run's, which a fixed volume keeps. In a "
        f"dense system, G_eq changes about {_STIFFENING} times as much"
    ]


def pressure_warnings(study: Study, point: StatePoint, found: Estimates) -> list[str]:
    """Whether a volume that was fixed for the job's pressure has it."""
    asked = study.job.ensemble.pressure if study.references else None
    if asked is None or point.strain_varies or study.job.ensemble.gamma_ext is not None:
        return []
    if not {"mean_pressure", "G_eq"} <= found.keys():
        return []
    miss = abs(found["mean_pressure"] - asked) - 4 * found["mean_pressure_err"]
    if _STIFFENING * miss < max(found["G_eq_err"], 0.01 * abs(found["G_eq"])):
        return []
    return [
        f"the mean pressure is {found['mean_pressure']:.4g}, not {asked:g}, as the volume was "
        "fixed by a short run: the moduli are those at that pressure. lambda = 0 imposes it exactly"
    ]


def bulk_name(name: str) -> str:
    return "K" + name[1:] if name.startswith("G") else name


def renamed(point: Point) -> Point:
    """K for G, in its datasets and its messages. The keys of its attributes stay."""
    attributes = dict(point.attributes)
    if "G_eq_estimator" in attributes:
        attributes["G_eq_estimator"] = bulk_name(attributes["G_eq_estimator"])
    return Point(
        {bulk_name(name): values for name, values in point.items()},
        attributes,
        warnings=tuple(map(in_bulk_terms, point.warnings)),
        notes=tuple(map(in_bulk_terms, point.notes)),
    )
