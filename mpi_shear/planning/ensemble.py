"""The state points of a job, and what its reference states lead one to expect of each."""

import math
from dataclasses import replace

import numpy as np

from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE, equilibration_move, scaled_move
from mpi_shear.job import Job
from mpi_shear.planning.states import Holding
from mpi_shear.protocols import protocol_named
from mpi_shear.reference import PilotReference, Reference, mean_moduli
from mpi_shear.rounding import two_digits
from mpi_shear.study import Conditions, Moves, StatePoint


def state_points(
    job: Job, holdings: tuple[Holding, ...], conditions: Conditions
) -> list[StatePoint]:
    """In the job's order: temperature outermost, then lambda, then the barostat's speed."""
    points = []
    for holding in holdings:
        static = _static_point(job, conditions, holding)
        per_kappa = static.beta_volume * conditions.timestep / 3
        speeds: list[Moves | None] = [
            *(Moves(kappa, per_kappa * kappa**2) for kappa in job.ensemble.kappa or ()),
            *(Moves(math.sqrt(D / per_kappa), D) for D in job.ensemble.strain_diffusion or ()),
        ]
        for moves in speeds or [None]:
            point = replace(static, moves=moves)
            if point.protocol.has_barostat and point.strain_varies:
                point = _with_barostat(replace(point, strain_moves=True), conditions)
            points.append(point.protocol.completed(point, job, conditions))
    return points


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
    engine, step_excess = engine_for(reference.system), None
    if not (engine.reason_for_no_affine() or engine.samples_wells_exactly(job.dynamics.thermostat)):
        step_excess = _step_excess(reference, conditions)
    return StatePoint(
        protocol=protocol_named(job.run.protocol),
        beta_volume=holding.beta_volume,
        sample_interval=conditions.sample_interval,
        deformation=job.ensemble.deformation,
        channels=len(holding.stress),
        has_affine=not engine.reason_for_no_affine(),
        white_noise=engine.has_white_noise() or None,
        step_excess=step_excess,
        timestep=conditions.timestep,
        thermostat=job.dynamics.thermostat,
        thermostat_time=job.dynamics.thermostat_time,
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
    )


def _step_excess(reference: Reference, conditions: Conditions) -> float:
    """Verlet's scheme raises a mode's variance by (omega dt / 2)^2: half of its fall in a step."""
    assert isinstance(reference, PilotReference)
    if len(reference.time) < 2:
        return 0.0
    fall = max(float(reference.G[0] - reference.G[1]), 0.0)
    return two_digits(fall / 2 * (conditions.timestep / reference.time[1]) ** 2)


def _with_barostat(point: StatePoint, conditions: Conditions) -> StatePoint:
    assert point.strain_spread
    relaxing = strain_time(point, conditions, point.largest_move, conditions.timestep)
    eta = point.largest_move / point.strain_spread
    return replace(point, moves=replace(point.barostat, eta=eta, strain_time=relaxing))
