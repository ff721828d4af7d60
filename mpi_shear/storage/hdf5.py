"""Opening HDF5 files, and plain values in and out of them.

HDF5's own locking is never used: it fails on NFS and Lustre, and is not needed, since a file is
written under a scratch name and only then put in place.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mpi_shear.errors import InputError, RunError
from mpi_shear.storage.streams import Stream, opened, patiently
from mpi_shear.version import __version__

FORMAT_VERSION = 3
# That of HDF5 1.8, the oldest in which an attribute may exceed 64 kB: 4096 notes, for one.
_LAYOUT = ("v108", "v108")


@contextmanager
def reading(path: Path, *, remedy: str = "", ours: bool = True) -> Iterator[h5py.File]:
    """An HDF5 file. Whatever is wrong with it, now or while it is read, is an InputError.

    A fault of the file system is a RunError. Call this `patiently` if a run may replace the file.
    `remedy` says what to do about a damaged file that the user did not name. A file that need not
    be `ours` may lack a format version.
    """
    with opened(path) as stream:
        try:
            # Through a Python stream HDF5 takes no lock, whatever HDF5_USE_FILE_LOCKING says.
            with h5py.File(stream, "r") as file:
                if ours or "format_version" in file.attrs:
                    _require_known_format(path, file.attrs["format_version"])
                yield file
        except (OSError, KeyError, RuntimeError, OverflowError) as error:
            if isinstance(error, RunError):
                raise
            detail = "" if isinstance(error, KeyError) else f" ({error})"
            raise InputError(
                f"{path} is damaged{detail}. {remedy}"
                if remedy
                else f"{path} is not a result of mpi-shear, or is damaged{detail}: give a file "
                "that run, theory, analyze or merge wrote"
            ) from None


def _require_known_format(path: Path, version: Any) -> None:
    if not isinstance(version, np.integer) or version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this mpi-shear reads up to "
            f"{FORMAT_VERSION}: upgrade it"
        )


@contextmanager
def creating(path: Path) -> Iterator[h5py.File]:
    """A new file. A fault of the disk is a plain OSError at the end of the block."""
    with Stream(path, "w+") as stream:
        try:
            with h5py.File(stream, "w", libver=_LAYOUT) as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["version"] = __version__
                yield file
        finally:
            if stream.fault:
                raise stream.fault


def write_dataset(group: h5py.Group, name: str, values: Any, description: str) -> None:
    group.create_dataset(name, data=values).attrs["description"] = description


def write_attributes(node: h5py.Group, attributes: Mapping[str, Any]) -> None:
    """Empty tuples are left out."""
    for name, value in attributes.items():
        if isinstance(value, tuple) and (not value or isinstance(value[0], str)):
            if value:
                node.attrs.create(
                    name, [_storable(text) for text in value], dtype=h5py.string_dtype()
                )
        else:
            node.attrs[name] = _storable(value) if isinstance(value, str) else value


def read_attributes(node: h5py.Group) -> dict[str, Any]:
    """As Python's numbers, strings and tuples."""
    plain = {name: v.tolist() if hasattr(v, "tolist") else v for name, v in node.attrs.items()}
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in plain.items()
    }


@patiently
def read_provenance(path: Path) -> dict[str, Any]:
    with reading(path) as file:
        return dict(json.loads(file.attrs["provenance"]))


def read_datasets(group: h5py.Group) -> dict[str, Any]:
    return {
        name: np.asarray(item[()]) for name, item in group.items() if isinstance(item, h5py.Dataset)
    }


def _storable(text: str) -> str:
    """File names can hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode()
