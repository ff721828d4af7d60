"""The state points of a job, and what its reference states lead one to expect of each."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE, SMALL_MOVE, equilibration_move, scaled_move
from mpi_shear.job import Job
from mpi_shear.planning.states import Holding
from mpi_shear.reference import Reference, mean_moduli
from mpi_shear.rounding import two_digits
from mpi_shear.study import BAROSTAT_PROTOCOLS, RESPONSE_PROTOCOLS, StatePoint

# With the barostat on, G(t) counts as valid until the barostat has shifted it by this much of mu_A.
G_TOLERANCE = 0.02
_GENTLE_MOVE = 0.45  # in standard deviations of the strain; 9 such moves in 10 are accepted
# A move that is not small costs several steps, which pays only if it is this much larger.
_WORTH_EXACT_MOVES = 3.0


@dataclass(frozen=True)
class Conditions:
    """What all state points of a job share."""

    references: tuple[Reference, ...]
    protocol: str
    friction: float
    timestep: float
    sample_interval: float
    g_eq: float | None  # the job's

    def default_limits(self) -> tuple[float, float]:
        """The longest default equilibration and duration that any reference state allows."""
        limits = [reference.default_limits(self.timestep) for reference in self.references]
        return max(each[0] for each in limits), max(each[1] for each in limits)

    def modulus(self, reference: Reference) -> float:
        return self.g_eq or reference.holding_modulus

    def reference_of(self, point: StatePoint) -> Reference:
        return self.references[point.reference or 0]


def state_points(
    job: Job, holdings: tuple[Holding, ...], conditions: Conditions
) -> list[StatePoint]:
    """In the job's order: temperature outermost, then lambda, then the barostat's speed."""
    points = []
    for holding in holdings:
        static = _static_point(job, conditions, holding)
        moves = conditions.protocol in BAROSTAT_PROTOCOLS and static.strain_varies
        per_kappa = static.beta_volume * conditions.timestep / 3
        speeds: list[tuple[float | None, float | None]] = [
            *((kappa, per_kappa * kappa**2) for kappa in job.ensemble.kappa or ()),
            *((math.sqrt(D / per_kappa), D) for D in job.ensemble.strain_diffusion or ()),
        ]
        if not speeds or (conditions.protocol == "combined" and not moves):
            speeds = [(None, None)]
        for kappa, diffusion in speeds:
            point = replace(static, kappa=kappa, strain_diffusion=diffusion)
            points.append(_with_barostat(point, conditions) if moves else point)
    return points


def leg_strain_diffusion(holding: Holding, timestep: float) -> float:
    """As fast as is useful, where only the strain's equilibrium is wanted."""
    reference, beta_volume = holding.reference, holding.beta_volume
    spread = 1 / math.sqrt(beta_volume * reference.instantaneous_modulus)
    move = _GENTLE_MOVE * spread
    if move > _WORTH_EXACT_MOVES * SMALL_MOVE and not reference.exact:
        move = EQUILIBRATION_MOVE * spread
    elif move < _WORTH_EXACT_MOVES * SMALL_MOVE:
        move = min(move, 0.97 * SMALL_MOVE)  # and still small after rounding
    return two_digits(beta_volume * move**2 / (3 * timestep))


def default_strain_diffusion(reference: Reference) -> float:
    """At lambda = 0 the strain then relaxes in about 20 periods of the fastest mode."""
    modulus = reference.G_eq or reference.instantaneous_modulus
    if not reference.exact:  # entropy's moduli are so small that most moves would be rejected
        modulus = max(modulus, reference.instantaneous_modulus / 2)
    return two_digits(2 * reference.omega_max / (125 * modulus))


