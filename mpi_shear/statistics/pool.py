"""Pooling rows into the units of the jackknife, in bounded memory.

Rows are added one at a time and in order, so the bits do not depend on how they were batched.
"""

import itertools

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Rows
from mpi_shear.statistics.derivative_sums import PathPool
from mpi_shear.statistics.grids import lag_grid, response_widths, snapshots_taken
from mpi_shear.statistics.jackknife import Sums, Units
from mpi_shear.study import FIRST, SECOND, StatePoint

# Beyond this many replicas, several share a unit. The errors are then good to 6%.
MOST_UNITS = 128
# Time blocks are as long as this many of them in all allows.
BLOCK_UNITS = 16
_SUMMED = ("averages", "lagged", "windowed", "histogram", "conditions")


class Pool:
    """The rows of one state point. All must have the same shapes."""

    def __init__(self, point: StatePoint) -> None:
        self.point = point
        self.rows = 0
        self.shift: Floats | None = None  # the first row's, which all sums are taken about
        self.lengths: list[int] = []  # the samples in each row
        self.unaveraged: list[int] = []  # those of them that format version 1 summed
        self.paths = PathPool(FEW_REPLICAS - 1, BLOCK_UNITS, MOST_UNITS)
        self._units: list[Sums] = []
        self._first_rows: list[Rows] = []

    def add(self, rows: Rows) -> None:
        for index in np.flatnonzero(rows["samples"] >= 2):
            row = {name: values[index] for name, values in rows.items()}
            sums = (
                self._response_sums(row) if self.point.is_response else self._equilibrium_sums(row)
            )
            sums["weight"] = np.array(float(row["samples"]))
            unit = self.rows // self.point.rows_per_replica % MOST_UNITS
            if unit < len(self._units):
                sums = {name: self._units[unit][name] + values for name, values in sums.items()}
            self._units[unit : unit + 1] = [sums]
            self.paths.add(row)
            self.rows += 1
            self.lengths.append(int(row["samples"]))
            self.unaveraged.append(int(row["unaveraged"]))
            self._first_rows = [*self._first_rows, row] if self.rows < FEW_REPLICAS else []

    @property
    def replica_count(self) -> int:
        return -(-self.rows // self.point.rows_per_replica)

    def replicas(self) -> Units:
        return _stacked(self._units)

    def blocks(self) -> Units | None:
        """Time blocks, if there are few replicas and they kept their blocks."""
        if not self._first_rows or any("lagged_so_far" not in row for row in self._first_rows):
            return None
        each = -(-BLOCK_UNITS // self.rows)
        return _stacked(
            [block for row in self._first_rows for block in self._cut(row, each, _SUMMED)]
        )

    def early_and_late(self) -> Floats:
        """Averages over paired spans from the two halves of the run: (pair, half, channel, sum)."""
        if not self._first_rows:
            return self.replicas().sums["halves"]
        pairs: list[tuple[Floats, Floats]] = []
        for row in self._first_rows:
            blocks = self._cut(row, 2 * -(-BLOCK_UNITS // 2 // self.rows), ("averages",))
            averages, half = [block["averages"] for block in blocks], len(blocks) // 2
            pairs += zip(averages[:half], averages[-half:], strict=True)
        return np.array(pairs)

    def _cut(self, row: Rows, count: int, names: tuple[str, ...]) -> list[Sums]:
        """A row's sums over up to `count` consecutive spans of time."""
        taken = snapshots_taken(int(row["samples"]))
        ends = np.linspace(0, taken, min(count, taken) + 1)[1:-1].round().astype(int)
        marks = [{name: np.zeros_like(row[name]) for name in names}]
        marks += [{name: row[f"{name}_so_far"][:, end - 1] for name in names} for end in ends]
        spans = []
        for before, after in itertools.pairwise([*marks, row]):
            span = self._about_common_shift(
                {name: after[name] - before[name] for name in names}, row
            )
            spans.append(span | {"weight": span["averages"][0, columns.COUNT]})
        return spans

    def _equilibrium_sums(self, row: Rows) -> Sums:
        if self.shift is None:
            self.shift = row["shift"].copy()
        sums = self._about_common_shift({name: row[name] for name in _SUMMED}, row)
        sums["halves"] = np.array([half["averages"] for half in self._cut(row, 2, ("averages",))])
        count, strain, stress = sums["averages"][
            :, [columns.COUNT, columns.STRAIN, columns.STRESS]
        ].T
        # The products of the replica's own means, and the square of its weight.
        sums["between"] = np.stack(
            [strain**2 / count, strain * stress / count, stress**2 / count, count**2], axis=-1
        )
        return sums

    def _about_common_shift(self, sums: Sums, row: Rows) -> Sums:
        """The sums about the pool's shift, with the strain's terms even where it is frozen."""
        assert self.shift is not None
        sums = {name: values.copy() for name, values in sums.items()}
        averages, offset = sums["averages"], row["shift"] - self.shift
        means = [columns.STRAIN, columns.STRESS]
        products = [columns.STRAIN_STRAIN, columns.STRAIN_STRESS, columns.STRESS_STRESS]
        if "lagged" in sums:
            lagged = sums["lagged"]
            if lagged.shape[1] == 4:
                strain = averages[:, columns.STRAIN] / averages[:, columns.COUNT]
                lagged = sums["lagged"] = _with_frozen_strain(lagged, strain[:, None])
            lagged[:, 1:3], lagged[:, 3:6] = _moved(
                2 * lagged[:, 0], lagged[:, 1:3], lagged[:, 3:6], offset[..., None]
            )
            sums["histogram"][:, 1:] += sums["histogram"][:, :1] * offset[..., None]
        averages[:, means], averages[:, products] = _moved(
            averages[:, columns.COUNT], averages[:, means], averages[:, products], offset
        )
        return sums

    def _response_sums(self, row: Rows) -> Sums:
        if self.point.omega:
            driven = np.equal(self.point.omega, row["omega"])
            elapsed = row["samples"] * self.point.sample_interval
            if elapsed * row["omega"] < 0.98 * 2 * np.pi:  # an unfinished run's first period
                return {"count": 0.0 * driven, "response": np.zeros((2, len(driven)))}
            moduli = np.linalg.solve(row["lock_in"][:, :3], row["lock_in"][:, 3])[:2]
            return {"count": 1.0 * driven, "response": moduli[:, None] * driven}
        lags = lag_grid(len(row["response"]))
        reached = lags < row["samples"]
        response = np.where(reached, row["response"], 0.0)
        widths = response_widths(lags, int(row["unaveraged"]))
        for last in np.flatnonzero(reached & (lags + widths > row["samples"])):
            gap, beyond = lags[last] - lags[last - 1], row["samples"] - lags[last]
            response[last] = _completed(
                response[last], response[last - 1], gap, widths[last], beyond
            )
        return {"count": 1.0 * reached, "response": response}


def _completed(partial: float, previous: float, gap: int, width: int, beyond: int) -> float:
    """A bin that the run's end cut short is off centre. A line from the bin before mends that."""
    offsets = np.arange(1 - width, beyond)
    weights = (width - abs(offsets)) / width**2
    mean, centre = partial / weights.sum(), np.average(offsets, weights=weights)
    return float(mean - (mean - previous) * centre / (centre + gap))


def _stacked(units: list[Sums]) -> Units:
    sums = {name: np.array([unit[name] for unit in units]) for name in units[0]}
    return Units(sums, sums.pop("weight"))


def _with_frozen_strain(lagged: Floats, strain: Floats) -> Floats:
    count, ends, products, increments = lagged.transpose(1, 0, 2)
    zero, both = np.zeros_like(count), 2 * count * strain
    terms = [count, both, ends, both * strain, ends * strain, products, zero, zero, increments]
    return np.stack(terms, axis=1)


def _moved(count: Floats, sums: Floats, products: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Sums of (a, b) and of (aa, ab, bb), along axis 1, after `offset` is added to a and b."""
    moved = sums + count[:, None] * offset
    gained = offset[:, FIRST] * moved[:, SECOND]
    return moved, products + gained + sums[:, FIRST] * offset[:, SECOND]
