"""The system that a LAMMPS data file and an input script make together."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.atoms import Atoms, read_atoms, read_joints
from mpi_shear.formats.lammps.coefficients import BondCoeffs, masses_of
from mpi_shear.formats.lammps.fields.bonded import bonded_terms
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics, dynamics_of
from mpi_shear.formats.lammps.fields.edits import apply_edits
from mpi_shear.formats.lammps.fields.findings import Findings
from mpi_shear.formats.lammps.fields.pairs import pair_term
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.geometry import bond_notes, box_of, dimension_of, is_flat
from mpi_shear.formats.lammps.notes import about
from mpi_shear.formats.lammps.reader import units_of
from mpi_shear.formats.lammps.script.flow import read_ways
from mpi_shear.formats.lammps.sections import TERMS, read_sections
from mpi_shear.formats.lammps.terms import unknown_sections
from mpi_shear.formats.text import parse_number
from mpi_shear.model.box import nearest_images, widths
from mpi_shear.model.soundness import Unsound, require_sound
from mpi_shear.model.system import Beads
from mpi_shear.model.terms import separations
from mpi_shear.model.units import UNITS

_FARTHEST = 1e9  # in box widths; there a position has lost its digits


def read_with_script(
    path: Path,
    script: Path,
    *,
    dimension: int | None,
    drop_terms: bool,
    bond_coeffs: BondCoeffs,
    variables: Mapping[str, str] | None = None,
) -> tuple[Beads, list[str], ScriptDynamics]:
    """The system, notes on all that was assumed or left out, and how the script moves it."""
    notes: list[str] = []  # on the data file
    ways = read_ways(script, variables)
    if all(command.name == "timestep" for command in ways[0]):
        raise InputError(f"{script} has no command that bears on forces: is it the right file?")
    data = read_sections(path, notes)
    findings = Findings(script, drop_terms)
    state = ScriptState(ways[0], data, findings)
    atoms = read_atoms(data, notes, state.atom_styles())
    joints = {kind: read_joints(data, kind, atoms, notes) for kind in TERMS}
    groups = apply_edits(state, atoms, joints)
    units = _units(state, notes)
    box = box_of(data, _dimension(state, atoms, dimension, notes), notes)
    findings.lacking += _other_forces(state, atoms, len(box))
    positions = np.ascontiguousarray(atoms.positions[:, : len(box)])
    if (far := np.abs(positions).max(axis=1) > _FARTHEST * widths(box).min()).any():
        raise InputError(f"{path}: atom {atoms.ids[far][0]} is far outside the box: check both")
    try:
        terms = {
            kind: bonded_terms(
                kind, joints[kind], state, positions, box, bond_coeffs if kind == "bond" else {}
            )
            for kind in TERMS
        }
        pairs = pair_term(atoms.types, joints, state)
        masses = _masses(state, atoms, notes)
    except InputError:
        findings.refuse_lacking()  # the likelier cause
        raise
    remarks = findings.closed()
    if not (terms["bond"] or terms["angle"] or pairs):
        # Bonds that are given no force, or forces that were dropped, are no way to ask for a gas.
        if "pair" not in state.declared or len(joints["bond"].nodes) or findings.lacking:
            raise InputError(
                f"{script} leaves the atoms of {path} with no force that can be simulated: it "
                "needs a pair_style or a bond_style, and their coefficients"
            )
        notes.append("no force acts between the atoms, so they are an ideal gas")
    vectors = separations(joints["bond"].nodes, positions)[:, 0]
    notes += bond_notes(data, vectors + nearest_images(vectors, box) @ box, box)
    beads = Beads(positions, box, masses, atoms.ids, terms["bond"], terms["angle"], pairs, units)
    try:
        require_sound(beads)
    except Unsound as error:
        flat = not error.ids and len(box) == 3 and is_flat(positions)
        hint = ". If the system is 2D, add `dimension 2`" if flat else ""
        raise InputError(f"{_place(error, state)}: {error}{hint}") from None
    return beads, about(path, notes) + about(script, remarks), dynamics_of(ways, units, groups)


def _place(error: Unsound, state: ScriptState) -> str:
    """The line of the data file that has the atoms at fault, or else that of the pair style."""
    data, is_pair = state.data, error.kind == "pair"
    if not error.ids:
        return f"{data.path}, under {state.declared['pair'].command.cited()}"
    columns, ids = (slice(1), error.ids[:1]) if is_pair else (slice(2, None), error.ids)
    rows = data.named("atoms" if is_pair else f"{error.kind}s")[0].rows()
    line = next(line for line, words in rows if list(map(parse_number, words[columns])) == ids)
    return f"{data.path}, line {line}, under {state.findings.script}"


def _other_forces(state: ScriptState, atoms: Atoms, dimension: int) -> list[str]:
    found = [f"fix {fix.words[3][:40]} ({fix.place})" for fix in state.fixes.forces(dimension)]
    if atoms.charges.any():
        found.append(f"the charges of {np.count_nonzero(atoms.charges)} atoms")
    if (kspace := state.latest.get("kspace_style")) and kspace.word(1) != "none":
        found.append(kspace.cited())
    boundary = state.latest.get("boundary")
    if boundary and any(boundary.word(axis) not in ("p", "pp") for axis in (1, 2, 3)):
        found.append(f"the non-periodic sides of {boundary.cited()}")
    return found + [f"{each} of {state.data.path}" for each in unknown_sections(state.data)]


def _units(state: ScriptState, notes: list[str]) -> str:
    command, data = state.latest.get("units"), state.data
    if command is None:
        return units_of(data, notes)
    if (units := command.word(1)) not in UNITS:
        raise command.error(
            f"these units are not supported: use {', '.join(UNITS)}, or network.script"
        )
    if data.units not in (None, units):
        state.findings.warn(
            f"{command.cited()} counts, though the title of {data.path} states units {data.units}"
        )
    return units


def _dimension(state: ScriptState, atoms: Atoms, stated: int | None, notes: list[str]) -> int:
    command, source = state.latest.get("dimension"), state.source
    if command:
        dimension = int(command.choice(1, "2", "3"))
        if stated not in (None, dimension):
            raise command.error(f"leave out network.dimension (--dimension), which is {stated}")
        if dimension == 2 and not is_flat(atoms.positions):
            raise command.error(f"the atoms of {state.data.path} differ in z: set it to 0")
        return dimension
    is_whole_script = source is not None and source.name != "read_restart"
    if stated is None and is_whole_script and is_flat(atoms.positions):
        state.findings.warn(
            "all atoms have the same z, but without `dimension 2` the system is 3D, as in LAMMPS"
        )
        return 3
    return dimension_of(state.data, atoms.positions, stated, notes)


def _masses(state: ScriptState, atoms: Atoms, notes: list[str]) -> Floats:
    if atoms.masses is not None:
        if state.masses and len(state.atom_styles()) < 2:
            raise state.masses[0][0].error("spheres have their own masses: use `set`")
        return atoms.masses
    if not state.masses:
        return masses_of(state.data, atoms.types, notes)
    types, of_atoms = np.unique(atoms.types, return_inverse=True)
    masses = np.full(len(types), np.nan)
    for command, (low, high) in reversed(state.masses):
        part = masses[np.searchsorted(types, low) : np.searchsorted(types, high, "right")]
        if np.isnan(part).any():
            if (mass := command.number(command.word(2))) <= 0:
                raise command.error("a mass must be positive")
            part[np.isnan(part)] = mass
    return masses_of(state.data, atoms.types, notes, masses[of_atoms])
