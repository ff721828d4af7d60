"""Whether a G_eq from elsewhere fits the data: a liquid's 0, or that of a combined run's leg."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.checks import Remarks, warning
from mpi_shear.datasets import WORDS
from mpi_shear.estimators.findings import Findings
from mpi_shear.reference import Reference
from mpi_shear.result import Point
from mpi_shear.statistics.pool import BLOCK_UNITS, MOST_UNITS

# Three times the usual miss of a soft solid's pilot run, so more is a sign of trouble.
_WIDEST_OFFSET = 0.05
# The chance that noise alone makes two values of G_eq contradict each other.
_FALSE_ALARM = 1e-3
# The share of mu_A that may be left to relax at the lags where a step of strain reads its G_eq.
_UNRELAXED = 0.005
# Times (omega_max dt)^2, the share of mu_A by which collisions lower mu_A - mu_tau_tau. Melts and
# liquids of Lennard-Jones cores have 0.003 to 0.011.
_COLLISIONS = 0.015


class Bias(NamedTuple):
    """How far below, and how far above, its true value an estimate may lie. Both are positive."""

    below: float
    above: float


def step_bias(
    found: Mapping[str, Floats], reference: Reference, timestep: float, excess: float | None = None
) -> Bias:
    """Bound what the time step adds to mu_A - mu_tau_tau, given the datasets of a run.

    Positions are sampled exactly only where forces are harmonic, and collisions lower the estimate.
    Squared velocities on the step fall short by (omega dt)^2 / 4, which raises its ideal part.
    `excess` is the point's step_excess, which is known within a factor of 2.
    """
    squared_phase = (reference.omega_max * timestep) ** 2
    return Bias(
        below=_COLLISIONS * squared_phase * abs(float(found["mu_A"])) + 2 * (excess or 0.0),
        above=squared_phase / 4 * float(found.get("mu_A_ideal", 0.0)),
    )


def long_step(findings: Findings) -> Remarks:
    point, found = findings.point, findings.found
    if point.G_from_correlation or "G_eq" not in found or point.strain_moves:
        return
    if (excess := point.step_excess or 0.0) > max(found["G_eq_err"], 0.01 * abs(found["G_eq"])):
        G = point.words.G
        yield warning(
            f"LAMMPS's integrator overstates the fastest vibrations, which takes about {excess:g} "
            f"off {G}(t) and {G}_eq. Half the time step leaves a quarter of that"
            + ', and dynamics.thermostat = "langevin" none'
            * point.dynamics.keeps_momentum
        )


def false_liquid(findings: Findings) -> Remarks:
    found, job, reference = findings.found, findings.job, findings.reference
    if not (job and reference and job.ensemble.liquid):
        return
    name = "G_tau_tau" if "G_tau_tau" in found else "G_eq"
    # At lambda < 1, a strain that is still spreading gives any liquid a modulus.
    if findings.point.strain_varies or name not in found:
        evidence = f"the reference state has G_eq = {reference.G_eq:.3g}" if reference.G_eq else ""
    else:
        bias = step_bias(found, reference, job.dynamics.timestep, findings.point.step_excess)
        if name == "G_eq":
            bias = Bias(*[_UNRELAXED * abs(float(found["mu_A"]))] * 2)
        units = _units(findings.how, findings.pool.replica_count)
        value, error = float(found[name]), float(found[f"{name}_err"])
        differs = _differs(value, error, units, bias)
        evidence = f"the data give {_quoted(value, error)}" if differs else ""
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
    if "G_tau_tau" not in fixed:
        return
    value, error = float(fixed["G_tau_tau"]), float(fixed["G_tau_tau_err"])
    if "G_eq_by_channel" in fixed:  # the leg shears only the first plane
        value, error = fixed["G_eq_by_channel"][0], fixed["G_eq_by_channel_err"][0]
    free, free_error = float(leg["G_eq"]), float(leg["G_eq_err"])
    units = min(_units(each.attributes, each.attributes["replicas"]) for each in (fixed, leg))
    given = fixed.attributes
    bias = step_bias(fixed, reference, given["timestep"], given.get("step_excess"))
    if _differs(value - free, np.hypot(error, free_error), units, bias):
        yield warning(
            f"{G}_eq is {_quoted(free, free_error)} at lambda = 0, but {_quoted(value, error)} at "
            "fixed strain: a relaxation outlasts the run, or the strain leaves the linear range. "
            "Run for longer, or take a larger system"
        )


def _units(how: Mapping[str, object], replicas: int) -> int:
    """Count the units of the jackknife that an error came from."""
    return BLOCK_UNITS if how.get("errors_from") == "time blocks" else min(replicas, MOST_UNITS)


def _differs(gap: float, error: float, units: int, bias: Bias) -> bool:
    """Apply Student's test to what the bias cannot explain: an error from few units is rough."""
    from scipy.special import stdtrit

    # The theory has no units, and errors of 0.
    noise = stdtrit(max(units - 1, 1), 1 - _FALSE_ALARM / 2) * error
    return bool(gap > noise + bias.above or gap < -noise - bias.below)


def _quoted(value: float, error: float) -> str:
    return f"{value:.3g} +- {error:.2g}"