def strain_time(point: StatePoint, conditions: Conditions, move: float, move_time: float) -> float:
    """theta_gamma_gamma for a barostat that tries steps of up to `move` every `move_time`."""
    reference = conditions.reference_of(point)
    steps = np.linspace(0, min(move, 20 * move / scaled_move(point, reference, move)), 201)
    scaled = EQUILIBRATION_MOVE * steps / equilibration_move(point, reference)
    accepted = list(map(math.erfc, (scaled / math.sqrt(8)).tolist()))
    diffusion = point.beta_volume * np.trapezoid(steps**2 * accepted, steps) / move / move_time
    drag = 2 / diffusion + reference.viscosity(conditions.friction)
    return float(drag / (conditions.modulus(reference) + point.external_modulus))


def _static_point(job: Job, conditions: Conditions, holding: Holding) -> StatePoint:
    reference, spread = holding.reference, None
    if holding.g_ext is not None:
        stiffness = conditions.modulus(reference) + holding.g_ext
        spread = 1 / math.sqrt(holding.beta_volume * stiffness)
    predicted = mean_moduli(reference.exact[: len(holding.stress)])
    is_liquid = job.ensemble.liquid and conditions.protocol not in RESPONSE_PROTOCOLS
    has_leg = conditions.protocol == "combined" and holding.g_ext is None
    return StatePoint(
        protocol=conditions.protocol,
        beta_volume=holding.beta_volume,
        sample_interval=conditions.sample_interval,
        deformation=job.ensemble.deformation,
        channels=len(holding.stress),
        timestep=conditions.timestep,
        friction=conditions.friction,
        temperature=holding.temperature,
        strain_varies=holding.g_ext is not None,
        lambda_=holding.lambda_,
        g_ext=holding.g_ext,
        external_stress=holding.external_stress,
        reference=conditions.references.index(reference),
        expected_strain=holding.strain,
        expected_stress=holding.stress,
        expected_mu_A=predicted.get("mu_A"),
        expected_G_eq=predicted.get("G_eq"),
        expected_tau_A=predicted.get("tau_A"),
        strain_spread=spread,
        G_from_correlation=is_liquid or has_leg,
    )


def _with_barostat(point: StatePoint, conditions: Conditions) -> StatePoint:
    assert point.kappa and point.strain_spread
    move = point.kappa * conditions.timestep
    relaxing = strain_time(point, conditions, move, conditions.timestep)
    has_G = not (point.is_response or point.is_leg)
    valid = _G_valid_until(point, conditions) if has_G else None
    if has_G and not conditions.reference_of(point).exact:
        # The whole tail of a soft system lies within the tolerance, and the strain relaxes it.
        valid = min(valid or math.inf, two_digits(relaxing / 10))
    return replace(
        point,
        strain_moves=True,
        eta=move / point.strain_spread,
        strain_time=relaxing,
        G_valid_until=valid,
    )


@lru_cache(maxsize=1)  # the points of a reference state follow each other
def _early_relaxation(reference: Reference, friction: float) -> tuple[Floats, Floats]:
    time = np.concatenate([[0], np.geomspace(0.1, 1e3, 100) / reference.omega_max])
    return time, reference.relaxation_modulus(friction, time)


def _G_valid_until(point: StatePoint, conditions: Conditions) -> float | None:
    """The first time at which the barostat has added G_TOLERANCE mu_A to g_tau_tau."""
    assert point.strain_diffusion
    reference = conditions.reference_of(point)
    affine = reference.instantaneous_modulus
    tolerance = G_TOLERANCE * affine
    if affine**2 <= tolerance * (affine + point.external_modulus):
        return None  # the external spring hardly lets the strain move
    # To first order in D the addition is (D / 2) times the integral of G(t)^2.
    time, modulus = _early_relaxation(reference, conditions.friction)
    rate = point.strain_diffusion / 2 * modulus**2
    added = np.concatenate([[0], np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2)])
    if added[-1] >= tolerance:
        return two_digits(np.interp(tolerance, added, time))
    return two_digits(time[-1] + (tolerance - added[-1]) / rate[-1]) if rate[-1] else None
