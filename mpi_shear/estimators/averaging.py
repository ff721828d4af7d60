"""What a reader must know about the averaging at long lags."""

from dataclasses import replace

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels.columns import HISTORY, LAGS_PER_LEVEL
from mpi_shear.result import Point
from mpi_shear.statistics.pool import Pool

_CURVES = ("C_tau_tau", "G", "J")
_STRETCH = LAGS_PER_LEVEL // 2
_NEGLIGIBLE = 3e-4  # of a curve's height: as much as the time step does to it


def with_averaging_notes(pool: Pool, estimated: Point) -> Point:
    if len(estimated.get("time", ())) <= HISTORY:
        return estimated
    start, notes = float(estimated["time"][HISTORY]), []
    old = sum(samples for samples in pool.unaveraged if samples > HISTORY) / sum(pool.lengths)
    if old:
        notes.append(
            f"{100 * old:.3g}% of the samples were summed in format version 1, which did not "
            f"average long lags. All samples count alike, so from t = {start:g} on the curves "
            "keep that version's larger noise. For a low tail, use only new runs, or analyze the "
            "series again"
        )
    if old == 1:
        return replace(estimated, notes=(*estimated.notes, *notes))
    name = next((name for name in _CURVES if name in estimated), None)
    if name and _rings(estimated[name], estimated[f"{name}_err"]):
        notes.append(
            f"{name} still oscillates at long lags. From t = {start:g} on, curves are averaged "
            "over one gap between lags to either side, which damps that. A longer sample "
            "interval keeps the lags exact for longer"
        )
    attributes = {**estimated.attributes, "averaged_from": start}
    return replace(estimated, attributes=attributes, notes=(*estimated.notes, *notes))


def _rings(curve: Floats, error: Floats) -> bool:
    """Averaging shifts a curve by a twelfth of its second difference."""
    floor = 12 * _NEGLIGIBLE * abs(curve).max()
    for first in range(HISTORY - _STRETCH, len(curve) - _STRETCH + 1, _STRETCH):
        stretch = slice(first, first + _STRETCH)
        # Noise alone gives second differences of up to four errors.
        if np.diff(curve[stretch], 2).std() > max(floor, 8 * error[stretch].mean()):
            return True
    return False
