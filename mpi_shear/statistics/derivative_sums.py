"""Sums of the energy's derivatives along paths, in spans of time that double as a run goes on.

A span holds the count, then the sums of U_a less its shift, of U_ab, and of the products of the
shifted U_a. Pairs are in the order b <= a, and each U is over the volume.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.statistics.accumulators import Piece, Rows, Shapes, Sum
from mpi_shear.statistics.jackknife import Sums, Units

SPANS = 32
# With fewer measurements than this, a variance has no error that can be trusted.
FEWEST_MEASUREMENTS = 64


@dataclass(frozen=True)
class Derivatives(Sum):
    """`add_derivatives` fills this sum from a probe, and `PathPool` pools it."""

    paths: int

    name = "path_sums"
    descriptions = {
        "path_shift": "(row, path): what is taken from each U_a of `path_sums` before summing",
        "path_sums": "(row, span, term): in spans of time, the measurements, then the sums of U_a, "
        "of U_ab and of U_a U_b for b <= a. U_a is the energy's derivative along a path, over the "
        "volume: the mapped one of each channel, and then those of the elastic tensor",
    }

    def shapes(self, samples: int) -> Shapes:
        return {"path_shift": (self.paths,), "path_sums": (SPANS, (self.paths + 1) ** 2)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        """Samples hold no derivatives."""

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        return {}


def add_derivatives(rows: Mapping[str, Array], derivatives: Floats, number: int) -> None:
    """Those of each row, (row, derivative), which follow `number` others."""
    shift, spans = rows["path_shift"], rows["path_sums"]
    paths = shift.shape[1]
    if not number:  # so that a mean stress costs no digits
        shift[:] = derivatives[:, :paths]
    span, place = divmod(number, 1 << (number // SPANS).bit_length())
    if number >= SPANS and span == SPANS // 2 and not place:
        spans[:, :span] = spans[:, ::2] + spans[:, 1::2]
        spans[:, span:] = 0.0
    first, (a, b) = derivatives[:, :paths] - shift, np.tril_indices(paths)
    parts = np.ones((len(first), 1)), first, derivatives[:, paths:], first[:, a] * first[:, b]
    spans[:, span] += np.concatenate(parts, axis=1)


class PathPool:
    """The rows of one state point, about the first one's shift.

    Up to `few` rows are cut into `blocks` spans of time in all. More share `most` units.
    """

    def __init__(self, few: int, blocks: int, most: int) -> None:
        self._few, self._blocks, self._most = few, blocks, most
        self._shift = np.empty(0)
        self._rows = 0
        self._units: list[Floats] = []  # each with its spans

    def add(self, row: Mapping[str, Array]) -> None:
        """Rows of format 1 have no such sums, and add nothing."""
        if "path_sums" not in row or not row["path_sums"][0, 0]:
            return
        if not self._rows:
            self._shift = row["path_shift"].copy()
        spans = _moved(row["path_sums"], row["path_shift"] - self._shift)
        if self._rows < self._most:
            self._units.append(spans)
        else:
            self._units[self._rows % self._most] += spans
        self._rows += 1

    def units(self) -> Units | None:
        each = -(-self._blocks // self._rows) if 0 < self._rows <= self._few else 1
        sums = [
            part.sum(axis=0)
            for spans in self._units
            for part in np.array_split(spans[spans[:, 0] > 0], each)
            if len(part)
        ]
        return Units({"paths": np.array(sums)}, np.array(sums)[:, 0]) if len(sums) > 1 else None

    def moments(self, sums: Floats) -> tuple[Floats, Floats, Floats]:
        """The means of U_a and of U_ab, and the covariance of U_a, for each of several sums."""
        paths = len(self._shift)
        first, rest = np.split(sums[:, 1:] / sums[:, :1], [paths], axis=1)
        second, products = (symmetric(each, paths) for each in np.split(rest, 2, axis=1))
        return first + self._shift, second, products - first[:, :, None] * first[:, None]


def symmetric(pairs: Floats, size: int) -> Floats:
    """Matrices from their entries b <= a, which lie along the last axis."""
    (a, b), matrices = np.tril_indices(size), np.empty((*pairs.shape[:-1], size, size))
    matrices[..., a, b] = matrices[..., b, a] = pairs
    return matrices


def _moved(spans: Floats, offset: Floats) -> Floats:
    """The sums after `offset` is added to every U_a."""
    moved, (a, b) = spans.copy(), np.tril_indices(len(offset))
    before, after = (each[:, 1 : 1 + len(offset)] for each in (spans, moved))
    after += spans[:, :1] * offset
    moved[:, -len(a) :] += offset[a] * after[:, b] + before[:, a] * offset[b]
    return moved
