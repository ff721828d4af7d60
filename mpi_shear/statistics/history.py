"""The coarse history of each replica: its energy, pressure, mu_A and stress in 16 to 31 spans."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.statistics.accumulators import Piece, Rows, Shapes, Sum
from mpi_shear.statistics.grids import snapshot_interval
from mpi_shear.statistics.jackknife import Sums

LEVELS = ("energy", "pressure", "mu_A")
_COLUMNS = (
    columns.OBSERVED,
    columns.ENERGY,
    columns.PRESSURE,
    columns.AFFINE_EXCESS,
    columns.AFFINE_IDEAL,
    columns.TEMPERATURE,
)


@dataclass(frozen=True)
class Levels(Sum):
    """What tells one state from another. `Histories` pools it."""

    name, snapshots = "levels", "always"
    descriptions = {  # noqa: RUF012
        "levels": "(row, 1, 6): observations since format version 3, and the sums of their energy, "
        "pressure, mu_A excess, mu_A ideal and temperature"
    }

    def shapes(self, samples: int) -> Shapes:
        return {"levels": (1, len(_COLUMNS))}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_columns

        add_columns(rows["levels"], piece.samples, piece.begin, piece.end, _COLUMNS)

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        return {}


def levels_in(samples: Floats) -> Floats:
    """The LEVELS of observed samples, along the last axis."""
    return _joined(samples[..., _COLUMNS])[..., 1:4]


class History(NamedTuple):
    """Sums over spans of time that all replicas share. One that has ended adds zeros."""

    edges: Floats  # (span + 1,), in samples
    counts: Floats  # (replica, span)
    sums: Floats  # (replica, span, signal)

    @property
    def means(self) -> Floats:
        """NaN where there is no count."""
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)[..., None]

    def of(self, signals: slice) -> "History":
        return self._replace(sums=self.sums[..., signals])

    def in_parts(self, parts: int) -> "History":
        """With the spans joined into at most that many."""
        starts = np.unique(np.linspace(0, self.counts.shape[1], parts, endpoint=False).astype(int))
        counts, sums = (np.add.reduceat(each, starts, axis=1) for each in self[1:])
        return History(np.append(self.edges[starts], self.edges[-1]), counts, sums)


class Histories:
    """Those of the first `most` rows, which suffice to see a change."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._edges: list[Floats] = []
        # Each is (edge, term), with the count first, and is summed up to that edge.
        self._levels: list[Floats] = []
        self._signals: tuple[list[Floats], ...] = [], []  # the strain, and the stress

    def add(self, row: Rows) -> None:
        if len(self._edges) == self._most:
            return
        samples = int(row["samples"])
        interval = snapshot_interval(samples)
        edges = np.append(interval * np.arange(samples // interval), samples)

        def so_far(name: str) -> Floats:
            total, earlier = row[name][:, None], row[f"{name}_so_far"][:, : len(edges) - 2]
            return np.concatenate([0 * total, earlier, total], axis=1)

        self._edges.append(edges)
        if "levels" in row:
            self._levels.append(_joined(so_far("levels")[0]))
        for column, rows in enumerate(self._signals if "averages" in row else ()):
            sums = so_far("averages")[..., column].T + np.outer(edges, row["shift"][:, column])
            rows.append(np.column_stack([edges, sums]))

    def levels(self) -> History | None:
        """Its signals are the LEVELS and the temperature. None where none were observed."""
        return self._aligned(self._levels) if any(each[-1, 0] for each in self._levels) else None

    def of_column(self, column: int) -> History:
        """Its signals are the STRAIN or the STRESS of each channel."""
        return self._aligned(self._signals[column])

    def _aligned(self, rows: list[Floats]) -> History:
        """The spans of the longest row are whole numbers of every other row's."""
        edges = max(self._edges, key=lambda each: each[-1])
        totals = [
            [np.interp(edges, own, term) for term in row.T]
            for own, row in zip(self._edges, rows, strict=True)
        ]
        spans = np.diff(totals).transpose(0, 2, 1)
        return History(edges, spans[..., 0], spans[..., 1:])


def _joined(terms: Floats) -> Floats:
    """With the two parts of mu_A added."""
    return np.add.reduceat(terms, [0, 1, 2, 3, 5], axis=-1)
