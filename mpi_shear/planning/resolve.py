"""Fill in a job's defaults, and refuse what cannot work."""

import math
from dataclasses import asdict, replace
from typing import Any

from mpi_shear.errors import InputError
from mpi_shear.job import Job, parse_job
from mpi_shear.planning import ensemble
from mpi_shear.planning.lengths import duration_of, equilibration_of
from mpi_shear.planning.precision import reason_for_double
from mpi_shear.planning.states import States
from mpi_shear.protocols import protocol_named
from mpi_shear.reference import Reference
from mpi_shear.resolved import ResolvedJob
from mpi_shear.rounding import round_down, suggested_timestep, tidy
from mpi_shear.study import Conditions, StatePoint
from mpi_shear.theory.strain_path import LINEAR_STRAIN

_THERMOSTAT_PHASE = 100  # omega_max times the default thermostat_time, at most


def resolve(
    job: Job, states: States, notes: list[str], warnings: list[str]
) -> tuple[ResolvedJob, tuple[StatePoint, ...]]:
    conditions = _conditions(job, states.references, notes, warnings)
    job = _with_barostat_speed(job, states, conditions.timestep, notes)
    job = _with_thermostat_time(job, conditions)
    points = ensemble.state_points(job, states.holdings, conditions)
    _check_points(job, points, notes, warnings)

    equilibration = equilibration_of(job, conditions, points, warnings)
    protocol, remarks = points[0].protocol.planned(job, points, conditions, equilibration)
    warnings += remarks
    points = [replace(point, protocol=protocol) for point in points]
    precision = job.dynamics.precision
    distinct = {(point.reference, point.temperature): point for point in points}.values()
    reasons = (reason_for_double(point, conditions) for point in distinct)
    if precision == "mixed" and (reason := next(filter(None, reasons), None)):
        precision = "double"
        notes.append(f"switched to double precision: {reason}")
    values = {
        "network.dimension": states.references[0].system.dimension,
        "dynamics.timestep": conditions.timestep,
        "dynamics.precision": precision,
        "ensemble.gamma_ext": states.gamma_ext,
        "run.equilibration": equilibration,
        "run.duration": duration_of(job, conditions, points),
        "run.sample_interval": conditions.sample_interval,
    }
    for key in (key for key in job.all_keys() if key.rules.protocol):
        values[key.name] = asdict(protocol).get(key.name.removeprefix("run."))
        if key.value and values[key.name] is None:
            notes.append(f'{key.name} plays no part in protocol "{protocol.name}"')
    return ResolvedJob.model_validate(changed(job, values).tables()), tuple(points)


def changed(job: Job, values: dict[str, Any]) -> Job:
    """With other values, which are given by the keys' names."""
    source = "a default that follows from the network and the other keys is out of range"
    return parse_job(job.tables(values), source)


def _with_thermostat_time(job: Job, conditions: Conditions) -> Job:
    given, reference = job.dynamics, conditions.references[0]
    if given.thermostat != "langevin" and reference.system.nodes < 3:
        raise InputError(f'dynamics.thermostat = "{given.thermostat}" needs at least three nodes')
    if given.thermostat != "rescaling" or given.thermostat_time:
        return job
    omega_max = max(each.omega_max for each in conditions.references)
    return changed(job, {"dynamics.thermostat_time": round_down(_THERMOSTAT_PHASE / omega_max)})


def _with_barostat_speed(job: Job, states: States, timestep: float, notes: list[str]) -> Job:
    protocol = protocol_named(job.run.protocol)
    if job.ensemble.kappa or job.ensemble.strain_diffusion:
        if not protocol.has_barostat:
            notes.append(
                f'the barostat\'s speed plays no part in protocol "{protocol.name}", '
                "where the barostat is off after equilibration"
            )
    elif protocol.has_barostat:
        # The first state of each temperature has its say, and the slowest barostat suits them all.
        first = {each.temperature: each for each in reversed(states.holdings)}.values()
        speeds = [protocol.default_speed(e.reference, e.beta_volume, timestep) for e in first]
        return changed(job, {"ensemble.strain_diffusion": min(speeds)})
    return job


def _conditions(
    job: Job, references: tuple[Reference, ...], notes: list[str], warnings: list[str]
) -> Conditions:
    friction, asked = job.dynamics.friction, job.run.sample_interval
    omega_max = max(reference.omega_max for reference in references)
    if not 1e-5 <= friction / omega_max <= 1e5:
        raise InputError(
            f"dynamics.friction = {friction:g} is so far from omega_max = {omega_max:.3g} "
            f"that the network would never equilibrate: try {omega_max / 30:.1g}"
        )
    phase = omega_max * min(each.phase_per_step / each.omega_max for each in references)
    suggested = suggested_timestep(phase / omega_max, friction)
    timestep = job.dynamics.timestep
    if timestep is None:
        timestep = tidy(asked / math.ceil(asked / suggested * (1 - 1e-9))) if asked else suggested
    if timestep * omega_max >= 2:
        raise InputError(
            f"dynamics.timestep = {timestep:g} is unstable: with omega_max = {omega_max:.4g} "
            f"the limit is {2 / omega_max:.3g}. Use {suggested:g}, or leave it out"
        )
    if timestep * max(omega_max / max(2.5 * phase, 0.5), 2 * friction) > 1:
        warnings.append(
            f"the time step {timestep:g} is too coarse for omega_max = {omega_max:.3g} and "
            f"friction {friction:g}: time-dependent results are off by per cents. Use {suggested:g}"
        )
    if asked and asked < timestep * (1 - 1e-9):
        raise InputError(
            f"run.sample_interval = {asked:g} is below the time step, {timestep:g}: raise it"
        )
    interval = tidy(round((asked or timestep) / timestep) * timestep)
    if asked and not math.isclose(interval, asked, rel_tol=1e-9):
        notes.append(f"run.sample_interval is rounded to {interval:g}, a whole number of steps")
    return Conditions(references, friction, timestep, interval, job.ensemble.g_eq)


def _check_points(
    job: Job, points: list[StatePoint], notes: list[str], warnings: list[str]
) -> None:
    given = job.ensemble
    if given.deformation == "volume":
        is_fixed = given.gamma_ext is not None and not any(p.strain_varies for p in points)
        if is_fixed and given.pressure is not None:
            notes.append("ensemble.pressure plays no part, as gamma_ext fixes the volume")
        return
    own = points[-1].external_stress
    if own is not None and given.tau_ext and not math.isclose(own, given.tau_ext, rel_tol=1e-3):
        notes.append(f"ensemble.tau_ext plays no part: at gamma_ext, the stress is {own:.4g}")
    strain = max((point.expected_strain or 0.0 for point in points), key=abs)
    if abs(strain) > LINEAR_STRAIN and given.gamma_ext is None:
        warnings.append(
            f"the mean strain is about {strain:.3g}, so the moduli may differ from those of the "
            "file's box. To stay unstrained, set ensemble.gamma_ext = 0 and tau_ext = tau_0"
        )
