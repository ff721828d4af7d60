"""A system as a LAMMPS data file, and the script that reads it.

The data file holds every coefficient, with the digits that read back exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.model.box import nearest_images
from mpi_shear.model.network import Network
from mpi_shear.model.system import System
from mpi_shear.model.terms import Bonded, arm_images, separations


@dataclass(frozen=True)
class _Joints:
    """All bonds or all angles. `coefficients` has a style's name and its table, in type order."""

    nodes: Integers
    types: Integers
    coefficients: list[tuple[str, Floats]]

    @property
    def style(self) -> str:
        names = [name for name, _ in self.coefficients]
        return " ".join(["hybrid", *names] if len(names) > 1 else names)


def lammps_lines(system: System) -> Iterator[str]:
    joints, pairs = _all_joints(system), system.pairs
    pair_types = np.zeros(system.nodes) if pairs is None else pairs.types
    species, types = _distinct(np.column_stack([pair_types, system.masses]))
    what = "network of harmonic springs" if isinstance(system, Network) else "system of beads"
    units = "" if system.units == "lj" else f", units = {system.units}"
    yield f"{system.dimension}D {what}, written by mpi-shear{units}\n\n"
    yield f"{system.nodes} atoms\n{len(species)} atom types\n"
    for kind, each in joints.items():
        yield f"{len(each.nodes)} {kind}s\n{each.types.max()} {kind} types\n"
    yield "\n"
    yield from _box_lines(system.box)
    yield from _section("Masses", None, species[:, 1])
    if pairs is not None:
        i, j = np.triu_indices(len(species))
        table = pairs.coefficients[species[i, 0].astype(int), species[j, 0].astype(int)]
        yield from _section(f"PairIJ Coeffs # {pairs.style.name}", i + 1, j + 1, *table.T)
    for kind, each in joints.items():
        yield from _coefficient_lines(kind, each)
    positions = np.pad(system.positions, ((0, 0), (0, 3 - system.dimension)))
    molecules = [np.ones_like(types)] if joints else []
    heading = f"Atoms # {_atom_style(joints)}"
    yield from _section(heading, system.ids, *molecules, types + 1, *positions.T)
    for kind, each in joints.items():
        yield from _section(f"{kind.title()}s", None, each.types, *system.ids[each.nodes.T])


def script_lines(system: System, data_name: str) -> Iterator[str]:
    joints, pairs = _all_joints(system), system.pairs
    yield f"# The force field of the data file, written by mpi-shear\nunits {system.units}\n"
    yield f"dimension {system.dimension}\nboundary p p p\natom_style {_atom_style(joints)}\n"
    for kind, each in joints.items():
        yield f"{kind}_style {each.style}\n"
    if pairs is not None:
        style = pairs.style
        defaults = [str(style.column(pairs.coefficients, name).max()) for name in style.settings]
        yield f"pair_style {' '.join([style.name, *defaults])}\n"
        yield f"pair_modify shift {'yes' if pairs.shift else 'no'}\n"
        yield f"special_bonds lj {' '.join(map(str, pairs.special_bonds))}\n"
    if joints:  # LAMMPS must see both ends of the longest bond
        reach = max(_longest_arm(system, each.nodes) for each in joints.values())
        yield f"comm_modify cutoff {2 * reach:.3g}\n"
    yield f'read_data """{data_name}"""\n' if '"' in data_name else f'read_data "{data_name}"\n'


def _atom_style(joints: dict[str, _Joints]) -> str:
    return list(joints)[-1] if joints else "atomic"


def _longest_arm(system: System, nodes: Integers) -> float:
    arms = separations(nodes, system.positions).reshape(-1, system.dimension)
    return np.linalg.norm(arms + nearest_images(arms, system.box) @ system.box, axis=1).max()


