"""What is amiss with a state point's data. It is found once, so that all that is said agrees."""

from dataclasses import replace

import numpy as np

from mpi_shear.estimators.changes import change_of, energy_drift, history_datasets, hop_of
from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.findings import Findings, Needs
from mpi_shear.estimators.green_kubo import FEWEST_LIFETIMES
from mpi_shear.estimators.stationarity import WANDERING, parted_share
from mpi_shear.kernels.columns import STRESS
from mpi_shear.reference import Reference
from mpi_shear.statistics.history import LEVELS

_LIFETIMES_TO_NOISE = 3  # in which a correlation is lost in its noise
_EQUILIBRATION = 3  # slowest times, as in the default
_RINGING = 200  # the phase of the fastest vibration by which those of a glass have died
_LIFETIMES_TO_PART = 8
_POOR = 0.05  # noise beyond this share of C_tau_tau(0) hides more than a tail
_TAIL_RANGE = 10  # the factor in time by which the relaxation must outlast G for that to matter


def diagnosed(findings: Findings) -> Findings:
    """With the history, with what it shows, and with attributes that say so."""
    point, reference, parted, change = findings.point, findings.reference, 0.0, None
    found, how = dict(findings.found), dict(findings.how)
    if reference and _may_part(findings, reference):
        stresses = findings.pool.histories.of_column(STRESS)
        parted = parted_share(stresses, point, reference.system.nodes)
        change = hop_of(stresses, point, reference.system.nodes)
    # A perturbation may outweigh the thermal energy of a cold system.
    watched = findings.is_thermal or not point.protocol.perturbs
    if reference and watched and (history := findings.pool.histories.levels()):
        levels = history.of(slice(len(LEVELS)))
        drawn = history_datasets(levels, point.sample_interval)
        found |= {k: v for k, v in drawn.items() if point.has_affine or not k.startswith("mu_A")}
        # Frozen strains or energies set the replicas apart, as a glass's basins do.
        is_frozen = point.dynamics.keeps_energy or (point.strain_varies and not point.strain_moves)
        steady = not parted
        change = (
            change_of(levels, point, reference, steady=steady, alike=steady and not is_frozen)
            or change
        )
        if point.dynamics.keeps_energy:
            how["energy_drift"] = energy_drift(history, point, reference)
    needs = _needs(findings)
    # A longer run would only see more of the change, or more basins.
    if parted or (change and change.kind != "since the pilot"):
        needs = needs._replace(duration=0.0, equilibration=0.0)
    flags = {
        "slowest_time": needs.slowest,
        "needed_duration": needs.duration,
        "needed_equilibration": needs.equilibration,
        "state_changes": bool(change),
        "replicas_parted": bool(parted),
        "viscosity_is_lower_limit": "viscosity" in found and bool(parted or needs.cuts_viscosity),
        "G_lost_from": _G_lost_from(findings, needs.slowest),
    }
    how |= {name: value for name, value in flags.items() if value}
    return replace(findings, found=found, how=how, change=change, parted=parted, needs=needs)


def _may_part(findings: Findings, reference: Reference) -> bool:
    """Whether the replicas should share one mean stress, and the run is long enough to tell."""
    point, job = findings.point, findings.job
    if "G_within" not in findings.found or point.strain_varies or (job and job.ensemble.liquid):
        return False
    if point.dynamics.keeps_energy and point.deformation == "volume":
        return False  # each replica's energy sets its pressure
    lifetime = network_time(point, reference, 0.02)
    if not reference.exact:  # a hop in the pilot run would pass for a slow relaxation
        lifetime = min(lifetime, _RINGING / reference.omega_max)
    return findings.duration > _LIFETIMES_TO_PART * lifetime


def _needs(findings: Findings) -> Needs:
    point, reference, job, how = findings.point, findings.reference, findings.job, findings.how
    # The strain of a liquid never relaxes, however long the run.
    if "time" not in findings.found or (job and job.ensemble.liquid and point.strain_moves):
        return Needs()
    decay = 0.0 if point.strain_moves else how.get("decay_time", 0.0) / _LIFETIMES_TO_NOISE
    planned = network_time(point, reference, 0.02) if reference else 0.0
    slowest, duration = max(planned, 4 * point.strain_time, decay), findings.duration
    viscosity = findings.viscosity
    if viscosity and (viscosity.of_solid or viscosity.has_theory or viscosity.integral.denser):
        viscosity = None  # it is no part of what was asked, or no longer run would give it
    if viscosity:
        slowest = max(slowest, viscosity.integral.slowest * point.sample_interval)

    each = point.protocol.needed_duration(findings, slowest) if reference else 0.0
    if how.get("outlasts_lags") or how.get("block_correlation", 0.0) > WANDERING:
        each = max(each, 4 * duration)
    pooled, cuts_viscosity = 0.0, False
    if viscosity:
        integral = viscosity.integral
        each, pooled = max(each, integral.each_longer * duration), viscosity.longer * duration
        # The stress of molecules can be too low to show, and yet hold most of the integral.
        data = FEWEST_LIFETIMES * planned / (findings.pool.rows * point.channels)
        if 3 * integral.reach * point.sample_interval < planned and duration < data:
            pooled, cuts_viscosity = max(pooled, data), True
        cuts_viscosity = cuts_viscosity or bool(integral.each_longer)
    needed = max(each, pooled)
    # Planning has already asked for twice its own time.
    is_early = job is not None and decay > max(job.run.equilibration, 2 * planned)
    return Needs(
        slowest=slowest,
        duration=1.05 * needed if needed > duration else 0.0,
        equilibration=_EQUILIBRATION * slowest if is_early else 0.0,
        replicas_help=each <= duration,
        cuts_viscosity=cuts_viscosity,
    )


def _G_lost_from(findings: Findings, slowest: float) -> float:
    """When G sinks into the noise of mu_A - mu_tau_tau, if the stress lasts far longer; or 0."""
    point, found = findings.point, findings.found
    if point.G_from_correlation or point.strain_varies or "G_tau_tau" not in found:
        return 0.0
    time, C, noise = found["time"], found["C_tau_tau"], found["G_tau_tau_err"]
    has_plateau = abs(found["G_tau_tau"]) > 4 * noise or "G_mapped" in found
    if has_plateau or noise > _POOR * C[0]:
        return 0.0
    if found["C_tau_tau_err"][len(time) // 2 :].min() > noise / 2:
        return 0.0
    # Ringing passes through 0, and noise passes any bar now and then, so judge by octaves.
    octave = np.frexp(time / point.sample_interval)[1]
    visible = np.bincount(octave, 3 * noise < C) / np.bincount(octave) > 0.5
    lost = time[octave <= max(np.flatnonzero(visible).max(initial=0), 1)][-1]
    return float(lost) if min(slowest, time[-1]) > _TAIL_RANGE * lost else 0.0
