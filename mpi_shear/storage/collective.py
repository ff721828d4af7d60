"""Writing rows from all ranks at once, through HDF5's mpio driver."""

import fcntl
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from mpi_shear.storage.atomic import scratch_path
from mpi_shear.storage.hdf5 import reading
from mpi_shear.storage.slabs import Slab
from mpi_shear.storage.streams import patiently
from mpi_shear.switches import is_off


class Receipt(NamedTuple):
    dataset: str
    region: tuple[slice, ...]
    checksum: int


def suits_mpio(path: Path) -> bool:
    """Whether this h5py, and the place of this file, allow collective writing."""
    if not h5py.get_config().mpi or is_off("MPIO"):
        return False
    if ":" in str(path):  # ROMIO takes what comes before a colon for the name of a file system
        return False
    probe = scratch_path(path)
    try:
        with probe.open("wb") as stream:  # and it aborts the job where byte ranges cannot be locked
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    finally:
        probe.unlink(missing_ok=True)
    return True


def write_collectively(
    path: Path, communicator: Any, turns: Iterable[tuple[str, Slab | None]]
) -> list[Receipt]:
    """All ranks name the same datasets in the same order. One with nothing to add gives None."""
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    # No `with`: closing is collective, and would hang a rank that is on its way to abort.
    file = h5py.File(path, "r+", driver="mpio", comm=communicator)
    _OPEN.append(file)
    receipts = []
    for name, slab in turns:
        dataset = file[name]
        if not dataset.size:
            continue
        # h5py's own indexing skips an empty write, and the other ranks would wait for it.
        target = dataset.id.get_space()
        values = np.ascontiguousarray(slab.values if slab else [0], dataset.dtype)
        source = h5py.h5s.create_simple(values.shape)
        if slab:
            target.select_hyperslab(slab.corner, values.shape)
            receipts.append(Receipt(name, slab.region, zlib.crc32(values.data)))
        else:
            target.select_none()
            source.select_none()
        dataset.id.write(source, target, values, dxpl=transfer)
    _OPEN.pop().close()
    return receipts


@patiently
def arrived(path: Path, receipts: list[Receipt]) -> bool:
    """Whether the file holds what was written. Open MPI can drop data without an error."""
    if not receipts:
        return True
    with reading(path) as file:
        return all(zlib.crc32(file[name][region].data) == crc for name, region, crc in receipts)


# Keeps a file from being closed by the garbage collector after an error.
_OPEN: list[h5py.File] = []
