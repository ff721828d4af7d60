"""G(t) as C_tau_tau at fixed strain, plus the G_eq of a leg at lambda = 0: the next state point.

That spares a soft solid's G(t) the noise of mu_A - mu_tau_tau.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.checks import note, warning, with_remarks
from mpi_shear.checks.length import TOO_SHORT
from mpi_shear.checks.plateau import two_states
from mpi_shear.dynamics.engine import Engine
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE, SMALL_MOVE
from mpi_shear.job import Job
from mpi_shear.protocols.base import Points
from mpi_shear.protocols.equilibrium import Equilibrium
from mpi_shear.reference import Reference
from mpi_shear.result import Point
from mpi_shear.rounding import two_digits
from mpi_shear.study import Conditions, StatePoint, Study

# Fewer and longer replicas waste less on the strain's relaxation, where each is a batch by itself.
_REPLICAS = 8
_GENTLE_MOVE = 0.45  # in standard deviations of the strain; 9 such moves in 10 are accepted
# A move that is not small costs several steps, which pays only if it is this much larger.
_WORTH_EXACT_MOVES = 3.0
_LEG_EQUILIBRATION = 3  # relaxation times of the strain
# Where a pilot finds only an upper limit of G_eq, the strain is about this much slower still.
_UNRESOLVED = 4
_LIFTED = ("G", "G_storage")  # by G_eq
_CURVES = (*_LIFTED, "G_loss", "omega")


class Combined(Equilibrium):
    name, has_barostat, own_lambdas = "combined", True, (1.0, 0.0)

    def refusals(self, job: Job) -> Iterator[str]:
        given, combined = job.ensemble, 'protocol "combined"'
        if given.lambda_ or given.g_ext:
            key = "lambda" if given.lambda_ else "g_ext"
            yield f"{combined} runs at lambda = 1 and 0 by itself: leave out ensemble.{key}"
        if given.liquid:
            yield (
                f"{combined} measures a G_eq that ensemble.liquid says is 0: for a liquid, use "
                'protocol "quenched"'
            )
        if given.elastic_tensor:
            yield (
                f"ensemble.elastic_tensor needs a fixed strain, and half of {combined} is at "
                'lambda = 0: use protocol "quenched"'
            )
        if given.pressure is not None and given.gamma_ext is not None:
            yield f"{combined} is about one state: give ensemble.pressure or gamma_ext, not both"
        if len(given.kappa or given.strain_diffusion or ()) > 1:
            key = "kappa" if given.kappa else "strain_diffusion"
            yield f"{combined} has one barostat: give one ensemble.{key}, not a list"

    def defaults(self, job: Job, engine: Engine) -> dict[str, Any]:
        is_open = "replicas" not in job.run.model_fields_set
        return {"run.replicas": _REPLICAS} if is_open and engine.full_width() == 1 else {}

    def default_speed(self, reference: Reference, beta_volume: float, timestep: float) -> float:
        """As fast as is useful, since only the strain's equilibrium is wanted."""
        spread = 1 / math.sqrt(beta_volume * reference.instantaneous_modulus)
        move = _GENTLE_MOVE * spread
        if move > _WORTH_EXACT_MOVES * SMALL_MOVE and not reference.exact:
            move = EQUILIBRATION_MOVE * spread
        elif move < _WORTH_EXACT_MOVES * SMALL_MOVE:
            move = min(move, 0.97 * SMALL_MOVE)  # and still small after rounding
        return two_digits(beta_volume * move**2 / (3 * timestep))

    def completed(self, point: StatePoint, job: Job, conditions: Conditions) -> StatePoint:
        return point if point.strain_moves else replace(point, moves=None, G_from_correlation=True)

    def least_equilibration(self, points: Points, conditions: Conditions) -> float:
        return _LEG_EQUILIBRATION * _leg_time(points, conditions)

    def least_duration(self, points: Points, conditions: Conditions) -> float:
        return self.lifetimes * _leg_time(points, conditions)

    def joined(self, study: Study, points: Sequence[Point]) -> list[Point]:
        """The barostat of a leg is too fast for any G(t), so its curves are left out."""
        joined = []
        for state, fixed, leg in zip(study.points[1::2], points[::2], points[1::2], strict=True):
            fixed, leg = _with_one_advice(fixed, leg)
            # Both get the same words, which are therefore printed once.
            leg = replace(
                leg, warnings=tuple(f"in the leg at lambda = 0, {w}" for w in leg.warnings)
            )
            joined += [_with_plateau(fixed, leg, state, study.reference_of(state))]
            joined += [_without(leg, _CURVES)]
        return joined


def _leg_time(points: Points, conditions: Conditions) -> float:
    return max(
        point.strain_time * (1 if conditions.reference_of(point).G_eq else _UNRESOLVED)
        for point in points
    )


def _with_one_advice(fixed: Point, leg: Point) -> tuple[Point, Point]:
    """The two share the job's lengths, so only the one that needs more says so."""

    def unadvised(point: Point) -> Point:
        return replace(point, warnings=tuple(w for w in point.warnings if TOO_SHORT not in w))

    first, second = (each.attributes.get("needed_duration", 0.0) for each in (fixed, leg))
    if not (first and second):
        return fixed, leg
    return (fixed, unadvised(leg)) if first >= second else (unadvised(fixed), leg)


def _with_plateau(fixed: Point, leg: Point, state: StatePoint, reference: Reference) -> Point:
    if not fixed:
        return fixed
    G = state.words.G
    attributes = {k: v for k, v in fixed.attributes.items() if k != "G_eq_estimator"}
    if "G_eq" not in leg:
        lack = f"the leg at lambda = 0 has too few samples so far for {G}_eq, and so for {G}(t)"
        fixed = replace(_without(fixed, (*_CURVES, "G_eq")), attributes=attributes)
        return with_remarks(fixed, [warning(lack)])

    modulus, error, estimator = leg["G_eq"], leg["G_eq_err"], f"{G}_gamma_tau at lambda = 0"
    remarks = list(two_states(fixed, leg, reference))
    if "G_mapped" in fixed and fixed["G_mapped_err"] < error:
        modulus, error, estimator = fixed["G_mapped"], fixed["G_mapped_err"], f"{G}_mapped"
    elif fixed.attributes["channels"] > 1:
        remarks.append(
            note("C_tau_tau is the mean of the pooled stresses, but G_eq is that of xy alone")
        )
    datasets = {**fixed, "G_eq": modulus, "G_eq_err": error}
    for name in filter(fixed.__contains__, _LIFTED):
        datasets[name] = fixed[name] + modulus
        datasets[f"{name}_err"] = np.hypot(fixed[f"{name}_err"], error)
    if "errors_from" in leg.attributes:  # the theory's warnings are about the leg's own curves
        remarks += map(warning, leg.warnings)
    attributes["G_eq_estimator"] = estimator
    return with_remarks(replace(fixed, datasets=datasets, attributes=attributes), remarks)


def _without(point: Point, names: Sequence[str]) -> Point:
    kept = {name: v for name, v in point.items() if name.removesuffix("_err") not in names}
    return replace(point, datasets=kept)


PROTOCOL = Combined()
