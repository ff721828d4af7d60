"""Stints that bring a system to a volume or a pressure. Strains are V / V_0 - 1, stresses -P."""

import math
from typing import NamedTuple

import numpy as np

from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.moves import EQUILIBRATION_MOVE
from mpi_shear.errors import InputError
from mpi_shear.kernels import columns
from mpi_shear.model.box import DILATION
from mpi_shear.model.system import System
from mpi_shear.planning import traces
from mpi_shear.planning.stints import Pilot, Stint, warmed
from mpi_shear.reference import Reference
from mpi_shear.waits import waiting

# The most by which a volume may grow or shrink, from that of the user's file.
WIDEST_RATIO = 1000.0
_RAMP, _ROUND_STEPS = 0.03, 128  # the largest sudden dV / V, and the steps that follow it
_MOST_ROUNDS, _TURNS, _MOST_STINTS = 2000, 6, 4
_FIRST_NUMBER = 100  # of these stints' seeds, beyond those of `warmed`


class Piston(NamedTuple):
    """U_ext = -stress V + g_ext (V - rest)^2 / (2 V_ref), with V_ref a stint's first volume."""

    stress: float
    g_ext: float = 0.0
    rest: float = 0.0

    def stress_at(self, volume: float) -> float:
        return self.stress - self.g_ext * (1 - self.rest / volume)


def thermal_stress(reference: Reference, pilot: Pilot) -> float:
    """What the temperature adds to a ground state's stress. It has an anharmonic part."""
    system = reference.system
    stint = pilot.gentle_stint(system, reference.omega_max, 0, reference.starting_heat)
    steps = min(pilot.steps(system), 8192)
    stint.run(steps // 4)
    mean = stint.run(steps)[..., columns.STRESS].mean()
    return float(f"{mean - reference.stress[0]:.3g}")


def at_volume(system: System, pilot: Pilot, volume: float) -> System:
    """By small dilations, with time to give way after each."""
    rounds = math.ceil(abs(math.log(volume / system.volume)) / _RAMP)
    for number in range(rounds):
        system = system.sheared((volume / system.volume) ** (1 / (rounds - number)) - 1, DILATION)
        engine_for(system).require_room()
        stint = pilot.gentle_stint(system, pilot.omega_max(system), _FIRST_NUMBER + number)
        stint.run(_ROUND_STEPS)
        system = stint.system()
    return system


@waiting("pilot run, finding the volume")
def under_piston(system: System, pilot: Pilot, piston: Piston, warnings: list[str]) -> System:
    """A configuration at the mean volume of the ensemble."""
    first = system.volume
    system = _approached(system, pilot, piston)
    for number in range(_MOST_STINTS):
        system, omega = warmed(system, pilot)
        stint, steps = pilot.stint(system, omega, _FIRST_NUMBER + number), pilot.steps(system)
        _push(stint, system, pilot, piston, steps // 4)
        volumes = _push(stint, system, pilot, piston, steps)
        _require_bounded(float(volumes.mean()) / first, piston)
        system = at_volume(stint.system(), pilot, float(volumes.mean()))
        if traces.is_steady(volumes):
            return system
    warnings.append(
        "the volume was still changing when the pilot run ended, so a fixed volume is not that of "
        "ensemble.pressure: check mean_pressure, and at lambda < 1 equilibrate for longer"
    )
    return system


def _approached(system: System, pilot: Pilot, piston: Piston) -> System:
    """Short stints, with the time step and moves of each density, until the volume turns."""
    first, turns, grew = system.volume, 0, None
    for number in range(_MOST_ROUNDS):
        stint = pilot.gentle_stint(system, pilot.omega_max(system), _FIRST_NUMBER + number)
        _push(stint, system, pilot, piston, _ROUND_STEPS, largest=_RAMP)
        before, system = system.volume, stint.system()
        _require_bounded(system.volume / first, piston)
        turns, grew = turns + (grew != (system.volume > before)), system.volume > before
        if turns > _TURNS:
            break
    return system


def _push(
    stint: Stint, start: System, pilot: Pilot, piston: Piston, steps: int, *, largest: float = 0.3
) -> np.ndarray:
    """The volumes, by copy and step, under a fast barostat."""
    beta_volume = start.stress_volume / pilot.thermal_energy
    ideal = (1 + 2 / start.dimension) * start.nodes / beta_volume
    excess = engine_for(start).affine_modulus(DILATION)
    stiffness = max(excess, 0.0) + ideal + max(piston.g_ext, 0.0)
    move = min(float(f"{EQUILIBRATION_MOVE / math.sqrt(beta_volume * stiffness):.2g}"), largest)
    samples = stint.run(steps, move, piston.stress_at(start.volume), piston.g_ext)
    return start.volume * (1 + samples[:, 0, :, columns.STRAIN])


def _require_bounded(ratio: float, piston: Piston) -> None:
    if not 1 / WIDEST_RATIO < ratio < WIDEST_RATIO:
        raise InputError(
            f"under ensemble.pressure = {-piston.stress + 0.0:g} the volume "
            f"{'grows' if ratio > 1 else 'shrinks'} more than {WIDEST_RATIO:g} times in the pilot "
            "run: the system cannot hold that pressure, or its file is far from that density"
        )
