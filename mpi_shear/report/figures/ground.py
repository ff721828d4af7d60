"""The network at zero temperature."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection

from mpi_shear.datasets import Words, records
from mpi_shear.errors import InputError
from mpi_shear.model.box import DILATION, plane_axes
from mpi_shear.model.links import links_of
from mpi_shear.model.stiffness import struts_of
from mpi_shear.report import marks
from mpi_shear.report.sheet import Sheet
from mpi_shear.report.sources import Entry
from mpi_shear.theory.ground_state import GroundState, stress_strain

_NODES_DRAWN = 120
_LARGEST_STRAIN = 0.004
# Each strain costs a minimisation, so large networks get few or none.
_SPRINGS_FOR_MANY_STRAINS, _SPRINGS_FOR_FEW_STRAINS = 10_000, 100_000


def ground_state(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("ground-state", "The network at zero temperature")
    if grounds := entries[0].grounds:
        _snapshot(sheet, grounds[0])
        _stress_strain(sheet, grounds[0], entries[0].words)
    return sheet


def _snapshot(sheet: Sheet, ground: GroundState) -> None:
    network = ground.network
    view = "xy" if ground.plane == DILATION else ground.plane
    plane = list(plane_axes(view, network.dimension))
    spacing = network.spacing
    reach = np.full(network.dimension, spacing / 2)  # in 3D, a slab one node thick
    reach[plane] = spacing * min(_NODES_DRAWN, network.nodes) ** 0.5 / 2
    # About the node nearest to the middle, so that the picture is not empty.
    offsets = network.positions - np.median(network.positions, axis=0)
    centre = network.positions[np.linalg.norm(offsets, axis=1).argmin()]
    inside = (abs(network.positions - centre) <= reach).all(axis=1)

    parts = [
        (k.ends, k.vectors, k.transverse * k.length, k.curvature * k.length)
        for k in links_of(network)
    ]
    if not parts:
        return
    ends, vectors, tension, stiffness = map(np.concatenate, zip(*parts, strict=True))
    first, second = ends.T
    starts = np.where(
        inside[first, None], network.positions[first], network.positions[second] - vectors
    )
    segments = np.stack([starts, starts + vectors], axis=1)[..., plane]
    drawn = inside[first] | inside[second]
    if network.dimension == 3:
        drawn = inside[first] & inside[second]
    # Forces are rounding noise in a network without prestress.
    scale = max(abs(tension).max(), 1e-6 * abs(stiffness).max())
    slack = abs(tension) < 1e-3 * scale

    axes = sheet.panel(
        ("A part" if network.dimension == 2 else "A slab")
        + " of the ground state. The width of a spring grows with its force."
    )
    for chosen, colour, label in (
        (slack, "0.7", "hardly any force"),
        (~slack & (tension > 0), marks.COLOURS[1], "tension"),
        (~slack & (tension < 0), marks.COLOURS[6], "compression"),
    ):
        if (chosen := chosen & drawn).any():
            widths = 0.25 + 3.5 * abs(tension[chosen]) / scale
            axes.add_collection(LineCollection(segments[chosen], colors=colour, linewidths=widths))
            axes.plot([], [], color=colour, label=label)
    axes.plot(*network.positions[inside][:, plane].T, "o", color="0.25", markersize=2)
    low, high = (centre - reach)[plane], (centre + reach)[plane]
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xlabel=f"${view[0]}$", ylabel=f"${view[1]}$")


def _stress_strain(sheet: Sheet, ground: GroundState, words: Words) -> None:
    # Sparse factors fill in far more in 3D.
    size = len(struts_of(ground.network).ends) * (1 if ground.network.dimension == 2 else 3)
    if size > _SPRINGS_FOR_FEW_STRAINS:
        sheet.remark("The network is too large to draw its stress-strain curves here.")
        return
    strains = np.linspace(-1, 1, 9 if size <= _SPRINGS_FOR_MANY_STRAINS else 3) * _LARGEST_STRAIN
    try:
        affine, relaxed = stress_strain(ground, strains)
    except InputError as error:
        sheet.remark(f"There are no stress-strain curves: {error}.")
        return
    axes = sheet.panel("Stress after an affine strain, and once the nodes have relaxed.")
    relaxed_look, affine_look = marks.looks(2)
    axes.plot(strains, affine, linestyle="none", label="affine", **affine_look.markers())
    axes.plot(strains, relaxed, linestyle="none", label="relaxed", **relaxed_look.markers())
    for modulus, symbol, style in (
        (ground.mu_A, r"\mu_\mathrm{A}", "-."),
        (ground.G_eq, words.G + r"_\mathrm{eq}", "-"),
    ):
        line = ground.tau_0 + modulus * strains
        marks.prediction(axes, strains, line, rf"$\tau_0 + {symbol}\gamma$", style)
    if ground.gamma_0 is not None and abs(ground.gamma_0) < _LARGEST_STRAIN:
        axes.plot(ground.gamma_0, 0, "+", color="black", markersize=10, label=r"$\gamma_0$")
    axes.set_xlabel("further " + records(words.deformation)["strain_bin"].label)
    axes.set_ylabel(words.either(r"stress $\tau$", r"stress $\tau = -P$"))
