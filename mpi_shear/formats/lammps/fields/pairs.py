"""The pair forces that a script gives to the atoms of a data file."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpi_shear.arrays import Array, Integers
from mpi_shear.formats.lammps.atoms import Joints
from mpi_shear.formats.lammps.fields.pair_options import (
    Weights,
    excluded_types,
    modifiers_of,
    special_weights,
)
from mpi_shear.formats.lammps.fields.pair_table import pair_table
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.terms import NO_FORCE, vanishes
from mpi_shear.model.terms import Pairs


def pair_term(types: Integers, joints: Mapping[str, Joints], state: ScriptState) -> Pairs | None:
    findings, declaration = state.findings, state.declared.get("pair")
    if declaration is None:
        _require_no_pairs(state)
        return None
    if declaration.name in NO_FORCE:
        return None
    used, of_atoms = np.unique(types, return_inverse=True)
    before = len(findings.lacking)
    found = pair_table(declaration, used, state)
    if found is not None:
        style, table = found.style, found.coefficients
        if not np.isfinite(table).all():
            raise declaration.command.error(
                "its coefficients cannot be mixed, as some are negative: give the unlike pairs"
            )
        acts = style.acts(table) & (table[..., -1] > 0)
        for i, j in excluded_types(state):
            acts[np.ix_(used == i, used == j)] = acts[np.ix_(used == j, used == i)] = False
    if found is None or not acts.any():
        if len(findings.lacking) == before:
            findings.notes.append("ignored pair forces of zero strength")
        return None
    # Pairs without a force get lengths that are safe to divide by.
    idle = table[np.unravel_index(acts.argmax(), acts.shape)].copy()
    idle[[style.coefficients.index(name) for name in style.strengths]] = 0
    table[~acts] = idle
    options = modifiers_of(declaration, found.part)
    if options.tail:
        findings.notes.append(
            "pair_modify tail is left out. It adds nothing to the forces or the shear stress, but "
            "LAMMPS's energy, pressure, bulk modulus and volume at a given pressure include it"
        )
    pairs = Pairs(style, of_atoms, table, options.shift, (1.0, 1.0, 1.0), joints["bond"].nodes)
    if not len(pairs.topology):
        return pairs
    return replace(pairs, special_bonds=_weights(pairs, joints, state, options.special))


def _require_no_pairs(state: ScriptState) -> None:
    source = state.source
    for section in state.data.coefficients("pair"):
        if "pair" not in state.unread and not vanishes(section):
            raise section.error(
                f"{state.findings.script} has no pair_style for these {section.name}: add it "
                "with its cut-off, or add `pair_style none`"
            )
    if source and source.name == "read_restart":
        raise source.error("a restart file is not read: add its pair_style, or `pair_style none`")


def _weights(
    pairs: Pairs, joints: Mapping[str, Joints], state: ScriptState, modified: Weights | None
) -> Weights:
    command, source = state.latest.get("special_bonds"), state.source
    if command is None and source and source.name == "read_restart":
        state.findings.warn(
            f"{source.cited()} may have set special_bonds and pair_modify, which are at LAMMPS's "
            "defaults here: add them to the script"
        )
    weights, within = special_weights(command)
    near, middle, far = modified or weights
    if not command or not within:
        return near, middle, far
    # LAMMPS then weights only the pairs that lie in an angle or a dihedral: here, all or none.
    angles, dihedrals = joints["angle"].nodes, joints["dihedral"].nodes
    exact = True
    if "dihedral" in within and far != 1:
        listed = _are_listed(pairs, (1.0, 1.0, 0.0), dihedrals[:, ::3])
        exact = bool(listed.all() or not listed.any())
        far = far if listed.any() else 1.0
    if "angle" in within and middle != 1:
        ends = np.concatenate([angles[:, ::2], dihedrals[:, ::2], dihedrals[:, 1::2]])
        listed = _are_listed(pairs, (1.0, 0.0, 1.0), ends)
        # In a ring, a pair that is left out may come back as one that is three bonds apart.
        exact &= bool(listed.all() or (not listed.any() and far == 1))
        middle = middle if listed.any() else 1.0
    if not exact:
        state.findings.lacking.append(f"the `angle yes` or `dihedral yes` of {command.cited()}")
        return modified or weights
    return near, middle, far


def _are_listed(pairs: Pairs, weights: Weights, ends: Integers) -> Array:
    """For each pair that `weights` excludes, whether it is among `ends`."""
    radix = [len(pairs.types), 1]
    return np.isin(replace(pairs, special_bonds=weights).special[0] @ radix, np.sort(ends) @ radix)
