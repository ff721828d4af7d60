"""What is kept of each replica's samples: named arrays whose first axis is the row.

A row is one replica, or in an oscillatory run one replica at one frequency.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.columns import SNAPSHOTS
from mpi_shear.statistics.grids import snapshot_interval
from mpi_shear.statistics.jackknife import Sums
from mpi_shear.statistics.version_1 import upgraded

Rows = dict[str, Array]
Shapes = dict[str, tuple[int, ...]]

# With fewer replicas than this, errors come from time blocks.
FEW_REPLICAS = 8
_OF_EVERY_ROW = {
    "stream": "(row, 3): the seed, state point and row that fix the noise; or a series' digest",
    "samples": "(row,): samples taken. A row is a replica, or a replica at one frequency",
    "unaveraged": "(row,): the first samples, which format version 1 summed without averaging",
    "series": (
        "(row, channel, sample, 2): strain and stress, for the first `samples` of each row. In a "
        "response protocol, half the difference between the paired runs"
    ),
}
_SO_FAR = "`{}` as it stood after 1, 2, ... times 2^k samples, k the least with samples < 32 * 2^k"


class Piece(NamedTuple):
    """samples[row, channel, begin:end], and what to take from each channel's strain and stress."""

    samples: Floats
    begin: int
    end: int
    shift: Floats

    def column(self, column: int) -> Floats:
        """As (row, channel, sample)."""
        return self.samples[:, :, self.begin : self.end, column]


class Sum(ABC):
    """Something that every row adds up. Its bits must not depend on how the samples are cut.

    name          of its main array
    descriptions  of the arrays that a result keeps. Its others are needed only to go on.
    snapshots     when the main array, which then starts with the channel, is also kept as it stood
                  at up to SNAPSHOTS even intervals. Differences of those give spans of time.
    """

    name: ClassVar[str]
    descriptions: ClassVar[dict[str, str]]
    snapshots: ClassVar[Literal["never", "for time blocks", "always"]] = "never"

    @abstractmethod
    def shapes(self, samples: int) -> Shapes:
        """Of one row of each of its arrays, with room for that many samples."""

    @abstractmethod
    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        """Add a piece, which follows `seen` other samples."""

    def begin(self, rows: Rows, numbers: range) -> None:  # noqa: B027
        """Fill in what follows from the rows' numbers."""

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        """Terms that can be added over rows. `offset` is the row's shift less the pool's."""
        return {self.name: row[self.name].copy()}


def stored_shapes(sums: Sequence[Sum], samples: int, *, blocks: bool) -> Shapes:
    """The shape of one row of each array that a result keeps, for up to `samples` samples."""
    shapes: Shapes = {"stream": (3,), "samples": (), "unaveraged": ()}
    for each in sums:
        own = each.shapes(samples)
        shapes |= {name: own[name] for name in each.descriptions}
        if each.snapshots == "always" or (blocks and each.snapshots != "never"):
            channels, *rest = own[each.name]
            shapes[f"{each.name}_so_far"] = (channels, SNAPSHOTS, *rest)
    return shapes


def working_shapes(sums: Sequence[Sum], samples: int) -> Shapes:
    """The same, of the arrays that are needed only to go on."""
    return {
        name: shape
        for each in sums
        for name, shape in each.shapes(samples).items()
        if name not in each.descriptions
    }


def descriptions_of(sums: Sequence[Sum]) -> dict[str, str]:
    own = {name: text for each in sums for name, text in each.descriptions.items()}
    return _OF_EVERY_ROW | own | {f"{name}_so_far": _SO_FAR.format(name) for name in own}


def dtype_of(name: str) -> type:
    return {"stream": np.uint64, "samples": np.int64, "unaveraged": np.int64}.get(name, np.float64)


def fitted(rows: Rows, shapes: Shapes, count: int) -> Rows:
    """`count` rows of the arrays in `shapes`. What `rows` has is kept, and the rest is zero."""
    rows = upgraded(rows)
    result: Rows = {}
    for name, shape in shapes.items():
        result[name] = np.zeros((count, *shape), dtype_of(name))
        if name in rows:
            common = tuple(map(slice, map(min, rows[name].shape, result[name].shape)))
            result[name][common] = rows[name][common]
    return result


def add_samples(
    rows: Rows, sums: Sequence[Sum], samples: Floats, count: int, shift: Floats
) -> None:
    """Add samples[row, channel, :count]. `shift` is taken from each channel's strain and stress."""
    seen, begin = int(rows["samples"][0]), 0
    while begin < count:
        interval = snapshot_interval(seen)
        end = min(count, begin + interval - seen % interval)
        for each in sums:
            each.add(rows, Piece(samples, begin, end, shift), seen)
        seen, begin = seen + end - begin, end
        for each in sums if seen % interval == 0 else ():
            if (snapshots := rows.get(f"{each.name}_so_far")) is not None:
                _take_snapshot(snapshots, rows[each.name], seen // interval - 1)
    rows["samples"] += count


def _take_snapshot(snapshots: Floats, current: Floats, slot: int) -> None:
    snapshots[:, :, slot] = current
    if slot == SNAPSHOTS - 1:  # they are full, so the interval doubles
        snapshots[:, :, : SNAPSHOTS // 2] = snapshots[:, :, 1::2]
        snapshots[:, :, SNAPSHOTS // 2 :] = 0.0
