"""What is kept of each replica's samples: named arrays whose first axis is the row.

A row is one replica, or in an oscillatory run one replica at one frequency.
"""

import math

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.columns import HISTORY, SNAPSHOTS, STRAIN, STRESS, SUM_COLUMNS
from mpi_shear.statistics.derivative_sums import path_shapes
from mpi_shear.statistics.grids import (
    BINS,
    BINS_PER_SPREAD,
    lag_count,
    lag_grid,
    response_widths,
    window_count,
)
from mpi_shear.statistics.version_1 import upgraded
from mpi_shear.study import StatePoint

Rows = dict[str, Array]
Shapes = dict[str, tuple[int, ...]]

# With fewer replicas than this, errors come from time blocks.
FEW_REPLICAS = 8
WORKING = ("history", "open_windows")  # needed to go on, but for no estimate
BLOCKS = ("lagged_so_far", "windowed_so_far", "histogram_so_far", "conditions_so_far")


def stored_shapes(point: StatePoint, samples: int, *, blocks: bool) -> Shapes:
    """The shape of one row of each array that a result keeps, for up to `samples` samples."""
    shapes: Shapes = {"stream": (3,), "samples": (), "unaveraged": ()}
    if point.protocol == "oscillatory":
        return shapes | {"omega": (), "lock_in": (3, 4)}
    if point.is_response:
        # The bin of the next lag may have begun, and a longer run would need it.
        return shapes | {"response": (lag_count(samples) + 1,)}
    sums = {
        "averages": (SUM_COLUMNS,),
        "lagged": (9 if point.strain_moves else 4, lag_count(samples)),
        "windowed": (4, window_count(samples)),
        "histogram": (3, BINS if point.strain_spread else 0),
        "conditions": (0 if point.protocol == "series" else 3,),
    }
    shapes["shift"] = (point.channels, 2)
    for name, shape in sums.items():
        shapes[name] = (point.channels, *shape)
        if blocks or name == "averages":
            shapes[f"{name}_so_far"] = (point.channels, SNAPSHOTS, *shape)
    return shapes | path_shapes(point.paths)


def working_shapes(point: StatePoint, samples: int) -> Shapes:
    if point.is_response:
        return {}
    moments = 5 if point.strain_moves else 2
    return {
        "history": (point.channels, samples.bit_length(), moments, HISTORY),
        "open_windows": (point.channels, window_count(samples), 5),
    }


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


def add_samples(rows: Rows, point: StatePoint, samples: Floats, count: int, shift: Floats) -> None:
    """Add samples[row, channel, :count]. `shift` is taken from each channel's strain and stress."""
    seen = int(rows["samples"][0])
    if point.protocol == "oscillatory":
        _add_oscillation(rows, point, samples[:, 0, :count, STRESS], seen)
    elif point.is_response:
        from mpi_shear.kernels.lags import add_to_bins

        assert point.amplitude
        lags = lag_grid(rows["response"].shape[1])
        values = samples[:, 0, :count, STRAIN if point.protocol == "creep" else STRESS]
        widths = response_widths(lags, int(rows["unaveraged"][0]))
        add_to_bins(rows["response"], values / point.amplitude, seen, lags, widths)
    else:
        from mpi_shear.kernels.correlator import Sums, accumulate

        arrays = {name: _no_snapshots(rows[name.removesuffix("_so_far")]) for name in BLOCKS} | rows
        sums = Sums(*(arrays[name] for name in Sums._fields))
        accumulate(
            sums, samples, count, seen, shift, (point.strain_spread or 1.0) / BINS_PER_SPREAD
        )
    rows["samples"] += count


def drive_phase_rate(omega: float, timestep: float) -> float:
    """The phase per step at which the integrator's inertia is that of a drive at `omega`."""
    return 2 * math.asin(omega * timestep / 2)


def _no_snapshots(sums: Floats) -> Floats:
    return np.empty((*sums.shape[:2], 0, *sums.shape[2:]))


def _add_oscillation(rows: Rows, point: StatePoint, stress: Floats, seen: int) -> None:
    """The normal equations of stress / amplitude = G' sin + G'' cos + constant."""
    assert point.timestep and point.amplitude
    steps = (seen + np.arange(stress.shape[1])) * round(point.sample_interval / point.timestep)
    for row, omega in enumerate(rows["omega"]):
        phase = drive_phase_rate(omega, point.timestep) * steps
        terms = np.stack(
            [np.sin(phase), np.cos(phase), np.ones_like(phase), stress[row] / point.amplitude],
            axis=1,
        )
        products = terms[:, :3, None] * terms[:, None, :]
        # A running sum adds in order, wherever the chunks are cut.
        rows["lock_in"][row] = np.concatenate([rows["lock_in"][row, None], products]).cumsum(
            axis=0
        )[-1]
