"""What a script does to the atoms of its data file.

`set` is applied. Other changes cannot be repeated here, so it matters whether the data file is
from before them, as the one that the script reads is, or may be from after them.
"""

from collections.abc import Mapping

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.formats.lammps.atoms import Atoms, Joints, sphere_masses
from mpi_shear.formats.lammps.fields.findings import listed
from mpi_shear.formats.lammps.fields.groups import Groups
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.script.command import GAP, Command
from mpi_shear.formats.lammps.script.vocabulary import MOVES, RUNS

_OF_SPHERES = ("mass", "diameter", "density", "density/disc")
# With the number of their values.
_PASSIVE_KEYWORDS = {"vx": 1, "vy": 1, "vz": 1, "omega": 3, "angmom": 3, "image": 3}
_RESHAPING = {"x", "y", "z", "xy", "xz", "yz"}


def apply_edits(state: ScriptState, atoms: Atoms, joints: Mapping[str, Joints]) -> Groups:
    """Change `atoms` and `joints` in place, report what was not done, and return the groups."""
    findings, source, edits = state.findings, state.source, state.edits
    is_input = source is None or (source.name == "read_data" and state.names_the_file(source))
    done = 0 if is_input else _already_done(state)
    groups = Groups(atoms, state.labels["atom"], state.types["atom"])
    passed, moved, has_run = [], [], False
    for index, command in enumerate(edits):
        has_run |= command.name in RUNS
        if command.name == "group":
            groups.define(command)
        elif command.name.startswith("reset_"):
            groups.renumbered = True
        elif index < done or command.name in (*RUNS, "write_data") or _does_nothing(command):
            continue
        elif command.name == "displace_atoms" or (command.name in MOVES and has_run):
            moved.append(command.cited())
        elif command.name != "set" or not _set(command, state, groups, joints):
            passed.append(command.cited())
    if is_input:
        findings.lacking += [
            f"{each}, which changes the atoms (give the file that write_data writes after it)"
            for each in passed
        ]
    elif passed:
        findings.warn(f"the data file is taken to be from after {listed(passed)}: none is applied")
    if moved:
        findings.warn(f"the atoms and the box are those of the data file, without {listed(moved)}")
    if source and not is_input:
        findings.notes.append(f"{state.data.path} takes the place of {source.cited()}")
    _require_all_moving(state, groups)
    return groups


def _already_done(state: ScriptState) -> int:
    """How many of the edits a data file holds that is not the script's input."""
    for index, command in reversed(list(enumerate(state.edits))):
        if command.name == "write_data" and state.names_the_file(command):
            return index
    if state.source is None or state.source.name != "create_box":
        return 0
    runs = (index for index, command in enumerate(state.edits) if command.name in RUNS)
    return next(runs, len(state.edits))


def _does_nothing(command: Command) -> bool:
    if command.name == "change_box":
        return not _RESHAPING & set(command.words[2:]) and GAP not in "".join(command.words)
    return command.words[:4] == ("replicate", "1", "1", "1")


def _require_all_moving(state: ScriptState, groups: Groups) -> None:
    """Atoms that no fix moves are held in place, as in a wall."""
    fixes = state.fixes.integrators
    members = [groups.members(fix.words[2]) for fix in fixes]
    known = [each for each in members if each is not None]
    if not fixes or (known and np.any(known, axis=0).all()):
        return
    cited = listed([fix.cited() for fix in fixes])
    if len(known) == len(members):
        frozen = np.count_nonzero(~np.any(known, axis=0))
        state.findings.lacking.append(f"{frozen} frozen atoms, outside the group of {cited}")
    else:
        state.findings.warn(f"all atoms move here, also any outside the group of {cited}")


def _set(
    command: Command, state: ScriptState, groups: Groups, joints: Mapping[str, Joints]
) -> bool:
    """Whether it could be applied. If not, nothing has changed."""
    atoms, words = groups.atoms, command.words
    changes, index = [], 3
    while index < len(words):
        keyword = command.word(index)
        if keyword in _PASSIVE_KEYWORDS or keyword.startswith(("i_", "d_")):
            index += 1 + _PASSIVE_KEYWORDS.get(keyword, 1)
            continue
        if keyword not in ("type", "mol", "charge", *_OF_SPHERES, *joints):
            return False
        if command.word(index + 1).startswith("v_"):
            return False
        if keyword != "charge" or command.number(words[index + 1]) or atoms.charges.any():
            changes.append(index)
        index += 2
    if not changes:
        return True
    if (chosen := groups.selected(command)) is None:
        return False
    for index in changes:
        _change(command, index, chosen, state, atoms, joints)
    return True


def _change(
    command: Command,
    index: int,
    chosen: Array,
    state: ScriptState,
    atoms: Atoms,
    joints: Mapping[str, Joints],
) -> None:
    keyword = command.words[index]
    if keyword == "type" or keyword in joints:
        kind = "atom" if keyword == "type" else keyword
        number = command.span(index + 1, state.labels[kind], state.types[kind], "type")[0]
        if keyword == "type":
            atoms.types[chosen] = number
        else:
            joints[kind].types[chosen[joints[kind].nodes].all(axis=1)] = number
        return
    value = command.number(command.words[index + 1])
    if keyword not in _OF_SPHERES:
        (atoms.molecules if keyword == "mol" else atoms.charges)[chosen] = value
    elif atoms.diameters is None or atoms.masses is None:
        raise command.error(f"only atoms of the style sphere have their own {keyword}")
    elif value < 0 or (value == 0 and keyword != "diameter"):
        raise command.error(f"the {keyword} must be positive")
    elif keyword == "diameter":
        atoms.diameters[chosen] = value  # LAMMPS leaves the mass as it is
    elif keyword == "mass":
        atoms.masses[chosen] = value
    else:
        discs = keyword == "density/disc"
        atoms.masses[chosen] = sphere_masses(atoms.diameters[chosen], value, discs=discs)
