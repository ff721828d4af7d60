"""Turning the system in an instance into a recipe, and checking that this gives it back."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.model.scripted import Recipe, Scripted
from mpi_shear.scripts.allowed import CHARGE_FIXES, require_safe, spelled
from mpi_shear.scripts.interpreter import Interpreter

# The keywords of kspace_modify, and how the log gives their values.
_KSPACE = {
    "gewald": r"(?:Coulomb )?G vector(?: \(1/distance\))?",
    "mesh": r"(?:Coulomb )?grid",
    "kmax/ewald": r"kxmax kymax kzmax",
    "gewald/disp": r"Dispersion G vector \(1/distance\)",
    "mesh/disp": r"Dispersion grid",
}
# The log rounds the splitting to eight digits. Charges are equilibrated to about the second.
_TOLERANCE, _CHARGE_TOLERANCE = 1e-6, 1e-4


class Captured(NamedTuple):
    """The energy, the virial pressure and the data file are of the box as the script left it."""

    system: Scripted
    energy: float
    pressure: float
    data_file: bytes


class _Measured(NamedTuple):
    energy: float
    pressure: float
    virial: Floats  # its six components, as energies
    log: str


def capture(
    interpreter: Interpreter, fixes: list[Command], digest: str, arguments: str, place: str
) -> Captured:
    """Take the system as it stands, which uses up the instance. Failures raise LammpsError."""
    instance, library = interpreter.instance, interpreter.instance.library
    # ReaxFF cannot even write a restart file without these.
    charges = {fix.words[1]: spelled(fix) for fix in fixes if CHARGE_FIXES.fullmatch(fix.words[3])}
    ids = _strip(interpreter, spared=set(charges))
    commands = [*interpreter.forces, *fixes]
    names = {word for command in commands for word in command.words} & {*interpreter.files.copies}
    pair, bond = (library.extract_setting(f"newton_{kind}") for kind in ("pair", "bond"))
    recipe = Recipe(
        restart=instance.restart(),
        commands=tuple(map(spelled, interpreter.forces)),
        digest=digest,
        timestep=library.extract_global("dt"),
        neighbours=0.0,
        preamble=(f"newton {'on' if pair else 'off'} {'on' if bond else 'off'}",),
        fixes=tuple(map(spelled, fixes)),
        files={name: (instance.folder / name).read_bytes() for name in sorted(names)},
    )
    instance.run("write_data mpi-shear.data pair ij nofix")
    data_file = (instance.folder / "mpi-shear.data").read_bytes()
    built = _measure(instance, recipe)
    neighbours = re.search(r"Ave neighs/atom = (\S+)", built.log)
    recipe = replace(
        recipe,
        commands=(*recipe.commands, *_pinned(built.log)),
        neighbours=float(neighbours[1]) if neighbours else 0.0,
    )
    require_safe(recipe)
    floor = 1e-3 * len(ids) * library.extract_global("boltz")  # for a system at rest
    instance.close()
    fresh = Instance(arguments)
    try:
        fresh.load(recipe)
        if not recipe.is_constrained and not fresh.library.extract_setting("triclinic"):
            fresh.run("change_box all triclinic", *recipe.long_range_commands, *charges.values())
            recipe = replace(recipe, restart=fresh.restart())
            fresh.load(recipe)
        _require_same(built, _measure(fresh, recipe), recipe, floor, place)
        system = _system(fresh, recipe, ids, arguments)
    finally:
        fresh.close()
    return Captured(system, built.energy, built.pressure, data_file)


def _strip(interpreter: Interpreter, spared: set[str]) -> Integers:
    """Leave only atoms and forces, and number the atoms from 1. Return their former IDs."""
    instance, library = interpreter.instance, interpreter.instance.library
    instance.run("timer timeout off", "thermo_style custom step")
    for name in reversed(interpreter.fixes):
        if name not in spared and library.has_id("fix", name):
            instance.run(spelled(Command("", ("unfix", name))))
    for name in reversed(library.available_ids("compute")):
        if not name.startswith("thermo_") and library.has_id("compute", name):
            instance.run(f"uncompute {name}")
    instance.run("reset_timestep 0")
    ids = np.sort(library.numpy.extract_atom("id")[: library.get_natoms()]).astype(np.int64)
    if ids[-1] != len(ids):
        _renumber(instance, ids)
    return ids


def _renumber(instance: Instance, ids: Integers) -> None:
    """Close the gaps but keep the order, by which TIP4P finds its hydrogens.

    LAMMPS can number atoms by their places alone, so they are lined up along x meanwhile.
    """
    count, arrays = len(ids), instance.library.numpy
    ranks = np.searchsorted(ids, arrays.extract_atom("id")[:count])
    positions = arrays.extract_atom("x")[:count].copy()
    low, box = _box(instance)
    arrays.extract_atom("x")[:count] = low + np.outer((ranks + 0.5) / count, box[0])
    arrays.extract_atom("x")[:count] += (box[1] + box[2]) / 2
    instance.run("reset_atoms id sort yes")
    if not np.array_equal(arrays.extract_atom("id")[:count], ranks + 1):
        raise InputError("the atoms' IDs have gaps that cannot be closed: add `reset_atoms id`")
    arrays.extract_atom("x")[:count] = positions


def _box(instance: Instance) -> tuple[Floats, Floats]:
    """Its lowest corner and its three vectors."""
    low, high, xy, yz, xz, *_ = instance.library.extract_box()
    tilts = np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    return np.array(low), np.diag(np.subtract(high, low)) + tilts


def _measure(instance: Instance, recipe: Recipe) -> _Measured:
    library = instance.library
    instance.run(
        *recipe.fixes,
        "compute mpi_shear_energy all pe",
        "compute mpi_shear_virial all pressure NULL virial",
        "thermo_style custom step c_mpi_shear_energy c_mpi_shear_virial c_mpi_shear_virial[1]",
        "log mpi-shear.log",
        "run 0",
        "log none",
    )
    virial = np.array(library.numpy.extract_compute("mpi_shear_virial", 0, 1))
    return _Measured(
        library.extract_compute("mpi_shear_energy", 0, 0),
        library.extract_compute("mpi_shear_virial", 0, 0),
        virial * library.get_thermo("vol") / library.extract_global("nktv2p"),
        (instance.folder / "mpi-shear.log").read_text(errors="replace"),
    )


def _pinned(log: str) -> list[str]:
    """LAMMPS would choose these anew for each box, and small strains would change the energy."""
    return [
        f"kspace_modify {keyword} {' '.join(match[1].split())}"
        for keyword, label in _KSPACE.items()
        if (match := re.search(rf"^ *{label} *= *([-+.\de ]+)", log, re.MULTILINE))
    ]


def _require_same(
    built: _Measured, again: _Measured, recipe: Recipe, floor: float, place: str
) -> None:
    if not np.isfinite([built.energy, *built.virial]).all():
        raise InputError(f"{place}: the energy or the pressure is not finite. Do atoms overlap?")
    has_charges = any(CHARGE_FIXES.fullmatch(fix.split()[3]) for fix in recipe.fixes)
    scale = abs(built.energy) + np.abs(built.virial).max() + floor
    errors = [again.energy - built.energy]
    errors += [] if recipe.has_random_forces else list(again.virial - built.virial)
    if not np.abs(errors).max() <= scale * (_CHARGE_TOLERANCE if has_charges else _TOLERANCE):
        raise InputError(
            f"{place}: a restart file and the force field's commands do not give this system back. "
            f"Its energy is {built.energy:.10g} and then {again.energy:.10g}, and its virial "
            f"pressure {built.pressure:.10g} and then {again.pressure:.10g}. Has `fix adapt` "
            "changed a coefficient, or has `delete_bonds` turned bonds off without `remove`?"
        )


def _system(instance: Instance, recipe: Recipe, ids: Integers, arguments: str) -> Scripted:
    library = instance.library
    low, box = _box(instance)
    images = np.array(library.gather_atoms("image", 0, 3)).reshape(-1, 3)
    positions = instance.gathered("x") - low + images @ box
    if library.extract_setting("rmass_flag"):
        masses = np.array(library.gather_atoms("rmass", 1, 1))
    else:
        masses = library.numpy.extract_atom("mass")[np.array(library.gather_atoms("type", 0, 1))]
    has_bonds = library.extract_global("nbonds")
    bonds = library.numpy.gather_bonds() if has_bonds else np.zeros((0, 3))
    axes = library.extract_setting("dimension")
    return Scripted(
        positions=positions[:, :axes].copy(),
        box=box[:axes, :axes].copy(),
        masses=masses,
        ids=ids,
        links=bonds[:, 1:].astype(np.int64) - 1,
        recipe=recipe,
        units=library.extract_global("units"),
        arguments=arguments,
    )
