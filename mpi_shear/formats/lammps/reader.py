"""A Network from a LAMMPS data file alone.

Nodes and springs come in the order of their ids, so a shuffled file gives the same network. As in
LAMMPS, a bond joins the nearest images of its atoms whatever their image flags say.
"""

from pathlib import Path

import numpy as np

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.atoms import read_atoms, read_joints
from mpi_shear.formats.lammps.coefficients import BondCoeffs, masses_of, springs_of
from mpi_shear.formats.lammps.geometry import bond_notes, box_of, dimension_of
from mpi_shear.formats.lammps.notes import WARNING, about
from mpi_shear.formats.lammps.sections import DataFile, read_sections
from mpi_shear.formats.lammps.terms import check_other_terms
from mpi_shear.model.network import Network
from mpi_shear.model.units import UNITS

_FEWEST_IN_A_MELT = 20


def read_lammps(
    path: Path, *, dimension: int | None, drop_terms: bool, bond_coeffs: BondCoeffs
) -> tuple[Network, list[str]]:
    """The network, and notes on all that was assumed or left out."""
    notes: list[str] = []
    data = read_sections(path, notes)
    atoms = read_atoms(data, notes)
    bonds = read_joints(data, "bond", atoms, notes)
    if not len(bonds.types):
        raise InputError(
            f"{path} has no bonds, so it is no network of springs: give the LAMMPS script with "
            "its pair forces as network.force_field (--force-field)"
        )
    notes += check_other_terms(data, charged=bool(atoms.charges.any()), drop_terms=drop_terms)
    box = box_of(data, dimension_of(data, atoms.positions, dimension, notes), notes)
    stiffness, rest_length = springs_of(data, bonds.types, bond_coeffs, notes)
    masses = masses_of(data, atoms.types, notes) if atoms.masses is None else atoms.masses
    try:
        network = Network.from_arrays(
            positions=atoms.positions[:, : len(box)],
            box=box,
            springs=bonds.nodes,
            stiffness=stiffness,
            rest_length=rest_length,
            masses=masses,
            units=units_of(data, notes),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes += _missing_pair_notes(data, network, given=bool(bond_coeffs))
    notes += bond_notes(data, network.spring_vectors(), box)
    return network, about(path, notes)


def units_of(data: DataFile, notes: list[str]) -> str:
    """Those of the title, or else lj."""
    if data.units in (None, "lj"):
        return "lj"
    if data.units not in UNITS:
        notes.append(
            f"{WARNING}the title states units {data.units}, which are not supported: the numbers "
            "are taken as reduced units, so give the temperature as kT"
        )
        return "lj"
    notes.append(
        f"the title states units {data.units}: temperatures are in K, times in "
        f"{UNITS[data.units].time_unit} and moduli in Pa"
    )
    return data.units


def _missing_pair_notes(data: DataFile, network: Network, *, given: bool) -> list[str]:
    """Chains and loose beads are kept apart by pair forces, which a script holds as a rule."""
    is_gaussian = not given and not network.rest_length.any()
    if data.coefficients("pair") or is_gaussian or network.nodes < _FEWEST_IN_A_MELT:
        return []
    degrees = np.bincount(network.springs.ravel(), minlength=network.nodes)
    if np.mean(degrees <= 2) > 0.5:
        sign = f"{np.mean(degrees <= 2):.0%} of its atoms have two bonds or fewer"
    elif np.mean(degrees == 0) > 0.25:
        sign = f"{np.mean(degrees == 0):.0%} of its atoms have no bond"
    elif any(section.hint.startswith("fene") for section in data.named("bond coeffs")):
        sign = "its bonds were FENE"
    else:
        return []
    return [
        f"{WARNING}this looks like a melt, rubber or solution ({sign}), but it is simulated "
        "without pair forces, so its beads pass through each other: give its LAMMPS script as "
        "network.force_field (--force-field)"
    ]
