"""The thermostat and the time step of a script's last dynamics run, as keys of [dynamics]."""

import math
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.formats.lammps.fields.findings import listed
from mpi_shear.formats.lammps.fields.groups import Groups
from mpi_shear.formats.lammps.fixes import Fix, positive
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import (
    DEFAULT_TIMESTEPS,
    INTEGRATORS,
    RUNS,
    plain_style,
)


class Setting(NamedTuple):
    """The value of a key, and the commands that it comes from, with their files and lines."""

    value: str | float
    source: str


# It lacks what the text does not give. A thermostat that no job can have is "other".
ScriptDynamics = dict[str, Setting]


def dynamics_of(ways: list[list[Command]], units: str, groups: Groups) -> ScriptDynamics:
    """Return the settings on which all ways through a script agree."""
    first, *others = (_settings(commands, units, groups) for commands in ways)
    return {
        key: setting
        for key, setting in first.items()
        if (isinstance(setting.value, str) or math.isfinite(setting.value))
        and all(key in other and other[key].value == setting.value for other in others)
    }


def _settings(commands: list[Command], units: str, groups: Groups) -> ScriptDynamics:
    """Follow one way to its last dynamics run, or else to its end. NaN is a value not known."""
    fixes: dict[str, tuple[Fix, Command]] = {}
    step, dpd, last = None, None, None
    unknown = Setting(math.nan, "")
    for command in commands:
        match command.words:
            case ("fix", name, group, style, *arguments):
                fixes[name] = Fix(group, plain_style(style), tuple(arguments)), command
            case ("unfix", name):
                fixes.pop(name, None)
            case ("timestep", *words):
                step = Setting(positive(words), command.cited())
            case ("units" | "read_restart" as name, *_):  # each sets the time step anew
                step = None if name == "units" else unknown
            case ("pair_style", *words):
                dpd = command if any(word.startswith("dpd") for word in words) else None
            case (name, length, *_) if name in RUNS - {"minimize", "rerun"} and length != "0":
                styles = [fix.style for fix, _ in fixes.values()]
                if "dt/reset" in styles or any("timestep " in word for word in command.words):
                    step = unknown  # it changes in mid-run
                if any(map(INTEGRATORS.fullmatch, styles)):
                    default = DEFAULT_TIMESTEPS.get(units, math.nan)
                    source = f"LAMMPS's default time step of {default:g} in {command.cited()}"
                    last = dict(fixes), dpd, step or Setting(default, source)
    fixes, dpd, step = last or (fixes, dpd, step or unknown)
    if dpd:
        return {"thermostat": Setting("other", dpd.cited()), "timestep": step}
    return _thermostat(dict(fixes.values()), float(step.value), groups) | {"timestep": step}


def _thermostat(fixes: dict[Fix, Command], timestep: float, groups: Groups) -> ScriptDynamics:
    """Several thermostats are one of ours if together they act alike on all atoms."""
    moving = [fix for fix in fixes if INTEGRATORS.fullmatch(fix.style)]
    baths = [fix for fix in fixes if fix.thermostat]
    source = listed([fixes[fix].cited() for fix in baths or moving])
    if not baths:
        return {"thermostat": Setting("none", source)} if moving else {}
    # The group of the only integrator is taken to be all atoms, even if it is of a region.
    whole = moving[0].group if len(moving) == 1 else "all"
    masks = [groups.members("all" if fix.group == whole else fix.group) for fix in baths]
    kind, *other_kinds = {fix.thermostat or "" for fix in baths}
    targets = {fix.temperatures for fix in baths}
    if other_kinds or len(targets - {None}) > 1 or any(mask is None for mask in masks):
        return {"thermostat": Setting("other", source)}
    members = np.array(masks)
    rates = np.where(members, [_rates(fix, timestep, groups) for fix in baths], 0).sum(axis=0)
    if kind == "other" or not members.any(axis=0).all() or rates.max() > 1.01 * rates.min():
        return {"thermostat": Setting("other", source)}
    rate = float(rates.max())
    values: dict[str, str | float] = {"thermostat": kind}
    values |= {"friction": rate} if kind == "langevin" else {"thermostat_time": 1 / rate}
    if None not in targets and (ends := targets.pop()) and ends[0] == ends[1] > 0:
        values["temperature"] = ends[0]
    return {key: Setting(value, source) for key, value in values.items()}


def _rates(fix: Fix, timestep: float, groups: Groups) -> Floats:
    """Return one over each atom's damping time, which `scale TYPE RATIO` multiplies."""
    ratios, words = np.ones(len(groups.atoms.ids)), list(fix.arguments)
    for index in (index for index, word in enumerate(words) if word == "scale"):
        chosen = groups.matching("type", words[index + 1 : index + 2])
        ratios[chosen] = math.nan if chosen is None else positive(words[index + 2 :])
    return 1 / fix.damping_time(timestep) / ratios
