"""Systems in and out: LAMMPS data with or without a script, HDF5 and .npz."""

import gzip
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.describe import force_field_lines
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.fields.system import read_with_script
from mpi_shear.formats.lammps.reader import read_lammps
from mpi_shear.formats.lammps.writer import lammps_lines, script_lines
from mpi_shear.model.network import Network
from mpi_shear.model.soundness import require_sound
from mpi_shear.model.styles import bond_harmonic
from mpi_shear.model.system import System
from mpi_shear.storage.atomic import replacing
from mpi_shear.storage.systems import from_named_arrays, load_system, store_system
from mpi_shear.waits import waiting

_HDF5_SUFFIXES = (".h5", ".hdf5")


def read_network(
    path: str | Path,
    *,
    force_field: str | Path | None = None,
    dimension: int | None = None,
    drop_terms: bool = False,
    bond_coeffs: Mapping[str, tuple[float, float]] | None = None,
) -> tuple[System, list[str]]:
    """Read a network or result file, told apart by content. Also return notes for the user.

    It is a `Network` if harmonic bonds are the only forces. A note may start with "warning: ".

    force_field  the LAMMPS script that goes with a data file
    dimension    2 or 3; without it, a flat LAMMPS file is 2D
    drop_terms   leave out what a force field has that we lack; without one, all but the springs
    bond_coeffs  LAMMPS's (k, R), with K = 2 k, by bond type, type label, or "*" for all others
    """
    return read_with_dynamics(Path(path), force_field, dimension, drop_terms, bond_coeffs or {})[:2]


@waiting("reading the system")
def read_with_dynamics(
    path: Path,
    force_field: str | Path | None,
    dimension: int | None,
    drop_terms: bool,
    bond_coeffs: Mapping[str, tuple[float, float]],
    variables: Mapping[str, str] | None = None,
) -> tuple[System, list[str], ScriptDynamics]:
    """Do as `read_network`, and also return the thermostat and the time step of the script."""
    if dimension not in (None, 2, 3):
        raise InputError(f"network.dimension (--dimension) must be 2 or 3, not {dimension}")
    try:
        with path.open("rb") as stream:
            magic = stream.read(16)
    except OSError as error:
        raise InputError(f"cannot read the network file {path}: {error.strerror}") from None
    if magic.startswith(b"LammpS RestartT"):
        raise InputError(
            f"{path} is a LAMMPS restart file: convert it with `lmp -restart2data`, or give a "
            "script that reads it as network.script (--script)"
        )
    if magic.startswith(b"\x89HDF"):
        network = _read_hdf5(path)
    elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        network = _read_npz(path)
    elif force_field is None:
        springs, notes = read_lammps(
            path, dimension=dimension, drop_terms=drop_terms, bond_coeffs=bond_coeffs
        )
        return springs, notes, {}
    else:
        beads, notes, dynamics = read_with_script(
            path,
            Path(force_field),
            dimension=dimension,
            drop_terms=drop_terms,
            bond_coeffs=bond_coeffs,
            variables=variables,
        )
        description = "\n  ".join(["force field:", *force_field_lines(beads)])
        return _simplest(beads, path), [description, *notes], dynamics
    if force_field is not None:
        raise InputError(
            f"{path} holds its own forces: leave out network.force_field (--force-field)"
        )
    if bond_coeffs:
        raise InputError(f"{path} has no bond types: leave out network.bond_coeffs")
    if dimension not in (None, network.dimension):
        raise InputError(
            f"{path} holds a {network.dimension}D network, not a {dimension}D one: "
            "leave out network.dimension (--dimension)"
        )
    if not isinstance(network, Network):
        try:
            require_sound(network)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return _simplest(network, path), [], {}


def script_beside(path: Path) -> Path | None:
    """Where the script of a LAMMPS data file goes. None for the other formats."""
    if path.suffix.lower() in (*_HDF5_SUFFIXES, ".npz"):
        return None
    return path.with_suffix(".in")


@waiting("writing the system")
def write_network(network: System, path: str | Path, *, with_script: bool = False) -> None:
    """Write .h5, .hdf5 or .npz by suffix, and otherwise LAMMPS data, compressed if .gz.

    LAMMPS data gets a script beside it, which for a `Network` must be asked for.
    """
    path = Path(path)
    suffix, script = path.suffix.lower(), script_beside(path)
    try:
        with replacing(path) as scratch:
            if suffix in _HDF5_SUFFIXES:
                _write_hdf5(network, scratch)
            elif suffix == ".npz":
                with scratch.open("wb") as stream:
                    arrays: dict[str, Any] = dict(network.arrays())
                    np.savez_compressed(stream, **arrays)
            else:
                text = "".join(lammps_lines(network)).encode("ascii")
                # Without a time stamp, equal networks give equal files.
                scratch.write_bytes(gzip.compress(text, 6, mtime=0) if suffix == ".gz" else text)
            if script and (with_script or not isinstance(network, Network)):
                _write_script(network, script, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _simplest(system: System, path: Path) -> System:
    """Springs alone make a Network, which has the faster engine."""
    styles = [term.style for term in (*system.bonds, *system.angles)]
    if isinstance(system, Network) or system.pairs or styles != [bond_harmonic.STYLE]:
        return system
    (springs,) = system.bonds
    try:
        return Network.from_arrays(
            positions=system.positions,
            box=system.box,
            springs=springs.nodes,
            stiffness=2 * springs.coefficients[:, 0],
            rest_length=springs.coefficients[:, 1],
            masses=system.masses,
            images=springs.images[:, 0],
            units=system.units,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _write_script(network: System, script: Path, data: Path) -> None:
    if script == data:
        raise InputError(f"{data} is the name of its own script: choose another suffix")
    with replacing(script) as scratch:
        scratch.write_bytes(os.fsencode("".join(script_lines(network, data.name))))


def _write_hdf5(network: System, path: Path) -> None:
    from mpi_shear.storage.hdf5 import creating

    with creating(path) as file:
        store_system(file.create_group("network"), network)


def _read_hdf5(path: Path) -> System:
    from mpi_shear.storage.hdf5 import reading

    with reading(path, remedy="It may be cut short: copy it again", ours=False) as file:
        if not hasattr(file.get("network"), "keys"):
            raise InputError(f"{path} has no group /network: give a network or a run's result")
        if "recipe" in file["network"]:
            raise InputError(
                f"{path} holds a system whose forces only LAMMPS knows, which can be neither "
                "converted nor read as a network: give its script as network.script (--script)"
            )
        return load_system(file["network"], str(path))


def _read_npz(path: Path) -> System:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (OSError, EOFError, ValueError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is not a whole .npz file of plain arrays ({error}): save it again"
        ) from None
    return from_named_arrays(arrays, str(path))
