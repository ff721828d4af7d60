"""Pooling rows into the units of the jackknife, in bounded memory.

Rows are added one at a time and in order, so the bits do not depend on how they were batched.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Rows, Sum
from mpi_shear.statistics.derivative_sums import PathPool
from mpi_shear.statistics.fluctuation_sums import Averages
from mpi_shear.statistics.grids import snapshot_interval
from mpi_shear.statistics.history import Histories
from mpi_shear.statistics.jackknife import Sums, Units

# Beyond this many replicas, several share a unit. The errors are then good to 6%.
MOST_UNITS = 128
# Time blocks are as long as this many of them in all allows.
BLOCK_UNITS = 16


class Pool:
    """The rows of one state point. All must have the same shapes."""

    def __init__(self, sums: Sequence[Sum], rows_per_replica: int = 1) -> None:
        self._sums, self._rows_per_replica = sums, rows_per_replica
        self.rows = 0
        self.shift = np.empty(0)  # the first row's, which all sums are taken about
        self.lengths: list[int] = []  # the samples in each row
        self.unaveraged: list[int] = []  # those of them that format version 1 summed
        self.paths = PathPool(FEW_REPLICAS - 1, BLOCK_UNITS, MOST_UNITS)
        self.histories = Histories(MOST_UNITS)
        self._units: list[Sums] = []
        self._first_rows: list[Rows] = []

    def add(self, rows: Rows) -> None:
        for index in np.flatnonzero(rows["samples"] >= 2):
            row = {name: values[index] for name, values in rows.items()}
            if not self.rows:
                self.shift = row.get("shift", self.shift).copy()
            sums = self._pooled(row, self._sums)
            if "averages" in sums:
                sums |= _about_own_mean(row, row["averages"])
                sums |= self._of_whole_replica(row, sums["averages"])
            sums["weight"] = np.array(float(row["samples"]))
            unit = self.rows // self._rows_per_replica % MOST_UNITS
            if unit < len(self._units):
                sums = {name: self._units[unit][name] + values for name, values in sums.items()}
            self._units[unit : unit + 1] = [sums]
            self.paths.add(row)
            self.histories.add(row)
            self.rows += 1
            self.lengths.append(int(row["samples"]))
            self.unaveraged.append(int(row["unaveraged"]))
            self._first_rows = [*self._first_rows, row] if self.rows < FEW_REPLICAS else []

    @property
    def replica_count(self) -> int:
        return -(-self.rows // self._rows_per_replica)

    @property
    def unaveraged_share(self) -> float:
        """Of the samples, those that format version 1 summed at long lags."""
        long = sum(samples for samples in self.unaveraged if samples > columns.HISTORY)
        return long / sum(self.lengths)

    def replicas(self) -> Units:
        return _stacked(self._units)

    def blocks(self, least: int = BLOCK_UNITS) -> Units | None:
        """At least that many time blocks, if there are few replicas and they kept their blocks."""
        timed, rows = [each for each in self._sums if each.snapshots != "never"], self._first_rows
        if not (rows and timed and all(f"{each.name}_so_far" in rows[0] for each in timed)):
            return None
        count = -(-least // self.rows)
        return _stacked([block for row in rows for block in self._cut(row, count, timed)])

    def early_and_late(self) -> Floats:
        """Averages over paired spans from the two halves of the run: (pair, half, channel, sum)."""
        if not self._first_rows:
            return self.replicas().sums["halves"]
        pairs: list[tuple[Floats, Floats]] = []
        for row in self._first_rows:
            averages = self._averages(row, 2 * -(-BLOCK_UNITS // 2 // self.rows))
            half = len(averages) // 2
            pairs += zip(averages[:half], averages[-half:], strict=True)
        return np.array(pairs)

    def _pooled(self, row: Rows, sums: Sequence[Sum]) -> Sums:
        offset = row.get("shift", self.shift) - self.shift
        return {name: terms for each in sums for name, terms in each.pooled(row, offset).items()}

    def _cut(self, row: Rows, count: int, sums: Sequence[Sum]) -> list[Sums]:
        """A row's sums over up to `count` consecutive spans of time."""
        names, samples = [each.name for each in sums], int(row["samples"])
        taken = samples // snapshot_interval(samples)
        ends = np.linspace(0, taken, min(count, taken) + 1)[1:-1].round().astype(int)
        marks = [{name: np.zeros_like(row[name]) for name in names}]
        marks += [{name: row[f"{name}_so_far"][:, end - 1] for name in names} for end in ends]
        spans = []
        for before, after in itertools.pairwise([*marks, row]):
            own = {name: after[name] - before[name] for name in names}
            span = self._pooled(row | own, sums) | _about_own_mean(row, own["averages"])
            spans.append(span | {"weight": span["averages"][0, columns.COUNT]})
        return spans

    def _averages(self, row: Rows, count: int) -> Floats:
        spans = self._cut(row, count, [Averages(len(self.shift))])
        return np.array([span["averages"] for span in spans])

    def _of_whole_replica(self, row: Rows, averages: Floats) -> Sums:
        count, strain, stress = averages[:, [columns.COUNT, columns.STRAIN, columns.STRESS]].T
        # The products of the replica's own means, and the square of its weight.
        between = strain**2 / count, strain * stress / count, stress**2 / count, count**2
        return {"halves": self._averages(row, 2), "between": np.stack(between, axis=-1)}


def _about_own_mean(row: Rows, averages: Floats) -> Sums:
    """The summed squares of the stress in a part of a row, about the mean of that whole row."""
    mean = row["averages"][:, columns.STRESS] / row["averages"][:, columns.COUNT]
    count, stress, square = averages[:, [columns.COUNT, columns.STRESS, columns.STRESS_STRESS]].T
    return {"within": square - 2 * mean * stress + count * mean**2}


def _stacked(units: list[Sums]) -> Units:
    sums = {name: np.array([unit[name] for unit in units]) for name in units[0]}
    return Units(sums, sums.pop("weight"))
