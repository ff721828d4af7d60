"""The values that a LAMMPS data file gives by type: masses and bond coefficients.

LAMMPS writes a harmonic bond as E = k (r - R)^2, so the stiffness is K = 2 k.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.vocabulary import ACCELERATOR
from mpi_shear.formats.lammps.sections import DataFile, Section

BondCoeffs = Mapping[str, tuple[float, float]]

_HARMONIC = re.compile(rf"[ \t]harmonic({ACCELERATOR})?(?=[ \t])")
OTHER_BOND_STYLES = re.compile(
    r"(bpm|class2|fene|gaussian|gromos|lepton|mesocnt|mm3|morse|nonlinear|none|oxdna2?|oxrna2"
    r"|quartic|rheo|special|table|zero)(/\S+)?|harmonic/\S+"
)


def masses_of(
    data: DataFile, types: Integers, notes: list[str], given: Floats | None = None
) -> Floats:
    """The mass of each atom. `given` has those of a script, and NaN for the others."""
    tables = []
    for section in data.named("masses"):
        table = typed_table(data, section, "atom", ("mass",))
        data.check_length(section, "atom types")
        if (table[:, 1] <= 0).any():
            raise section.error("a mass must be positive", int(table[:, 1].argmin()))
        tables.append(table)
    if not tables and given is None:
        notes.append("there is no Masses section, so every mass is 1")
        return np.ones(len(types))
    masses = np.full(len(types), np.nan) if given is None else given
    if tables:
        masses = np.where(np.isnan(masses), look_up(tables, types, "Masses", notes)[:, 0], masses)
    if np.isnan(masses).any():
        problem = f"atom type {types[np.isnan(masses)][0]} has no mass: add it"
        if not tables:
            raise InputError(f"{data.path}: {problem}, under Masses or with the script's `mass`")
        raise data.named("masses")[-1].error(problem)
    return masses


def springs_of(
    data: DataFile, types: Integers, given: BondCoeffs, notes: list[str]
) -> tuple[Floats, Floats]:
    """K and R of each bond. Given values win, as `bond_coeff` does after `read_data`."""
    values = given_values(data, types, given, data.labels("bond"))
    from_file = np.isnan(values[:, 0])
    sections = data.named("bond coeffs")
    if sections and not from_file.all():
        notes.append(
            f"network.bond_coeffs, not Bond Coeffs, sets {np.sum(~from_file)} of the "
            f"{len(types)} bonds"
        )
    if sections and from_file.any():
        tables = [_harmonic_table(data, section, complete=not given) for section in sections]
        values[from_file] = look_up(tables, types[from_file], "Bond Coeffs", notes)
        is_named = next(sections[-1].rows())[1][1].startswith("harmonic")
        if sections[-1].hint != "harmonic" and not is_named:
            notes.append("Bond Coeffs names no style: read as harmonic, E = k (r - R)^2")
    missing = types[np.isnan(values[:, 0])]
    if missing.size:
        raise InputError(
            f"{data.path}: bond type {missing.min()} has no coefficients. Add them under Bond "
            f'Coeffs, or in the job file as network.bond_coeffs = {{"{missing.min()}" = [k, R]}}, '
            "with E = k (r - R)^2, or give a LAMMPS script as network.force_field (--force-field)"
        )
    return 2 * values[:, 0], values[:, 1]


def checked_types(data: DataFile, section: Section, column: Floats, kind: str) -> Integers:
    """A column of the types of atoms, bonds, angles and so on."""
    types, claimed = section.whole(column, f"{kind} type"), data.count(f"{kind} types")
    if int(types.max()) > claimed:
        raise section.error(
            f"{kind} type {types.max()} is beyond the header's {claimed} {kind} types: "
            "correct one of them",
            int(types.argmax()),
        )
    return types


def given_values(
    data: DataFile, types: Integers, given: BondCoeffs, labels: Mapping[str, int]
) -> Floats:
    """(k, R) of each bond, NaN where none is given."""
    values = np.full((len(types), 2), np.nan)
    claimed = data.count("bond types")
    for key in sorted(given, key=lambda key: key != "*"):
        if np.shape(given[key]) != (2,) or not np.isfinite(given[key]).all():
            raise InputError(f"network.bond_coeffs: {key!r} needs two finite numbers, [k, R]")
        number = int(key) if key.isdecimal() else labels.get(key, 0)
        if key != "*" and not 1 <= number <= claimed:
            known = ", ".join([f"1 to {claimed}", *list(labels)[:10]])
            raise InputError(
                f"network.bond_coeffs: {data.path} has no bond type {key!r}: use {known} or *"
            )
        values[slice(None) if key == "*" else types == number] = given[key]
    return values


def _harmonic_table(data: DataFile, section: Section, *, complete: bool) -> Floats:
    style = section.hint
    if style != "harmonic" or "harmonic" in section.body:
        # Under bond_style hybrid every row names its own style.
        section = replace(section, body=_HARMONIC.sub("", section.body))
        if other := re.search(r"^[ \t]*[^\s#]+[ \t]+([a-z]\S*)", section.body, re.MULTILINE):
            style = other[1]
    if OTHER_BOND_STYLES.fullmatch(style):
        raise section.error(
            f"the bond style is {style}, and a data file alone gives only harmonic springs: "
            "give its LAMMPS script as network.force_field (--force-field), or harmonic values "
            "for every type in network.bond_coeffs"
        )
    table = typed_table(data, section, "bond", ("harmonic k", "R"))
    if complete:
        data.check_length(section, "bond types")
    return table


def typed_table(data: DataFile, section: Section, kind: str, names: tuple[str, ...]) -> Floats:
    table = section.table(data.labels(kind))
    if table.shape[1] != 1 + len(names):
        raise section.error(
            f"a row of {section.name} must hold {1 + len(names)} values "
            f"(type, {', '.join(names)}), not {table.shape[1]}",
            0,
        )
    checked_types(data, section, table[:, 0], kind)
    return table


def look_up(tables: list[Floats], types: Integers, name: str, notes: list[str]) -> Floats:
    """The last values given for each type, or NaN."""
    table = np.concatenate(tables)
    table = table[np.argsort(table[:, 0], kind="stable")]
    known, values = table[:, 0], table[:, 1:]
    conflicts = known[1:][(known[1:] == known[:-1]) & (values[1:] != values[:-1]).any(axis=1)]
    if conflicts.size:
        notes.append(
            f"{name} gives conflicting values for {len(set(conflicts))} type(s), first for type "
            f"{conflicts[0]:.0f}: the last ones count, as in LAMMPS"
        )
    rows = np.searchsorted(known, types, side="right") - 1
    return np.where((known[rows] == types)[:, None], values[rows], np.nan)
