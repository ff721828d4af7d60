"""Whether a G_eq from elsewhere fits the data: a liquid's 0, or that of a combined run's leg."""

from collections.abc import Mapping

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.checks import Remarks, warning
from mpi_shear.datasets import WORDS
from mpi_shear.estimators.findings import Findings
from mpi_shear.reference import Reference
from mpi_shear.result import Point

# Three times the usual miss of a soft solid's pilot run, so more is a sign of trouble.
_WIDEST_OFFSET = 0.05
# Two values of G_eq contradict each other beyond this many errors, and this share of mu_A. The
# time step alone shifts mu_A - mu_tau_tau by a part of that.
_ERRORS, _SHARE = 5.0, 0.005


def false_liquid(findings: Findings) -> Remarks:
    found, job, reference = findings.found, findings.job, findings.reference
    if not (job and reference and job.ensemble.liquid):
        return
    name = "G_tau_tau" if "G_tau_tau" in found else "G_eq"
    # At lambda < 1, a strain that is still spreading gives any liquid a modulus.
    if findings.point.strain_varies or name not in found:
        evidence = f"the reference state has G_eq = {reference.G_eq:.3g}" if reference.G_eq else ""
    else:
        evidence = f"the data give {_quoted(found, name)}" if _differs(found, name, 0, 0) else ""
    if evidence:
        yield warning(
            f"ensemble.liquid takes G_eq as 0, but {evidence}: this is a solid, or a liquid that "
            "relaxes slowly. Leave the key out, or check with a longer run at lambda = 1"
        )


def two_states(fixed: Point, leg: Point, reference: Reference) -> Remarks:
    """Signs that the two halves of a combined run are not about one state."""
    G = WORDS[fixed.attributes["deformation"]].G
    if "mean_strain" in leg:
        offset = leg["mean_strain"] - fixed.attributes["expected_strain"]
        if abs(offset) - 2 * leg["mean_strain_err"] > min(reference.linear_strain, _WIDEST_OFFSET):
            yield warning(
                f"the mean strain at lambda = 0 is {offset:.2g} from the fixed one, so {G}_eq may "
                "be that of another state: the system flows, or the pilot run misjudged its stress"
            )
    pooled = fixed.attributes["channels"] > 1
    if not pooled and _differs(fixed, "G_tau_tau", leg["G_eq"], leg["G_eq_err"]):
        yield warning(
            f"{G}_eq is {_quoted(leg, 'G_eq')} at lambda = 0, but {_quoted(fixed, 'G_tau_tau')} at "
            "fixed strain: a relaxation outlasts the run, or the strain leaves the linear range"
        )


def _differs(
    found: Mapping[str, Floats], name: str, value: float | Floats, error: float | Floats
) -> bool:
    if name not in found:
        return False
    allowed = _ERRORS * np.hypot(found[f"{name}_err"], error) + _SHARE * abs(found["mu_A"])
    return bool(abs(found[name] - value) > allowed)


def _quoted(found: Mapping[str, Floats], name: str) -> str:
    return f"{found[name]:.3g} +- {found[f'{name}_err']:.2g}"
