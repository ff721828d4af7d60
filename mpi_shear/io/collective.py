"""Writing rows from all ranks at once, through HDF5's mpio driver."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from mpi_shear.arrays import Array


class Slab(NamedTuple):
    """Values for the part of a dataset that starts at `corner`."""

    corner: tuple[int, ...]
    values: Array


def has_mpio() -> bool:
    return bool(h5py.get_config().mpi)


def write_slab(dataset: h5py.Dataset, slab: Slab) -> None:
    """From one process."""
    if slab.values.size:
        dataset[
            tuple(slice(a, a + n) for a, n in zip(slab.corner, slab.values.shape, strict=True))
        ] = slab.values


def write_collectively(
    path: Path, communicator: Any, turns: Iterable[tuple[str, Slab | None]]
) -> None:
    """All ranks name the same datasets in the same order. One with nothing to add gives None."""
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    # No `with`: closing is collective, and would hang a rank that is on its way to abort.
    file = h5py.File(path, "r+", driver="mpio", comm=communicator)
    _OPEN.append(file)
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
        else:
            target.select_none()
            source.select_none()
        dataset.id.write(source, target, values, dxpl=transfer)
    _OPEN.pop().close()


# Keeps a file from being closed by the garbage collector after an error.
_OPEN: list[h5py.File] = []
