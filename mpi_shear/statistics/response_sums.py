"""The sums of a response, over its amplitude. Pooled, each has a `count` and a `response`."""

import math
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels.columns import STRESS
from mpi_shear.statistics.accumulators import Piece, Rows, Shapes, Sum
from mpi_shear.statistics.grids import lag_count, lag_grid, response_widths
from mpi_shear.statistics.jackknife import Sums


@dataclass(frozen=True)
class StepResponse(Sum):
    column: int  # of the signal that responds
    amplitude: float

    name = "response"
    descriptions = {
        "response": "(row, lag): response over amplitude. Lags: 0 to 127 samples, then 64 to an "
        "octave. Each sums the samples less than w from it with the weights (w - distance) / w^2, "
        "where w is the gap to the next lag, or 1 if that would take in any `unaveraged` samples"
    }

    def shapes(self, samples: int) -> Shapes:
        """The bin of the next lag may have begun, and a longer run would need it."""
        return {"response": (lag_count(samples) + 1,)}

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        from mpi_shear.kernels.lags import add_to_bins

        lags, values = lag_grid(rows["response"].shape[1]), piece.column(self.column)[:, 0]
        widths = response_widths(lags, int(rows["unaveraged"][0]))
        add_to_bins(rows["response"], values / self.amplitude, seen, lags, widths)

    def pooled(self, row: Rows, offset: Floats) -> Sums:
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


@dataclass(frozen=True)
class LockIn(Sum):
    """The normal equations of stress / amplitude = G' sin + G'' cos + constant."""

    amplitude: float
    omega: tuple[float, ...]
    timestep: float
    sample_interval: float

    name = "lock_in"
    descriptions = {
        "omega": "(row,): the frequency of the drive",
        "lock_in": "(row, 3, 4): sums of (sin, cos, 1) times (sin, cos, 1, stress / amplitude)",
    }

    def shapes(self, samples: int) -> Shapes:
        return {"omega": (), "lock_in": (3, 4)}

    def begin(self, rows: Rows, numbers: range) -> None:
        rows["omega"][:] = np.take(self.omega, numbers, mode="wrap")

    def add(self, rows: Rows, piece: Piece, seen: int) -> None:
        stresses = piece.column(STRESS)[:, 0] / self.amplitude
        steps = (seen + np.arange(stresses.shape[1])) * round(self.sample_interval / self.timestep)
        for sums, omega, stress in zip(rows["lock_in"], rows["omega"], stresses, strict=True):
            phase = drive_phase_rate(omega, self.timestep) * steps
            terms = np.stack([np.sin(phase), np.cos(phase), np.ones_like(phase), stress], axis=1)
            products = terms[:, :3, None] * terms[:, None, :]
            # A running sum adds in order, wherever the chunks are cut.
            sums[:] = np.concatenate([sums[None], products]).cumsum(axis=0)[-1]

    def pooled(self, row: Rows, offset: Floats) -> Sums:
        driven = np.equal(self.omega, row["omega"])
        elapsed = row["samples"] * self.sample_interval
        if elapsed * row["omega"] < 0.98 * 2 * np.pi:  # an unfinished run's first period
            return {"count": 0.0 * driven, "response": np.zeros((2, len(driven)))}
        moduli = np.linalg.solve(row["lock_in"][:, :3], row["lock_in"][:, 3])[:2]
        return {"count": 1.0 * driven, "response": moduli[:, None] * driven}


def drive_phase_rate(omega: float, timestep: float) -> float:
    """The phase per step at which the integrator's inertia is that of a drive at `omega`."""
    return 2 * math.asin(omega * timestep / 2)


def _completed(partial: float, previous: float, gap: int, width: int, beyond: int) -> float:
    """A bin that the run's end cut short is off centre. A line from the bin before mends that."""
    offsets = np.arange(1 - width, beyond)
    weights = (width - abs(offsets)) / width**2
    mean, centre = partial / weights.sum(), np.average(offsets, weights=weights)
    return float(mean - (mean - previous) * centre / (centre + gap))
