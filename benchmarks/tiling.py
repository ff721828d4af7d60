"""Larger networks made of periodic copies of a small one."""

from collections.abc import Sequence

import numpy as np

from mpi_shear.errors import InputError
from mpi_shear.model.network import Network


def tiled(network: Network, repeats: int | Sequence[int]) -> Network:
    """Repeat the network along each box vector. Its stresses and moduli do not change."""
    dimension = network.dimension
    counts = np.full(dimension, repeats) if np.ndim(repeats) == 0 else np.array(repeats)
    if counts.shape != (dimension,) or counts.dtype.kind != "i" or (counts < 1).any():
        raise InputError(f"repeats must be 1 or {dimension} positive whole numbers, not {repeats}")
    tiles = np.array(list(np.ndindex(*counts)))
    images, target = np.divmod(tiles[:, None] + network.images, counts)
    target_tile = np.ravel_multi_index(tuple(np.moveaxis(target, -1, 0)), counts)
    first = network.springs[:, 0] + network.nodes * np.arange(len(tiles))[:, None]
    second = network.springs[:, 1] + network.nodes * target_tile
    return Network(
        positions=(network.positions + (tiles @ network.box)[:, None]).reshape(-1, dimension),
        box=network.box * counts[:, None],
        springs=np.column_stack([first.ravel(), second.ravel()]),
        stiffness=np.tile(network.stiffness, len(tiles)),
        rest_length=np.tile(network.rest_length, len(tiles)),
        masses=np.tile(network.masses, len(tiles)),
        images=images.reshape(-1, dimension),
        units=network.units,
    )
