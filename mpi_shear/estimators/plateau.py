"""G(t) as C_tau_tau plus a G_eq from elsewhere, which spares it the noise of mu_A - mu_tau_tau.

A liquid's G_eq is 0. Protocol "combined" measures it in a leg at lambda = 0: the next state point.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpi_shear.estimators.bulk import volume_notes
from mpi_shear.result import Point
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint, Study

# Three times the usual miss of a soft solid's pilot run, so more is a sign of trouble.
_WIDEST_OFFSET = 0.05
_LIFTED = ("G", "G_storage")  # by G_eq
_CURVES = (*_LIFTED, "G_loss", "omega")
# Two values of G_eq contradict each other beyond this many errors, and this share of mu_A. The
# time step alone shifts mu_A - mu_tau_tau by a part of that.
_ERRORS, _SHARE = 5.0, 0.005


def without_leg_curves(point: StatePoint, found: Estimates) -> Estimates:
    """The barostat of a leg is too fast for any G(t)."""
    return _without(found, _CURVES) if point.is_leg else found


def with_plateaus(study: Study, points: Sequence[Point]) -> list[Point]:
    if study.references and study.job.ensemble.liquid:
        planned = (study.reference_of(point).G_eq for point in study.points)
        return list(map(_as_liquid, points, planned))
    joined = list(points)
    for index, point in enumerate(study.points):
        if point.is_leg:
            joined[index - 1] = _joined(study, point, points[index - 1], points[index])
    return joined


def _as_liquid(point: Point, planned: float) -> Point:
    """`planned` is the G_eq of the reference state, which speaks where the data cannot."""
    if not point:
        return point
    warnings = point.warnings
    # At lambda < 1, a strain that is still spreading gives any liquid a modulus.
    name = "G_eq" if point.attributes["protocol"] == "step_strain" else "G_tau_tau"
    if "g_ext" in point.attributes or name not in point:
        evidence = f"the reference state has G_eq = {planned:.3g}" if planned else None
    else:
        evidence = (
            f"the data give {_quoted(point, name)}" if _differs(point, name, 0.0, 0.0) else None
        )
    if evidence:
        warnings += (
            f"ensemble.liquid takes G_eq as 0, but {evidence}: this is a solid, or a liquid that "
            "relaxes slowly. Leave the key out, or check with a longer run at lambda = 1",
        )
    return replace(
        point,
        datasets={**point, "G_eq": np.array(0.0), "G_eq_err": np.array(0.0)},
        attributes={**point.attributes, "G_eq_estimator": "known to be 0 in a liquid"},
        warnings=warnings,
    )


def _joined(study: Study, free: StatePoint, fixed: Point, leg: Point) -> Point:
    if not fixed:
        return fixed
    attributes = {k: v for k, v in fixed.attributes.items() if k != "G_eq_estimator"}
    if "G_eq" not in leg:
        warning = "the leg at lambda = 0 has too few samples so far for G_eq, and so for G(t)"
        datasets = _without(dict(fixed), (*_CURVES, "G_eq"))
        return Point(datasets, attributes, (*fixed.warnings, warning), fixed.notes)

    modulus, error, estimator = leg["G_eq"], leg["G_eq_err"], "G_gamma_tau at lambda = 0"
    if "G_mapped" in fixed and fixed["G_mapped_err"] < error:
        modulus, error, estimator = fixed["G_mapped"], fixed["G_mapped_err"], "G_mapped"
    datasets = {**fixed, "G_eq": modulus, "G_eq_err": error}
    for name in filter(fixed.__contains__, _LIFTED):
        datasets[name] = fixed[name] + modulus
        datasets[f"{name}_err"] = np.hypot(fixed[f"{name}_err"], error)
    warnings = [*fixed.warnings, *_mismatches(study, free, fixed, leg)]
    if "errors_from" in leg.attributes:  # the theory's warnings are about the leg's own curves
        warnings += [f"in the leg at lambda = 0, {text}" for text in leg.warnings]
    notes = fixed.notes
    notes += tuple(f"in the leg at lambda = 0, {n}" for n in volume_notes(study, free, dict(leg)))
    if fixed.attributes["channels"] > 1 and estimator != "G_mapped":
        notes += ("C_tau_tau is the mean of three planes, but G_eq is that of xy alone",)
    attributes["G_eq_estimator"] = estimator
    return Point(datasets, attributes, tuple(warnings), notes)


def _mismatches(study: Study, free: StatePoint, fixed: Point, leg: Point) -> list[str]:
    """Signs that the two halves are not about one state."""
    warnings = []
    if "mean_strain" in leg:
        offset = leg["mean_strain"] - fixed.attributes["expected_strain"]
        allowed = min(study.reference_of(free).linear_strain, _WIDEST_OFFSET)
        if abs(offset) - 2 * leg["mean_strain_err"] > allowed:
            warnings.append(
                f"the mean strain at lambda = 0 is {offset:.2g} from the fixed one, so G_eq may be "
                "that of another state: the system flows, or the pilot run misjudged its stress"
            )
    pooled = fixed.attributes["channels"] > 1
    if not pooled and _differs(fixed, "G_tau_tau", leg["G_eq"], leg["G_eq_err"]):
        warnings.append(
            f"G_eq is {_quoted(leg, 'G_eq')} at lambda = 0, but {_quoted(fixed, 'G_tau_tau')} at "
            "fixed strain: a relaxation outlasts the run, or the strain leaves the linear range"
        )
    return warnings


def _differs(point: Point, name: str, value: float | np.ndarray, error: float | np.ndarray) -> bool:
    if name not in point:
        return False
    allowed = _ERRORS * np.hypot(point[f"{name}_err"], error) + _SHARE * abs(point["mu_A"])
    return bool(abs(point[name] - value) > allowed)


def _quoted(point: Point, name: str) -> str:
    return f"{point[name]:.3g} +- {point[f'{name}_err']:.2g}"


def _without(found: Estimates, names: Sequence[str]) -> Estimates:
    return {name: v for name, v in found.items() if name.removesuffix("_err") not in names}
