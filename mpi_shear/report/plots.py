"""The one public plot function."""

import difflib
from collections.abc import Sequence

from matplotlib.axes import Axes

from mpi_shear.datasets import shear_name
from mpi_shear.errors import InputError
from mpi_shear.protocols import protocol_named
from mpi_shear.report import marks
from mpi_shear.report.labels import CURVES, axis_labels, point_labels
from mpi_shear.report.naming import in_shear_names, own_record, words_of
from mpi_shear.result import Point, Result

_LONGEST_LEGEND = 12


def plot(
    axes: Axes, result: Result, quantity: str | None = None, *, points: Sequence[int] | None = None
) -> None:
    """Draw a curve of a result, such as "G", "C_tau_tau" or "G_loss", with its error band.

    The default is "G", or "K" for a change of volume. `points` are indices into `result.points`;
    the default is all that have the curve. A theory result is dashed. Times and frequencies get a
    logarithmic axis, which leaves out t = 0.
    """
    quantity = words_of(result.points[0]).G if quantity is None else quantity
    chosen, quantity = _chosen(result, quantity, points), shear_name(quantity)
    abscissa, exact = CURVES[quantity], result.source == "theory"
    if not abscissa.startswith("strain"):
        axes.set_xscale("log")
    # Colours go by the point's index, so that a run and its theory match on shared axes.
    looks = marks.looks(len(result.points))
    labels = point_labels(result.points, [f"point {i}" for i in range(len(result.points))])
    for index in chosen:
        point = in_shear_names(result.points[index])
        label = labels[index] + (", theory" if exact else "")
        x, y, error = point[abscissa], point[quantity], point[f"{quantity}_err"]
        if is_driven(point) and not exact:
            marks.dots(axes, x, y, error, looks[index], label)
        else:
            order = x.argsort()
            marks.curve(
                axes,
                x[order],
                y[order],
                error[order],
                looks[index],
                label,
                exact=exact,
                valid_until=valid_until(point, quantity),
            )
    x_label, y_label = axis_labels(quantity, result)
    if quantity == "J":
        y_label += ", with the barostat's friction"
    axes.set(xlabel=x_label, ylabel=y_label)
    entries = len(axes.get_legend_handles_labels()[1])
    axes.legend(frameon=False, fontsize="small", ncols=1 + (entries - 1) // _LONGEST_LEGEND)


def is_driven(point: Point) -> bool:
    """Whether each of its frequencies is a measurement of its own, and so is drawn as a dot."""
    return "G_storage" in protocol_named(point.attributes["protocol"]).measures


def valid_until(point: Point, quantity: str) -> float | None:
    return point.attributes.get("G_valid_until") if quantity == "G" else None


def _chosen(result: Result, quantity: str, points: Sequence[int] | None) -> list[int]:
    names = [own_record(result.points[0], name).name for name in CURVES]
    held = [name for name in names if any(name in point for point in result.points)]
    offer = f"This result has {', '.join(held)}" if held else "This result has no curves yet"
    if shear_name(str(quantity)) not in CURVES:
        nearest = difflib.get_close_matches(str(quantity), held, n=1)
        guess = f": did you mean {nearest[0]!r}?" if nearest else "."
        raise InputError(f"{quantity!r} is not a curve{guess} {offer}")
    if quantity not in held:
        raise InputError(f"no state point has {quantity}. {offer}")
    having = [index for index, point in enumerate(result.points) if quantity in point]
    if points is None:
        return having
    if not len(points) or any(index not in having for index in points):
        raise InputError(f"points = {list(points)}: choose among those with {quantity}, {having}")
    return list(points)
