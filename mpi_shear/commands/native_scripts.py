"""The system of a script in the form that our own engines run, where they have its forces."""

import re
import tempfile
from pathlib import Path

from mpi_shear.dynamics.engines import require_runnable
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.fields.findings import Lacking
from mpi_shear.formats.lammps.notes import WARNING
from mpi_shear.formats.lammps.script.command import GAP, Command
from mpi_shear.formats.lammps.script.flow import read_only_way
from mpi_shear.formats.lammps.script.vocabulary import BAROSTATS, MOVES, RUNS, bears_on_forces
from mpi_shear.model.energy import affine_modulus, energy, pressure
from mpi_shear.model.system import System
from mpi_shear.model.units import UNITS
from mpi_shear.scripts.build import Built, Source
from mpi_shear.storage.network_files import read_with_dynamics

_TOLERANCE = 1e-6  # relative; both programs work in double precision here


class NeedsLammps(Exception):
    """The message is the reason, and can follow the word "as"."""


def read_plain(source: Source, *, with_tail: bool) -> tuple[System, list[str], ScriptDynamics]:
    """Read a script that only sets our styles on a data file. LAMMPS need not be installed.

    `with_tail` says that the job would feel the correction of `pair_modify tail`.
    """
    try:
        commands = read_only_way(source.script, source.variables)
        if commands is None:
            raise NeedsLammps("the course of the script cannot be told from its text")
        for each in commands:
            if with_tail and each.name == "pair_modify" and "tail yes" in " ".join(each.words):
                raise NeedsLammps(f"the pressure depends on {each.cited()}")
        file = source.file or _data_file(source, commands)
        system, notes, dynamics = read_with_dynamics(
            file, source.script, None, False, {}, source.variables
        )
        require_runnable(system)
    except InputError as error:
        raise NeedsLammps(_reason(error)) from None
    if not source.file:
        # The reader warns where it departs from what LAMMPS would make of the script.
        if doubts := [text for text in notes if text.startswith(f"{WARNING}{source.script}")]:
            raise NeedsLammps(f"otherwise {doubts[0].removeprefix(WARNING)}")
        if system.units != "lj" and not any(each.name == "units" for each in commands):
            raise NeedsLammps(f"the script has lj units, and {file} has {system.units}")
    if bath := dynamics.get("thermostat"):
        damping = {"langevin": "friction", "rescaling": "thermostat_time"}.get(str(bath.value))
        if unknown := {"timestep", damping or "timestep"} - dynamics.keys():
            raise NeedsLammps(f"the text of the script does not give its {min(unknown)}")
    notes += [
        f"{each.cited()} is dropped: the box keeps the volume of {file.name}"
        for each in commands
        if each.name == "fix" and BAROSTATS.fullmatch(each.word(3))
    ]
    notes.append("the native engine runs this, as the script only sets its styles on a data file")
    return system, notes, dynamics


def translated(built: Built) -> System:
    """Return what LAMMPS has built as a system of ours that has the same energy and pressure."""
    theirs = built.system
    if fixes := theirs.recipe.fixes:
        raise NeedsLammps(f"ours lack fix {fixes[0].split()[3]}")
    header = f"units {theirs.units}", f"dimension {theirs.dimension}"
    with tempfile.TemporaryDirectory(prefix="mpi-shear-") as folder:
        data, script = Path(folder, "system.data"), Path(folder, "forces")
        data.write_bytes(built.data_file)
        script.write_text("\n".join([*header, f"read_data {data.name}", *theirs.recipe.commands]))
        try:
            ours = read_with_dynamics(data, script, None, False, {})[0]
            require_runnable(ours)
        except InputError as error:
            # These files are gone by the time that the user reads of them.
            place = rf"{re.escape(folder)}/[\w.]+(, line \d+)?"
            reason = re.sub(rf" \({place}(;[^)]*)?\)|{place}: ", "", _reason(error))
            raise NeedsLammps(re.sub(place, "the built system", reason)) from None
    _require_agreement(ours, built)
    return ours


def _data_file(source: Source, commands: list[Command]) -> Path:
    """Return the file that holds the very atoms that the script measures."""
    runs = [each for each in commands if each.name in RUNS and each.words[:2] != ("run", "0")]
    if source.runs or (source.runs is None and len(runs) > 1):
        raise NeedsLammps("the script has runs to carry out first")
    for each in commands[commands.index(runs[0]) :] if runs else ():
        if bears_on_forces(each) or (len(runs) > 1 and each.name not in RUNS):
            raise NeedsLammps(f"the script has {each.cited()} after a run")
    for each in commands:
        if each.name in ("create_box", "read_restart", *MOVES) and each.words[2:] != ("triclinic",):
            raise NeedsLammps(f"the script has {each.cited()}")
    reads = [each for each in commands if each.name == "read_data"]
    if len(reads) != 1 or GAP in reads[0].word(1):
        raise NeedsLammps("the script does not read exactly one data file")
    if {"offset", "shift", "fix"} & set(reads[0].words[2:]):
        raise NeedsLammps(f"the script has {reads[0].cited()}")
    return source.script.parent / reads[0].word(1)


def _require_agreement(ours: System, built: Built) -> None:
    # Either may be near 0 by chance, so the stiffness gives a second scale.
    stiffness, unit = abs(affine_modulus(ours, "xy")), UNITS[ours.units].pressure_factor
    for name, mine, theirs, scale in (
        ("energy", energy(ours), built.energy, 1e-3 * stiffness * ours.stress_volume),
        ("pressure", pressure(ours) / unit, built.pressure, stiffness / unit),
    ):
        if not abs(mine - theirs) <= _TOLERANCE * (abs(theirs) + scale):
            raise NeedsLammps(f"its {name} is {theirs:.9g}, and ours would be {mine:.9g}")


def _reason(error: InputError) -> str:
    if isinstance(error, Lacking):
        return f"ours lack {error.what}"
    return f"ours cannot take the system ({error})"
