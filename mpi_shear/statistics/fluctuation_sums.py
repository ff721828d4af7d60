"""The sums of an equilibrium run or series. Kernels are imported late, as reading needs none."""

from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.statistics.accumulators import Piece, Rows, Shapes, Sum
from mpi_shear.statistics.grids import BINS, BINS_PER_SPREAD, lag_count, window_count
from mpi_shear.statistics.jackknife import Sums

# Which of (strain, stress) is the first of each pair, and which the second.
FIRST, SECOND = [0, 0, 1], [0, 1, 1]
MEANS = [columns.STRAIN, columns.STRESS]
PRODUCTS = [columns.STRAIN_STRAIN, columns.STRAIN_STRESS, columns.STRESS_STRESS]


@dataclass(frozen=True)
class Averages(Sum):
    channels: int

    name, snapshots = "averages", "always"
    descriptions = {
        "shift": "(row, channel, 2): the strain and stress taken from every sample before summing",
        "averages": "(row, channel, 14): sums of strain, stress, observations, mu_A excess, mu_A "
        "ideal, ideal stress, temperature, moves tried, moves accepted, 1, strain^2, strain "
        "stress, stress^2, ideal stress^2. The terms 3 to 6 and 13, from 0, are summed over the "
        "observations only",
    }

    def shapes(self, samples: int) -> Shapes:
        return {"shift": (self.channels, 2), "averages": (self.channels, columns.SUM_COLUMNS)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_averages

        add_averages(rows["averages"], *piece)

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        averages = row["averages"].copy()
        averages[:, MEANS], averages[:, PRODUCTS] = _moved(
            averages[:, columns.COUNT], averages[:, MEANS], averages[:, PRODUCTS], offset
        )
        return {"averages": averages}


@dataclass(frozen=True)
class Lagged(Sum):
    channels: int
    strain_moves: bool

    name, snapshots = "lagged", "for time blocks"
    descriptions = {
        "lagged": "(row, channel, term, lag): sums over time origins of 1, a(t) + a(0) for each "
        "signal, then a(t) b(0) + b(t) a(0) and (a(t) - a(0)) (b(t) - b(0)) for each pair. The "
        "signals are strain and stress, or stress alone. Lags: 0 to 127 samples, then 64 to an "
        "octave. From 128 on, a lag's sums are means over all pairs of samples in two blocks as "
        "long as the gap to the next lag, and such a pair of blocks counts as that many origins"
    }

    def shapes(self, samples: int) -> Shapes:
        terms, moments = (9, 5) if self.strain_moves else (4, 2)
        return {
            "lagged": (self.channels, terms, lag_count(samples)),
            "history": (self.channels, samples.bit_length(), moments, columns.HISTORY),
        }

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_lagged

        add_lagged(rows["lagged"], rows["history"], *piece, seen)

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        """With the strain's terms even where it is frozen."""
        lagged = row["lagged"].copy()
        if not self.strain_moves:
            strain = row["averages"][:, [columns.STRAIN]] / row["averages"][:, [columns.COUNT]]
            count, ends, products, increments = lagged.transpose(1, 0, 2)
            zero, both = np.zeros_like(count), 2 * count * strain
            terms = count, both, ends, both * strain, ends * strain, products
            lagged = np.stack([*terms, zero, zero, increments], axis=1)
        lagged[:, 1:3], lagged[:, 3:6] = _moved(
            2 * lagged[:, 0], lagged[:, 1:3], lagged[:, 3:6], offset[..., None]
        )
        return {"lagged": lagged}


@dataclass(frozen=True)
class Windowed(Sum):
    channels: int

    name, snapshots = "windowed", "for time blocks"
    descriptions = {
        "windowed": "(row, channel, 4, window): windows completed, and their summed covariances "
        "strain-strain, strain-stress and stress-stress. Windows hold 2, 3, 4, 6, 8, ... samples"
    }

    def shapes(self, samples: int) -> Shapes:
        count = window_count(samples)
        return {"windowed": (self.channels, 4, count), "open_windows": (self.channels, count, 5)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_windowed

        add_windowed(rows["windowed"], rows["open_windows"], *piece, seen)


@dataclass(frozen=True)
class Histogram(Sum):
    channels: int
    strain_spread: float | None  # None: there are no bins

    name, snapshots = "histogram", "for time blocks"
    descriptions = {
        "histogram": "(row, channel, 3, bin): samples, and sums of strain and stress, in bins of "
        "`strain_spread` / 4 about the shift. The two end bins take all that lies beyond"
    }

    def shapes(self, samples: int) -> Shapes:
        return {"histogram": (self.channels, 3, BINS if self.strain_spread else 0)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_histogram

        if self.strain_spread:
            add_histogram(rows["histogram"], *piece, self.strain_spread / BINS_PER_SPREAD)

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        histogram = row["histogram"].copy()
        histogram[:, 1:] += histogram[:, :1] * offset[..., None]
        return {"histogram": histogram}


@dataclass(frozen=True)
class Observations(Sum):
    channels: int
    are_made: bool  # other programs' series have none

    name, snapshots = "conditions", "for time blocks"
    descriptions = {
        "conditions": "(row, channel, 3): observations, and the sums of their pressure and energy"
    }

    def shapes(self, samples: int) -> Shapes:
        return {"conditions": (self.channels, 3 * self.are_made)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.correlator import add_columns

        if self.are_made:
            chosen = columns.OBSERVED, columns.PRESSURE, columns.ENERGY
            add_columns(rows["conditions"], piece.samples, piece.begin, piece.end, chosen)


def _moved(count: Floats, sums: Floats, products: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Sums of (a, b) and of (aa, ab, bb), along axis 1, after `offset` is added to a and b."""
    moved = sums + count[:, None] * offset
    gained = offset[:, FIRST] * moved[:, SECOND]
    return moved, products + gained + sums[:, FIRST] * offset[:, SECOND]
