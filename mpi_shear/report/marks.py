"""The marks that all figures are made of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from mpi_shear.arrays import Floats

# Okabe and Ito's colours for colour-blind readers, with an indigo and a grey in place of their
# yellow, which is faint on white, and their black, which is kept for the theory.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#808080")
MARKERS = "os^Dv<>p"
BEYOND_VALIDITY = "dotted: spoilt by the barostat"
_MARKER_SPACING = 0.12  # of the diagonal of the axes


@dataclass(frozen=True)
class Look:
    """Colour and marker both tell curves apart, so that a grey print still does."""

    colour: str
    marker: str
    stagger: float = 0.0  # keeps the markers of coinciding curves from hiding each other
    filled: bool = False

    def markers(self) -> dict[str, Any]:
        face = self.colour if self.filled else "none"
        return {"color": self.colour, "marker": self.marker, "markerfacecolor": face}


def looks(count: int) -> list[Look]:
    colours = list(COLOURS)
    if count > len(colours):
        colours = [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 0.9, count))]
    return [Look(colours[i], MARKERS[i % len(MARKERS)], i / count) for i in range(count)]


def curve(
    axes: Axes,
    x: Floats,
    y: Floats,
    error: Floats,
    look: Look,
    label: str | None,
    *,
    exact: bool = False,
    valid_until: float | None = None,
) -> None:
    """A line in a band of one standard error, or a dashed one if it is `exact`."""
    shown = _showable(axes, x)
    x, y, error = x[shown], y[shown], error[shown]
    line = _broken(axes, y)
    valid = len(x) if valid_until is None else int(np.searchsorted(x, valid_until, "right"))
    if exact:
        axes.plot(x[:valid], line[:valid], "--", color=look.colour, label=label)
    else:
        every = (
            (look.stagger * _MARKER_SPACING, _MARKER_SPACING)
            if np.isfinite(line[:valid]).sum() > 1
            else None
        )
        axes.plot(
            x[:valid], line[:valid], label=label, markevery=every, markersize=4.5, **look.markers()
        )
        _band(axes, x[:valid], y[:valid], error[:valid], look.colour)
    if valid < len(x):
        rest = slice(max(valid - 1, 0), None)
        axes.plot(x[rest], line[rest], ":", color=look.colour)
        axes.plot([], [], ":", color="0.4", label=once(axes, BEYOND_VALIDITY))


def dots(
    axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, look: Look, label: str | None
) -> None:
    axes.errorbar(
        x, y, error, ls="none", elinewidth=0.8, ms=5, zorder=4, label=label, **look.markers()
    )


def prediction(
    axes: Axes, x: ArrayLike, y: ArrayLike, label: str = "theory", style: str = "--"
) -> None:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    shown = _showable(axes, x)
    x, y = x[shown], _broken(axes, y[shown])
    # Dashes drawn over dashes would merge into a solid line.
    if x.size and not any(_covers(line, x, y) for line in axes.lines if line.get_gid() == label):
        name = once(axes, label)
        axes.plot(x, y, style, color="black", linewidth=0.8, zorder=3, label=name, gid=label)


def level(axes: Axes, y: float, label: str, style: str = ":") -> None:
    axes.axhline(y, linestyle=style, color="0.3", linewidth=0.8, label=once(axes, label))


def once(axes: Axes, label: str) -> str | None:
    """The label, unless the legend has it already."""
    return None if any(line.get_label() == label for line in axes.lines) else label


def _covers(line: Line2D, x: Floats, y: Floats) -> bool:
    drawn_x, drawn_y = np.asarray(line.get_xydata()).T
    drawn = np.interp(x, drawn_x, drawn_y, left=np.nan, right=np.nan)
    return bool(np.allclose(drawn, y, rtol=2e-3, atol=0, equal_nan=True))


def _showable(axes: Axes, x: Floats) -> Any:
    return np.isfinite(x) & ((x > 0) | (axes.get_xscale() != "log"))


def _broken(axes: Axes, y: Floats) -> Floats:
    """With gaps where the axis has no place for it: a line must not bridge those."""
    return np.where(np.isfinite(y) & ((y > 0) | (axes.get_yscale() != "log")), y, np.nan)


def _band(axes: Axes, x: Floats, y: Floats, error: Floats, colour: str) -> None:
    known = np.isfinite(y)
    stretches = np.split(np.arange(len(x)), np.flatnonzero(np.diff(known)) + 1)
    outlines = [
        np.column_stack([np.r_[x[i], x[i][::-1]], np.r_[(y - error)[i], (y + error)[i][::-1]]])
        for i in stretches
        if known[i].any()
    ]
    band = PolyCollection(outlines, facecolors=colour, linewidths=0, alpha=0.25)
    # A band that reaches zero runs off a logarithmic axis, and must not stretch it.
    axes.add_collection(band, autolim=axes.get_yscale() != "log")