def _all_joints(system: System) -> dict[str, _Joints]:
    found = {}
    for kind, terms in (("bond", system.bonds), ("angle", system.angles)):
        nodes, types, coefficients, count = [], [], [], 1
        for term in terms:
            _check_nearest_images(system, term)
            table, kinds = _distinct(term.coefficients)
            nodes.append(term.nodes)
            types.append(count + kinds)
            coefficients.append((term.style.name, table))
            count += len(table)
        if kind == "bond" and len(idle := _idle_bonds(system)):
            nodes.append(idle)
            types.append(np.full(len(idle), count))
            coefficients.append(("zero", np.empty((1, 0))))
        if nodes:
            found[kind] = _Joints(np.concatenate(nodes), np.concatenate(types), coefficients)
    return found


def _idle_bonds(system: System) -> Integers:
    """Those that have no force, but count for special_bonds."""
    if system.pairs is None:
        return np.empty((0, 2), np.int64)
    topology = system.pairs.topology
    acting = np.concatenate([topology[:0], *(term.nodes for term in system.bonds)])
    counted, wanted = (np.sort(each) @ [system.nodes, 1] for each in (topology, acting))
    if set(system.pairs.special_bonds) != {1} and not np.isin(wanted, counted).all():
        raise InputError(
            "some bonds do not count for special_bonds, which a LAMMPS data file cannot express: "
            "write .h5 or .npz"
        )
    return topology[~np.isin(counted, wanted)]


def _distinct(rows: Floats) -> tuple[Floats, Integers]:
    """The different rows in order, and which of them each is. Far quicker than np.unique."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.r_[True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1)]
    kinds = np.empty_like(order)
    kinds[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], kinds


def _check_nearest_images(system: System, term: Bonded) -> None:
    nearest = arm_images(term.nodes, system.positions, system.box)
    far = np.flatnonzero((nearest != term.images).any(axis=(1, 2)))
    if far.size:
        name = "spring" if isinstance(system, Network) else term.style.kind
        raise InputError(
            f"{name} {far[0]} (counting from 0) does not join nearest images, which a LAMMPS "
            "data file cannot express: write .h5 or .npz"
        )


def _coefficient_lines(kind: str, joints: _Joints) -> Iterator[str]:
    yield f"\n{kind.title()} Coeffs # {joints.style.split()[0]}\n\n"
    count = 0
    for name, table in joints.coefficients:
        named = f" {name}" if len(joints.coefficients) > 1 else ""
        row = f"%d{named}{' %r' * table.shape[1]}\n"
        for number, values in enumerate(table.tolist(), count + 1):
            yield row % (number, *values)
        count += len(table)


def _box_lines(box: Floats) -> Iterator[str]:
    dimension = len(box)
    cell = np.eye(3)
    cell[:dimension, :dimension] = box
    if np.linalg.det(cell) < 0:
        cell[dimension - 1] *= -1  # the same lattice, right-handed as LAMMPS demands
    a, b, c = cell.tolist()
    bottom = -0.5 if dimension == 2 else 0.0
    if np.triu(cell, 1).any() or (cell.diagonal() <= 0).any():
        for vector, name in ((a, "avec"), (b, "bvec"), (c, "cvec")):
            yield f"{vector[0]} {vector[1]} {vector[2]} {name}\n"
        yield f"0 0 {bottom} abc origin\n"
    else:
        yield f"0 {a[0]} xlo xhi\n0 {b[1]} ylo yhi\n{bottom} {bottom + c[2]} zlo zhi\n"
        yield f"{b[0]} {c[0]} {c[1]} xy xz yz\n"  # even if zero: only a triclinic box can shear


def _section(heading: str, ids: Integers | None, *columns: Array) -> Iterator[str]:
    """Without `ids`, the rows are numbered from 1."""
    yield f"\n{heading}\n\n"
    row = " ".join(["%r"] * (1 + len(columns))) + "\n"
    first = range(1, len(columns[0]) + 1) if ids is None else ids.tolist()
    for values in zip(first, *(column.tolist() for column in columns), strict=True):
        yield row % values
