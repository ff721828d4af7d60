"""A short run that finds what planning needs of a system with no useful ground state."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE
from mpi_shear.kernels import columns
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.system import System
from mpi_shear.planning import shapes, traces
from mpi_shear.planning.stints import Pilot, Stint
from mpi_shear.reference import ENERGETIC, PilotReference
from mpi_shear.rounding import two_digits
from mpi_shear.waits import waiting

# Snapshots come at times that double. The last few are far enough apart to average over.
_FIRST_SNAPSHOT, _AVERAGED_SNAPSHOTS = 16, 6
_PATIENCE = 4  # the length of a patient stint, in ordinary ones
_CENTRING = 8  # the same, of a stint whose mean stress must hold a soft solid near its strain
_UNSEEN = {
    "extrapolated": (
        "the pilot run ended at t = {end:.3g}, too soon to see the molecules relax. From their "
        "motion so far it extrapolates that they take about {time:g}, and their stress half as "
        "long. Entangled or supercooled chains take longer"
    ),
    "caged": (
        "the molecules stayed in their cages until the pilot run ended, at t = {end:.3g}, so the "
        "defaults are those of a solid. If the system should flow, it needs far longer: give "
        "run.equilibration and run.duration"
    ),
    "lower limit": (
        "the network's shape was still relaxing when the pilot run ended, at t = {end:.2g}. The "
        "defaults allow for no slower relaxation: for the tail of the relaxation, equilibrate for "
        "longer"
    ),
}


class FreeStint(NamedTuple):
    """A second stint, at lambda = 0, for a job whose strain varies."""

    stress: float | None  # None: the mean of the first stint
    patient: bool  # whether to go on while the strain has not filled its range


def run_pilot(
    system: System,
    omega: float,
    strain: float,
    pilot: Pilot,
    free: FreeStint | None,
    *,
    notes: list[str],
) -> tuple[PilotReference, float]:
    """The reference state of a `warmed` system at `strain`, and the mean strain when `free`."""
    stint, molecules = pilot.stint(system, omega), engine_for(system).molecules()
    affordable, steps = pilot.affordable_steps(system), pilot.steps(system)
    timestep = stint.timestep
    with waiting("pilot run, measuring at fixed strain", steps // 4 + steps):
        stint.run(steps // 4)
        samples, snapshots, squares = _measure(stint, steps, molecules)
    system, levels = stint.system(), np.concatenate(stint.observed)
    levels = levels[len(levels) // 2 :]

    beta_volume = system.stress_volume / pilot.thermal_energy
    observed = samples[:, 0].sum(axis=(0, 1))
    mu_A = (observed[columns.AFFINE_EXCESS] + observed[columns.AFFINE_IDEAL]) / observed[
        columns.OBSERVED
    ]
    stress = samples[:, 0, :, columns.STRESS] * math.sqrt(beta_volume)
    fluctuation, correlation = traces.variance(stress), traces.correlation(stress)
    if engine_for(system).reason_for_no_affine():  # it is then planned as a liquid
        mu_A = fluctuation.value
    modulus = fluctuation._replace(value=mu_A - fluctuation.value)
    lost = traces.lag_lost_in_noise(correlation, stress.size)
    is_solid = modulus.resolved() >= ENERGETIC * system.nodes / beta_volume
    lifetime = shapes.Lifetime(0.0, "seen")
    if molecules.spans_box:
        lifetime = shapes.network_lifetime(snapshots)
    elif molecules.are_free:
        bath = pilot.thermal_energy, pilot.friction, steps * timestep
        cage = math.inf if is_solid else shapes.widest_cage(system, molecules.bond_length, *bath)
        lifetime = shapes.lifetime(snapshots, molecules.labels, cage)
    if lifetime.basis != "seen" and not (is_solid and lifetime.basis == "caged"):
        times = {"end": steps * timestep, "time": two_digits(lifetime.steps * timestep)}
        notes.append(_UNSEEN[lifetime.basis].format(**times))
    lags = np.unique(np.geomspace(1, lost + 1, 100).astype(int) - 1)
    reference = PilotReference(
        system=system,
        strain=strain,
        stress=tuple(samples[..., columns.STRESS].mean(axis=(0, 2)).tolist()),
        planes=pilot.planes,
        mu_A=float(mu_A),
        G_eq=modulus.resolved(),
        softness=modulus.resolved(),
        omega_max=two_digits(engine_for(system).highest_frequency(pilot.thermal_energy, squares)),
        stress_time=two_digits(lost * timestep),
        slowest=two_digits(max(lost, lifetime.steps / 2) * timestep),
        affordable_steps=round(float(np.clip(affordable, 20_000, 1_000_000)), -4),
        time=lags * timestep,
        G=mu_A - correlation[0] + correlation[lags],
        least_modulus=system.nodes / beta_volume,
        levels=tuple(levels.mean(axis=0).tolist()),
        level_spreads=tuple(levels.std(axis=0).tolist()),
    )
    if free is None:
        return reference, strain
    if free.stress is None and free.patient and reference.is_entropic:
        with waiting("pilot run, measuring the stress", _CENTRING * steps):
            runs = (stint.run(steps)[..., columns.STRESS] for _ in range(_CENTRING))
            stresses = tuple(np.mean([run.mean(axis=(0, 2)) for run in runs], axis=0).tolist())
        reference = replace(reference, system=stint.system(), stress=stresses)
    move = EQUILIBRATION_MOVE / math.sqrt(beta_volume * reference.instantaneous_modulus)
    strains = _free_strains(stint, steps, move, free, reference.stress[0])
    from_strain = traces.variance(strains * math.sqrt(beta_volume)).inverse()
    if from_strain.resolved() and not (reference.G_eq and modulus.error < from_strain.error):
        reference = replace(reference, G_eq=from_strain.resolved())
    # A strain that has not yet filled its range gives an upper limit of the modulus.
    reference = replace(reference, softness=reference.G_eq or two_digits(from_strain.value))
    return reference, strain + (float(strains.mean()) if reference.G_eq else 0.0)


def _measure(
    stint: Stint, steps: int, molecules: Molecules
) -> tuple[Floats, shapes.Snapshots, Floats]:
    """The samples, the molecules' shapes by step, and the nodes' mean squared frequencies."""
    doubling = (_FIRST_SNAPSHOT << np.arange((steps // _FIRST_SNAPSHOT).bit_length())).tolist()
    stops = shapes.snapshot_steps(steps) if molecules.are_free else doubling
    # Free molecules have several times as many snapshots, which must fit for 10^6 beads.
    dtype = np.float32 if molecules.are_free else np.float64
    system = stint.system()
    parts, snapshots, squares = (
        [],
        {0: molecules.shapes(system).astype(dtype)},
        np.zeros(system.nodes),
    )
    for start, stop in itertools.pairwise([0, *stops]):
        parts.append(stint.run(stop - start))
        system = stint.system()
        snapshots[stop] = molecules.shapes(system).astype(dtype)
        if stop in doubling[-_AVERAGED_SNAPSHOTS:]:
            squares += engine_for(system).squared_frequencies() / _AVERAGED_SNAPSHOTS
    return np.concatenate(parts, axis=2), snapshots, squares


def _free_strains(stint: Stint, steps: int, move: float, free: FreeStint, own: float) -> Floats:
    def run(count: int) -> Floats:
        stress = own if free.stress is None else free.stress
        with waiting("pilot run, at lambda = 0", count):
            return stint.run(count, move, stress)[:, 0, :, columns.STRAIN]

    run(steps // 4)
    strains, most = run(steps), steps * (_PATIENCE if free.patient else 1)
    while strains.shape[1] < most and math.isinf(traces.variance(strains).error):
        strains = np.concatenate([strains, run(strains.shape[1])], axis=1)
    return strains
