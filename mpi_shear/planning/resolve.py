"""Fill in a job's defaults, and refuse what cannot work."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.errors import InputError
from mpi_shear.job import Job, parse_job
from mpi_shear.planning import ensemble
from mpi_shear.planning.ensemble import Conditions
from mpi_shear.planning.lengths import duration_of, equilibration_of
from mpi_shear.planning.precision import reason_for_double
from mpi_shear.planning.states import States
from mpi_shear.reference import Reference
from mpi_shear.resolved import ResolvedJob
from mpi_shear.rounding import suggested_timestep, tidy, two_digits
from mpi_shear.study import BAROSTAT_PROTOCOLS, RESPONSE_PROTOCOLS, StatePoint
from mpi_shear.theory.strain_path import LINEAR_STRAIN


def resolve(
    job: Job, states: States, notes: list[str], warnings: list[str]
) -> tuple[ResolvedJob, tuple[StatePoint, ...]]:
    conditions = _conditions(job, states.references, notes, warnings)
    job = _with_barostat_speed(job, states, conditions.timestep, notes)
    points = ensemble.state_points(job, states.holdings, conditions)
    _check_points(job, points, notes, warnings)

    amplitude, omega = _drive(job, conditions, points, notes, warnings)
    points = [replace(point, amplitude=amplitude, omega=omega) for point in points]
    equilibration = equilibration_of(job, conditions, points, warnings)
    settling = settling_time(points[0], states.references, equilibration)
    points = [replace(point, settling=settling) for point in points]
    precision = job.dynamics.precision
    strain_amplitude = None if job.run.protocol == "creep" else amplitude
    distinct = {(point.reference, point.temperature): point for point in points}.values()
    reasons = (reason_for_double(point, conditions, strain_amplitude) for point in distinct)
    if precision == "mixed" and (reason := next(filter(None, reasons), None)):
        precision = "double"
        notes.append(f"switched to double precision: {reason}")
    job = changed(
        job,
        network={"dimension": states.references[0].system.dimension},
        dynamics={"timestep": conditions.timestep, "precision": precision},
        ensemble={"gamma_ext": states.gamma_ext},
        run={
            "equilibration": equilibration,
            "duration": duration_of(job, conditions, points),
            "sample_interval": conditions.sample_interval,
            "amplitude": amplitude,
            "omega": omega,
        },
    )
    return ResolvedJob.model_validate(job.tables()), tuple(points)


def settling_time(
    point: StatePoint, references: Sequence[Reference], equilibration: float
) -> float | None:
    """How long the transient of an oscillating strain lasts."""
    if point.protocol != "oscillatory":
        return None
    assert point.friction and point.timestep
    slowest = max(reference.slowest_time(point.friction, 1e-4) for reference in references)
    longest = max(reference.default_limits(point.timestep)[0] for reference in references)
    return two_digits(min(slowest, max(longest, equilibration)))


def changed(job: Job, **changes: dict[str, Any]) -> Job:
    tables = {name: table | changes.get(name, {}) for name, table in job.tables().items()}
    return parse_job(
        tables, "a default that follows from the network and the other keys is out of range"
    )


def _with_barostat_speed(job: Job, states: States, timestep: float, notes: list[str]) -> Job:
    given, changes = job.ensemble, dict[str, Any]()
    barostat = job.run.protocol in BAROSTAT_PROTOCOLS
    if not (given.kappa or given.strain_diffusion):
        # The first state of each temperature has its say, and the slowest barostat suits them all.
        first = {each.temperature: each for each in reversed(states.holdings)}.values()
        if job.run.protocol == "combined":
            speeds = [ensemble.leg_strain_diffusion(each, timestep) for each in first]
        else:
            speeds = [ensemble.default_strain_diffusion(each.reference) for each in first]
        if barostat:
            changes["strain_diffusion"] = min(speeds)
    elif not barostat:
        notes.append(
            f'the barostat\'s speed plays no part in protocol "{job.run.protocol}", '
            "where the barostat is off after equilibration"
        )
    return changed(job, ensemble=changes)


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
            f"dynamics.timestep = {timestep:g} is unstable: with omega_max = "
            f"{omega_max:.4g} "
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
    return Conditions(
        references=references,
        protocol=job.run.protocol,
        friction=friction,
        timestep=timestep,
        sample_interval=interval,
        g_eq=job.ensemble.g_eq,
    )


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


def _drive(
    job: Job,
    conditions: Conditions,
    points: list[StatePoint],
    notes: list[str],
    warnings: list[str],
) -> tuple[float | None, tuple[float, ...] | None]:
    """The amplitude and the frequencies of a response protocol."""
    reference, protocol = conditions.references[0], job.run.protocol
    amplitude, omega = job.run.amplitude, job.run.omega
    if omega and protocol != "oscillatory":
        notes.append('run.omega plays a part only in protocol "oscillatory"')
    if protocol not in RESPONSE_PROTOCOLS:
        if amplitude:
            notes.append(f'run.amplitude plays no part in protocol "{protocol}"')
        return None, None
    first = {point.temperature: point for point in reversed(points)}.values()
    states = [(conditions.reference_of(point), point.beta_volume) for point in first]
    amplitude = amplitude or two_digits(
        min(
            state.default_amplitudes(conditions.modulus(state), beta_volume)[protocol == "creep"]
            for state, beta_volume in states
        )
    )
    for state, _ in states:
        strain = amplitude / conditions.modulus(state) if protocol == "creep" else amplitude
        if strain > state.linear_strain:
            warnings.append(
                f"run.amplitude strains the network by {strain:.2g}: the response may not be linear"
            )
            break
    if protocol != "oscillatory":
        return amplitude, None
    highest = min(1 / conditions.timestep, 2.5 / conditions.sample_interval)
    default = min(reference.omega_max, 0.9 * highest) * np.geomspace(0.01, 1, 9)
    omega = omega or [two_digits(value) for value in default]
    if max(omega) > highest:
        raise InputError(
            f"run.omega = {max(omega):g} is too fast for the time step and sample interval, "
            f"which allow up to {highest:.3g}: make them smaller"
        )
    if len(set(omega)) < len(omega):
        raise InputError("run.omega lists a frequency twice")
    return amplitude, tuple(omega)
