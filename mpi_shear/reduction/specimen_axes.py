"""The specimens' curves on common axes. Nothing is extrapolated, and no lag is interpolated."""

from collections.abc import Sequence

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.result import Point

# Series state their intervals to a few digits. Neighbouring lags are at least 0.8% apart.
_SAME = 1e-4
# Any two default time steps share a fifth of the coarser one's lags, or more.
_FEWEST_SHARED = 1 / 8


def common_axis(axis: str, points: Sequence[Point]) -> Floats:
    """Empty if there is none."""
    grids = [point[axis] for point in points]
    if axis not in ("time", "omega", "window"):  # bins lie about each specimen's own mean
        alike = all(np.array_equal(grid, grids[0]) for grid in grids)
        return grids[0] if alike else np.empty(0)
    first, last = max(grid.min() for grid in grids), min(grid.max() for grid in grids)
    spans = [grid[(grid >= first * (1 - _SAME)) & (grid <= last * (1 + _SAME))] for grid in grids]
    intervals = [point.attributes["sample_interval"] for point in points]
    shared = coarsest = spans[np.argmax(intervals)]
    if axis == "window":
        return coarsest
    for grid in grids:
        shared = shared[_places(grid, shared) >= 0]
    if axis == "time" and len(shared) < max(2, _FEWEST_SHARED * len(coarsest)):
        is_series = "timestep" not in points[0].attributes
        raise InputError(
            f"the samples' intervals, from {min(intervals):g} to {max(intervals):g}, have too few "
            "lags in common: "
            + ("write the series at one interval" if is_series else "set run.sample_interval")
        )
    return shared


def on_axis(values: Floats, grid: Floats, common: Floats) -> Floats:
    """A specimen's curve, from its own `grid`."""
    places = _places(grid, common)
    found = values[..., places]
    if (between := places < 0).any():
        from scipy.interpolate import CubicSpline

        # Only windows come here. A mean over a window is smooth, even where the curve rings.
        found[..., between] = CubicSpline(np.log(grid), values, axis=-1)(np.log(common[between]))
    return found


def _places(grid: Floats, wanted: Floats) -> Integers:
    """-1 for a value that the grid lacks."""
    order = np.argsort(grid)
    nearest = order[
        np.searchsorted(grid[order], wanted - _SAME * abs(wanted)).clip(max=len(grid) - 1)
    ]
    return np.where(abs(grid[nearest] - wanted) <= _SAME * abs(wanted), nearest, -1)
