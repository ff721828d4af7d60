"""Moduli from fluctuations, by the paper's three formulas. Arrays start with the jackknife axis.

    G_gamma_gamma = 1 / mu_gg - G_ext
    G_gamma_tau   = mu_gt / mu_gg
    G_tau_tau     = x / (1 - x / G_ext),   x = mu_A - mu_tt

With mubar(t) in place of mu they give the sampling-time moduli Gbar(t).
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import PAIRS
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint


def defined_quantities(
    point: StatePoint, mu: Floats, C: Floats, g: Floats, mubar: Floats
) -> Estimates:
    """Those that the point defines, from arrays whose second axis is the pair."""
    found = {}
    for index, pair in enumerate(PAIRS):
        if pair == "tau_tau" or point.strain_varies:
            found[f"mu_{pair}"], found[f"C_{pair}"] = mu[:, index], C[:, index]
        if pair == "tau_tau" or point.strain_moves:
            found[f"g_{pair}"], found[f"mubar_{pair}"] = g[:, index], mubar[:, index]
    return found


def moduli(point: StatePoint, found: Estimates) -> Estimates:
    """All moduli that follow from the fluctuations, and mu_A, in `found`."""
    affine = found.get("mu_A")
    column = None if affine is None else affine[:, None]
    results = _three_formulas("G", "mu", found, affine, point.g_ext, point.strain_varies)
    # Within a quenched replica the strain is fixed, whatever lambda is.
    g_ext = point.g_ext if point.strain_moves else None
    results |= _three_formulas("Gbar", "mubar", found, column, g_ext, point.strain_moves)
    if column is not None:
        results["G"] = column - found["g_tau_tau"]
    if point.strain_moves and point.g_ext == 0:
        results["J"] = found["g_gamma_gamma"]
    return results


def is_near_pole(point: StatePoint, found: Estimates) -> bool:
    """Whether x is within its noise of G_ext, or beyond. `found` has values with their errors.

    G_tau_tau then tends to -G_ext with a small error, whatever the modulus is.
    """
    if not point.g_ext or "G_tau_tau" not in found:
        return False
    gap = point.g_ext - (found["mu_A"] - found["mu_tau_tau"])
    return bool(gap < 4 * np.hypot(found["mu_A_err"], found["mu_tau_tau_err"]))


def _three_formulas(
    name: str,
    source: str,
    found: Estimates,
    affine: Floats | None,
    g_ext: float | None,
    strained: bool,
) -> Estimates:
    results = {}
    if strained:
        strain, cross = found[f"{source}_gamma_gamma"], found[f"{source}_gamma_tau"]
        results[f"{name}_gamma_tau"] = cross / strain
        if g_ext is not None:
            results[f"{name}_gamma_gamma"] = 1 / strain - g_ext
    if affine is not None and (g_ext or not strained):
        rest = affine - found[f"{source}_tau_tau"]
        results[f"{name}_tau_tau"] = rest / (1 - rest / (g_ext or np.inf))
    return results


def window_average(time: Floats, g: Floats, window: Floats) -> Floats:
    """mubar(t) = (2 / t) times the integral of (1 - s / t) g(s), for windows that are lags too.

    Where every lag is present, the trapezoid rule makes this the exact sum over the samples.
    """
    weight = np.maximum(1 - time / window[:, None], 0) * 2 / window[:, None]
    return g @ (weight * trapezoid_weights(time)).T


def trapezoid_weights(time: Floats) -> Floats:
    gaps = np.diff(time, prepend=time[0], append=time[-1])
    return (gaps[1:] + gaps[:-1]) / 2
