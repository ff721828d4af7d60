"""The style and the coefficients of each bond and angle.

The job's bond_coeffs win over the script, and the script over the data file.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.atoms import Joints
from mpi_shear.formats.lammps.coefficients import BondCoeffs, given_values, look_up, typed_table
from mpi_shear.formats.lammps.fields.declarations import Declaration, Entry, stated_style
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import plain_style
from mpi_shear.formats.lammps.sections import Section
from mpi_shear.formats.lammps.terms import NO_FORCE, gives_no_force, has_cross_terms, vanishes
from mpi_shear.model.styles import Style, styles_of
from mpi_shear.model.terms import Bonded, arm_images


class _Types:
    """The types in use, and the coefficients found for them so far."""

    def __init__(self, kind: str, types: Integers) -> None:
        self.kind = kind
        self.numbers, self.of_joints = np.unique(types, return_inverse=True)
        self.unset = np.ones(len(self.numbers), bool)
        self.values: dict[str, Floats] = {}  # by style; NaN for the types of another
        self.lacking: list[str] = []

    def assign(self, rows: Integers, style: Style, values: Floats) -> None:
        if style.name not in self.values:
            self.values[style.name] = np.full((len(self.unset), len(style.coefficients)), np.nan)
        self.values[style.name][rows] = values
        self.unset[rows] = False


def bonded_terms(
    kind: str, joints: Joints, state: ScriptState, positions: Floats, box: Floats, given: BondCoeffs
) -> tuple[Bonded, ...]:
    """One term for each style, of the bonds or angles that have a force."""
    types, findings = _Types(kind, joints.types), state.findings
    if given:
        values = given_values(state.data, types.numbers, given, state.labels[kind])
        rows = np.flatnonzero(~np.isnan(values[:, 0]))
        types.assign(rows, styles_of(kind)["harmonic"], values[rows])
        count = np.sum(~types.unset[types.of_joints])
        findings.notes.append(
            f"network.bond_coeffs, not the force field, sets {count} of the {len(joints.types)} "
            "bonds, as harmonic"
        )
    if types.unset.any():
        _from_script_and_file(types, state)
    findings.lacking += types.lacking
    terms = []
    for name, values in sorted(types.values.items()):
        style = styles_of(kind)[name]
        kept = (~np.isnan(values[:, 0]) & style.acts(values))[types.of_joints]
        if kept.any():
            nodes = joints.nodes[kept]
            images = arm_images(nodes, positions, box)
            terms.append(Bonded(style, nodes, images, values[types.of_joints[kept]]))
            if caveat := style.caveat and style.caveat(terms[-1].coefficients):
                findings.warn(f"{kind}_style {name}: {caveat}")
    idle = len(joints.types) - sum(len(term.nodes) for term in terms)
    declaration = state.declared.get(kind)
    if idle and not types.lacking and not (declaration and declaration.name in NO_FORCE):
        findings.notes.append(f"{idle} {kind}s have zero strength, and give no force")
    return tuple(terms)


def _from_script_and_file(types: _Types, state: ScriptState) -> None:
    kind, data = types.kind, state.data
    declaration = state.declared.get(kind) or _implied(types, state)
    if declaration is None or declaration.name in NO_FORCE:
        return
    _from_script(types, declaration)
    for section in reversed(state.file_sections(declaration)):
        if types.unset.any():
            if declaration.adapted_by:
                raise declaration.adapted_by.error(f"give {kind}_coeff again after its unfix")
            state.warn_of_other_style(section, declaration)
            _from_section(types, section, declaration, state)
    names = [part.name for part in declaration.parts]
    is_lacking = not any(name in styles_of(kind) for name in names)
    if (types.unset.any() and is_lacking) or has_cross_terms(data, kind):
        types.lacking.append(_lacking(kind, declaration.name, declaration))
    elif types.unset.any():
        missing = types.numbers[types.unset][0]
        raise InputError(
            f"{declaration.command.place}: {kind} type {missing} has no coefficients for "
            f"`{declaration.command}`: add `{kind}_coeff {missing} ...` after that line"
        )


def _implied(types: _Types, state: ScriptState) -> Declaration | None:
    """In place of a style that the script leaves out, that of the data file."""
    kind, findings = types.kind, state.findings
    sections = state.data.coefficients(kind)
    if not sections:
        if state.source and state.source.name == "read_restart":
            raise state.source.error(f"a restart file is not read: add its {kind}_style")
        findings.warn(f"there is no {kind}_style, so the {kind}s have no force, as in LAMMPS")
        return None
    section = sections[-1]
    if vanishes(section):
        return None
    name = stated_style(section, kind)
    if name in (None, "hybrid"):
        raise InputError(
            f"{findings.script} has no {kind}_style for the {section.name} of {section.path}, "
            f"line {section.line}: add it"
        )
    findings.notes.append(f"there is no {kind}_style: {name} is taken from the data file")
    place = f"{section.path}, line {section.line}"
    return Declaration.of(kind, Command(place, (f"{kind}_style", str(name))))


def _from_script(types: _Types, declaration: Declaration) -> None:
    numbers = types.numbers.tolist()
    for entry in reversed(declaration.entries.values()):
        (low, high), name = entry.spans[0], entry.part.name
        start, end = bisect_left(numbers, low), bisect_right(numbers, high)
        rows = start + np.flatnonzero(types.unset[start:end])
        if not rows.size or name == "skip":
            continue
        if style := styles_of(types.kind).get(name):
            types.assign(rows, style, _values(style, entry))
        elif not gives_no_force(name, entry.words):
            types.lacking.append(_lacking(types.kind, name, declaration))
        types.unset[rows] = False


def _values(style: Style, entry: Entry) -> Floats:
    command = entry.command
    values = np.array([command.number(word) for word in entry.words])
    if len(values) != len(style.coefficients):
        raise command.error(
            f"{style.kind}_style {style.name} takes {len(style.coefficients)} coefficient(s) "
            f"({', '.join(style.coefficients)}), not {len(values)}"
        )
    if fault := style.fault(values[None]):
        raise command.error(fault)
    return values


def _from_section(
    types: _Types, section: Section, declaration: Declaration, state: ScriptState
) -> None:
    kind, data = types.kind, state.data
    for name, part in _by_style(section, declaration):
        if style := styles_of(kind).get(name):
            table = typed_table(data, part, kind, style.coefficients)
            values = look_up([table], types.numbers, section.name, state.findings.notes)
            rows = np.flatnonzero(types.unset & ~np.isnan(values[:, 0]))
            if fault := style.fault(values[rows]):
                raise section.error(f"in {section.name}, {fault}")
            types.assign(rows, style, values[rows])
            continue
        labels = data.labels(kind)
        idle: dict[bool, list[str]] = {True: [], False: []}
        for _, words in part.rows():
            idle[gives_no_force(name, words[1:])].append(str(labels.get(words[0], words[0])))
        names = types.numbers.astype(str)
        if (types.unset & np.isin(names, idle[False])).any():
            types.lacking.append(_lacking(kind, name, declaration))
        types.unset &= ~np.isin(names, idle[True] + idle[False])


def _by_style(section: Section, declaration: Declaration) -> Iterator[tuple[str, Section]]:
    """The rows of each style, on their own lines still, and without its name."""
    first = "".join(next(section.rows())[1][1:2])
    if not declaration.hybrid and not first[:1].isalpha():
        yield declaration.name, section
        return
    allowed = {"none", *(part.name for part in declaration.parts)}
    rows: dict[str, list[str]] = defaultdict(list)
    for row, (line, words) in enumerate(section.rows()):
        name = plain_style("".join(words[1:2]))
        if name not in allowed:
            raise section.error(f"the row names no style of {declaration.command.cited()}", row)
        rows[name] += [""] * (line - section.line - len(rows[name]))
        rows[name].append(" ".join([words[0], *words[2:]]))
    for name, lines in rows.items():
        yield name, replace(section, body="\n".join(lines))


def _lacking(kind: str, name: str, declaration: Declaration) -> str:
    known = ", ".join(styles_of(kind))
    what = f"{kind}_style {name}" if known else f"{kind}s of the style {name}"
    return f"{what} ({declaration.command.place}{f'; supported: {known}' if known else ''})"
