"""The unit system and the time step of a run, from its commands or its Performance line."""

import re
from pathlib import Path

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.vocabulary import DEFAULT_TIMESTEPS
from mpi_shear.formats.series.options import SeriesOptions
from mpi_shear.formats.series.spacing import fewest_digits
from mpi_shear.formats.series.thermo.blocks import ThermoBlock
from mpi_shear.model.units import SECONDS, SYSTEMS

_PERFORMANCE = re.compile(r"(\d{1,20}\.\d{3}) (tau|ns)/day,.*? (\d{1,20}\.\d{3}) timesteps/s")
_LAST_DIGIT = 0.0005
_SECONDS_A_DAY = 86400


def run_units(path: Path, block: ThermoBlock, options: SeriesOptions) -> str | None:
    """LAMMPS gives its performance in tau/day in lj units, and in ns/day in all others."""
    match = _PERFORMANCE.search(block.performance)
    requested = (options.units or "").lower()
    if block.settings.units or not match:
        return block.settings.units
    if match[2] == "tau":
        if requested not in ("", "lj"):
            raise InputError(
                f"{path}: is in lj units, since its performance is in tau/day, but --units says "
                f"{requested}. Leave it out."
            )
        return "lj"
    if requested in ("", "lj"):
        raise InputError(
            f"{path}: is not in lj units, since its performance is in ns/day, and does not show "
            "its units command. Give --units real, metal or si."
        )
    return None


def run_timestep(
    path: Path, block: ThermoBlock, units: str | None, options: SeriesOptions, notes: list[str]
) -> tuple[float | None, str]:
    """The time step, and how it is known if no command set it."""
    settings = block.settings
    if settings.adaptive_timestep:
        if "Time" in block.names:
            return None, ""
        raise InputError(
            f"{path}, line {block.first_line}: fix dt/reset varies the time step of this run, so "
            "its rows are not evenly spaced. Run with a fixed time step."
        )
    system = units or (options.units or "lj").lower()
    measured, error = _from_performance(block, system)

    def fits(timestep: float) -> bool:
        return measured is None or abs(timestep - measured) <= error

    if settings.timestep is not None:
        if units is None and not fits(settings.timestep):
            raise InputError(
                f"{path}: --units says {system}, but then its time step of {settings.timestep:g} "
                f"does not fit its Performance line, which gives {measured:.3g}. Give its units."
            )
        return settings.timestep, ""
    default = DEFAULT_TIMESTEPS.get(system) if settings.default_timestep else None
    if default is not None and fits(default):
        notes.append(f"The log sets no time step: took LAMMPS's default, {default:g}.")
        return default, ", LAMMPS's default"
    if measured is None or (options.timestep is not None and fits(options.timestep)):
        return None, ""
    if options.timestep is None and (error > 1e-3 * measured or "Time" in block.names):
        return None, ""
    timestep = fewest_digits(measured, error)
    notes.append(f"Took the time step, {timestep:g}, from the Performance line.")
    return timestep, f" in {system} units, by its Performance line"


def _from_performance(block: ThermoBlock, system: str) -> tuple[float | None, float]:
    """The time a day over the steps a day, and the most that their rounding can change it."""
    match = _PERFORMANCE.search(block.performance)
    if not match or system not in SYSTEMS:
        return None, 0.0
    time, steps = float(match[1]), float(match[3])
    if min(time, steps) < 20 * _LAST_DIGIT:
        return None, 0.0
    unit = SECONDS["ns"] / SYSTEMS[system].seconds if match[2] == "ns" else 1.0
    timestep = time * unit / (steps * _SECONDS_A_DAY)
    return timestep, timestep * (1.2 * _LAST_DIGIT * (1 / time + 1 / steps) + 1e-5)
