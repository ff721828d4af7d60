"""What the fixes and styles in force mean for a job: its dynamics, and what cannot be kept."""

import math
import re
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics, Setting, dynamics_of
from mpi_shear.formats.lammps.fields.groups import Groups
from mpi_shear.formats.lammps.fixes import Fix, positive
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import FLOWS, INTEGRATORS, is_passive
from mpi_shear.model.units import SIMULATED
from mpi_shear.scripts.allowed import KEPT_FIXES, after
from mpi_shear.scripts.interpreter import Interpreter

_POINT_ATOMS = re.compile(r"atomic|charge|bond|angle|molecular|full|sphere|hybrid")
_SHAPES = ("mu", "ellipsoid", "line", "tri", "body", "peri")
# Styles with friction, torques or a history.
_STATEFUL = re.compile(r"(gran|lubricate|brownian|bpm|srp|dsmc|tracker|[met]dpd|sdpd|dpd/fdt).*")
_SHEAR_STRESS = re.compile(r"\bp(xy|xz|yz)\b|\bc_(\w+)\[[456*]")


class _LiveGroups(Groups):
    """The groups as LAMMPS has them."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._instance = interpreter.instance
        types = self._per_atom("type")
        atoms: Any = SimpleNamespace(ids=types, types=types, molecules=None)
        super().__init__(atoms, {}, int(types.max(initial=0)))

    def members(self, name: str) -> Array:
        is_known = re.fullmatch(r"\w+", name) and self._instance.library.has_id("group", name)
        return self._per_atom(f"gmask({name})" if is_known else "0") > 0

    def _per_atom(self, formula: str) -> Array:
        self._instance.run(f"variable mpi_shear_atoms atom {formula}")
        return np.array(self._instance.library.extract_variable("mpi_shear_atoms", "all", 1) or [])


def as_fix(command: Command) -> Fix:
    return Fix(command.words[2], command.words[3], command.words[4:])


def dynamics(interpreter: Interpreter, run: Command) -> ScriptDynamics:
    """Return the thermostat, the temperature and the time step that this run would have."""
    fixes = list(interpreter.fixes.values())
    timestep = interpreter.instance.library.extract_global("dt")
    step = Command(run.place, ("timestep", repr(timestep)))
    found = dynamics_of([[*fixes, step]], "lj", _LiveGroups(interpreter))
    if given := interpreter.latest.get("timestep"):
        found["timestep"] = Setting(timestep, given.cited())
    else:
        found["timestep"] = Setting(
            timestep, f"LAMMPS's time step of {timestep:g} in {run.cited()}"
        )
    has_bath = any(as_fix(fix).thermostat for fix in fixes)
    pair = interpreter.latest.get("pair_style")
    if pair and (places := [i for i, word in enumerate(pair.words) if word.startswith("dpd")]):
        style, *numbers = pair.words[places[0] :]
        start, stop = positive(numbers), positive(numbers[style.endswith("tstat") :])
        found = {"timestep": found["timestep"]}
        found["thermostat"] = Setting("other" if has_bath else "dpd", pair.cited())
        if start == stop:
            found["temperature"] = Setting(start, pair.cited())
    elif not has_bath:
        for bath in interpreter.baths:
            if bath.name == "velocity":
                temperature = positive(bath.words[3:])
            else:
                temperature = (as_fix(bath).temperatures or (0.0, math.nan))[1]
            if temperature > 0:
                found["temperature"] = Setting(temperature, bath.cited())
    return found


def shears(command: Command) -> bool:
    """Whether a fix or a change of the box strains the system, and does not just set its size."""
    words = command.words
    if command.name == "change_box":
        tilts = [words[place : place + 2] for place in after(words, "xy", "xz", "yz")]
        return any(tilt[0] == "delta" or positive([tilt[-1].lstrip("-")]) > 0 for tilt in tilts)
    fix = as_fix(command)
    if not fix.style.startswith("deform"):
        return bool(FLOWS.fullmatch(fix.style))
    axes = [place for place in after(words, "x", "y", "z") if words[place - 2] != "remap"]
    ways = {words[place] for place in axes}
    alike = len(axes) > 1 and len(ways) == 1 and "wiggle" not in ways
    resizes = not after(fix.arguments, "xy", "xz", "yz") and (
        alike or ways <= {"final", "scale", "delta"}
    )
    return bool(fix.drive) and not resizes


def reads_shear_stress(interpreter: Interpreter, command: Command) -> bool:
    """Whether an output names a shear stress, by itself or through variables."""
    texts, seen = [" ".join(command.words)], set()
    for text in texts:
        for names in re.findall(r"\bv_(\w+)|\$\{(\w+)\}|\$(\w)", text):
            if (name := "".join(names)) not in seen:
                seen.add(name)
                texts.append(" ".join(interpreter.formulas.get(name, ())))
    matches = _SHEAR_STRESS.finditer(" ".join(texts))
    return any(match[1] or match[2] in interpreter.pressures for match in matches)


def kept_fixes(interpreter: Interpreter, place: str) -> list[Command]:
    """Return the fixes that belong to the force field, and refuse whatever a job cannot have."""
    _require_bulk_of_points(interpreter, place)
    kept, moving = [], []
    for command in interpreter.fixes.values():
        style = command.words[3]
        is_force = style == "property/atom" and {"mol", "q", "rmass"} & set(command.words[4:])
        if KEPT_FIXES.fullmatch(style):
            # The template of `mol` serves only molecules that are inserted later.
            end = min(after(command.words[4:], "mol"), default=len(command.words)) + 3
            kept.append(command._replace(words=command.words[:end]))
        elif is_force or not (is_passive(style) or FLOWS.fullmatch(style)):
            raise command.error(
                f"fix {style} cannot be simulated: it is not known to exert no force and to keep "
                "no state. If it only prepares the system, unfix it and set network.script_runs"
            )
        elif INTEGRATORS.fullmatch(style):
            moving.append(command)
    library = interpreter.instance.library
    for command in (*kept, *(c for c in interpreter.forces if c.name == "neigh_modify")):
        # LAMMPS gives each dynamic group a fix of this name.
        if any(library.has_id("fix", f"GROUP_{word}") for word in command.words[2:]):
            raise command.error("its group is dynamic, which cannot be simulated")
    groups = _LiveGroups(interpreter)
    if moving and not np.any([groups.members(fix.words[2]) for fix in moving], axis=0).all():
        raise moving[0].error("only some atoms are moved, but a job moves all of them")
    return kept


def _require_bulk_of_points(interpreter: Interpreter, place: str) -> None:
    library, latest = interpreter.instance.library, interpreter.latest

    def refusal(problem: str, *names: str) -> InputError:
        blamed = next((latest[name] for name in (*names, "read_restart") if name in latest), None)
        return blamed.error(problem) if blamed else InputError(f"{place}: {problem}")

    if not library.extract_setting("box_exist") or library.get_natoms() < 2:
        raise InputError(f"{place}: the script has made no atoms so far")
    if (units := library.extract_global("units")) not in SIMULATED:
        raise refusal(f"{units} units are not supported: use {', '.join(SIMULATED)}", "units")
    if not all(library.extract_box()[5]):
        raise refusal("every side of the box must be periodic", "boundary", "change_box")
    has_shape = any(library.extract_setting(f"{shape}_flag") == 1 for shape in _SHAPES)
    if has_shape or not _POINT_ATOMS.fullmatch(library.extract_global("atom_style").split("/")[0]):
        raise refusal("particles that rotate or have a state cannot be simulated", "atom_style")
    for name in "pair_style", "bond_style":
        live = library.extract_global(name) or ""
        for style in latest[name].words[1:] if name in latest else [live]:
            if _STATEFUL.fullmatch(style) or (name, style) == ("bond_style", "quartic"):
                raise refusal(f"{style} has friction or a history, and cannot be simulated", name)
        if name not in latest and live.startswith("dpd"):
            raise refusal("repeat the pair_style and pair_coeff commands of DPD after this")
    if "run_style" in latest and latest["run_style"].words[1] != "verlet":
        raise refusal("a job has one time step for all forces: remove this", "run_style")
