"""What a reader must know about the averaging at long lags."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.checks import Remarks, note
from mpi_shear.datasets import own_name
from mpi_shear.estimators.findings import Findings
from mpi_shear.kernels.columns import HISTORY, LAGS_PER_LEVEL

_CURVES = ("C_tau_tau", "G", "J")
_STRETCH = LAGS_PER_LEVEL // 2
_NEGLIGIBLE = 3e-4  # of a curve's height: as much as the time step does to it


def long_lags(findings: Findings) -> Remarks:
    found = findings.found
    if len(found.get("time", ())) <= HISTORY:
        return
    start, old = float(found["time"][HISTORY]), findings.pool.unaveraged_share
    if old:
        yield note(
            f"{100 * old:.3g}% of the samples were summed in format version 1, which did not "
            f"average long lags. All samples count alike, so from t = {start:g} on the curves "
            "keep that version's larger noise. For a low tail, use only new runs, or analyze the "
            "series again"
        )
    name = next((name for name in _CURVES if name in found), None)
    if name and old < 1 and _rings(found[name], found[f"{name}_err"]):
        yield note(
            f"{own_name(name, findings.point.deformation)} still oscillates at long lags. From "
            f"t = {start:g} on, curves are averaged over one gap between lags to either side, "
            "which damps that. A longer sample interval keeps the lags exact for longer"
        )


def _rings(curve: Floats, error: Floats) -> bool:
    """Averaging shifts a curve by a twelfth of its second difference."""
    floor = 12 * _NEGLIGIBLE * abs(curve).max()
    for first in range(HISTORY - _STRETCH, len(curve) - _STRETCH + 1, _STRETCH):
        stretch = slice(first, first + _STRETCH)
        # Noise alone gives second differences of up to four errors.
        if np.diff(curve[stretch], 2).std() > max(floor, 8 * error[stretch].mean()):
            return True
    return False
