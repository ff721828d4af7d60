"""The commands with which LAMMPS integrates a segment, under each thermostat."""

import math
import re

from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.lammps.forces import has_fix
from mpi_shear.kernels.stage import LANGEVIN, RESCALING, Stage
from mpi_shear.model.scripted import Scripted

# A style of DPD takes one temperature, or two if it is only a thermostat, a cut-off and a seed.
_DPD = re.compile(r"\b(dpd\S*tstat\S*)\s+\S+\s+\S+\s+(\S+)\s+\S+|\b(dpd\S*)\s+\S+\s+(\S+)\s+\S+")


def uses_gjf(system: Scripted, thermostat: int) -> bool:
    """That scheme, like our own, samples a harmonic well exactly. Older builds lack it."""
    return thermostat == LANGEVIN and system.recipe.has_affine and has_fix(system, "gjf")


def fixes_of(system: Scripted, bath: Bath, stage: Stage, seed: int) -> list[str]:
    held = f"{_temperature(system, bath)} {_temperature(system, bath)}"
    if uses_gjf(system, stage.thermostat):
        return [f"gjf {held} {1 / bath.friction!r} {seed} vel vfull"]
    if stage.thermostat == LANGEVIN:
        return ["nve", f"langevin {held} {1 / bath.friction!r} {seed}"]
    if stage.thermostat == RESCALING:
        time = -bath.timestep / math.log1p(-min(stage.coupling, 1 - 1e-15))
        return ["nve", f"temp/csvr {held} {time!r} {seed}"]
    return ["nve"]


def setup_of(system: Scripted, bath: Bath, seed: int) -> list[str]:
    temperature = _temperature(system, bath)

    def reseeded(match: re.Match[str]) -> str:
        if match[1]:
            return f"{match[1]} {temperature} {temperature} {match[2]} {seed}"
        return f"{match[3]} {temperature} {match[4]} {seed}"

    pairs = [
        _DPD.sub(reseeded, line) if line.startswith("pair_style") else line
        for line in system.recipe.commands
        if line.startswith("pair_") and system.recipe.has_random_forces
    ]
    return [f"timestep {bath.timestep!r}", *pairs]


def _temperature(system: Scripted, bath: Bath) -> str:
    return f"{bath.thermal_energy / system.thermal_energy(1.0):.15g}"
