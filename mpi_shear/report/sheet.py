"""A figure in the making: panels one above the other, each with its legend beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.labels import CURVES, axis_labels, point_labels
from mpi_shear.report.marks import Look
from mpi_shear.report.plots import valid_until
from mpi_shear.report.sources import Entry, temperature_of
from mpi_shear.result import Point

STYLE: dict[str, Any] = {
    "font.family": "STIXGeneral",  # comes with matplotlib, and is quick to embed
    "mathtext.fontset": "stix",
    "font.size": 11.5,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.1,
    "lines.markeredgewidth": 0.9,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # journals refuse matplotlib's default, Type 3
    "figure.dpi": 170,  # for the layout too, since the widths of texts depend on it
}
_WIDTH, _PANEL_HEIGHT = 6.8, 3.3  # inches

# From a point and its curve's abscissa, values and errors to those that are drawn.
Rescale = Callable[[Point, Floats, Floats, Floats], tuple[Floats, ...]]


@dataclass
class Sheet:
    name: str  # of its files
    title: str
    figure: Figure = field(default_factory=Figure)
    captions: list[str] = field(default_factory=list)
    footnote: str = ""  # about all panels
    urgency: int = 0  # the higher, the earlier on the page

    def panel(self, caption: str, *, log: str = "") -> Axes:
        """`log` names the logarithmic axes: "x", "y" or "xy"."""
        self.captions.append(caption)
        axes = self.figure.add_subplot()
        if "x" in log:
            axes.set_xscale("log")
        if "y" in log:
            axes.set_yscale("log")
        return axes

    def remark(self, text: str) -> None:
        if text not in self.captions[-1]:
            self.captions[-1] += f" {text}"

    def showing(self, shown: Sequence[Entry], among: Sequence[Entry]) -> None:
        if len(shown) < len(among):
            left, given = (set(map(temperature_of, each)) for each in (shown, among))
            at = f", at T = {min(left):g}" if len(left) == 1 < len(given) else ""
            self.remark(f"Shown: {len(shown)} of the {len(among)} state points that have it{at}.")

    def curves(
        self,
        axes: Axes,
        entries: Sequence[Entry],
        quantity: str | Callable[[Entry], str],
        *,
        rescale: Rescale = lambda point, x, y, error: (x, y, error),
        among: Sequence[Entry] = (),
    ) -> list[Look]:
        """Each entry's curve, with its theory where that holds. Responses have filled markers.

        Entries look as they would `among` others, so that the panels of a figure agree.
        """
        everyone = among or entries
        style_of = dict(zip(everyone, styles(everyone), strict=True))
        styled = [style_of[entry] for entry in entries]
        predictions = []
        for entry, (look, label) in zip(entries, styled, strict=True):
            name = quantity if isinstance(quantity, str) else quantity(entry)
            point, theory = entry.point, entry.dynamic_theory
            until = valid_until(point, name)
            x, y, error = rescale(point, *values(point, name))
            marks.curve(axes, x, y, error, look, label, exact=entry.exact, valid_until=until)
            if theory is not None and name in theory and not entry.exact and x.size:
                exact_x, exact_y, _ = rescale(theory, *values(theory, name))
                reached = exact_x <= min(x.max(), until or x.max()) * (1 + 1e-9)
                predictions.append((exact_x[reached], exact_y[reached]))
            if not entry.barostat_is_gentle:
                self.remark(
                    "The theory does not hold where the barostat rejects many moves"
                    + (": see the warnings." if entry.exact else ", and is left out there.")
                )
            elif theory and point.get("acceptance", 1.0) < 0.99:
                self.remark("The theory leaves out the few rejected moves, which slow the strain.")
        for x, y in sorted(predictions, key=lambda curve: -len(curve[0])):
            marks.prediction(axes, x, y)
        x_label, y_label = axis_labels(name, entries[0].source.result)
        axes.set(xlabel=x_label, ylabel=y_label)
        return [look for look, _ in styled]

    def scalars(
        self, axes: Axes, rows: Sequence[tuple[Entry, float, float, float]], look: Look, label: str
    ) -> None:
        """One dot for each entry, x, y and error. Those of theory files are crosses."""
        for exact, its_look in ((False, look), (True, replace(look, marker="x"))):
            if numbers := [row[1:] for row in rows if row[0].exact == exact]:
                x, y, error = zip(*numbers, strict=True)
                marks.dots(axes, x, y, error, its_look, label + (", theory" if exact else ""))

    @property
    def caption(self) -> str:
        texts = self.captions
        if len(texts) > 1:
            texts = [f"({_letter(i)}) {text}" for i, text in enumerate(texts)]
        return " ".join([*texts, self.footnote]).rstrip()

    def finish(self) -> None:
        panels = self.figure.axes
        grid = self.figure.add_gridspec(len(panels), 1)
        for index, axes in enumerate(panels):
            axes.set_subplotspec(grid[index])
            _legend(axes)
            for axis in (axes.xaxis, axes.yaxis):
                # Only where there is a power of ten to show, since typesetting is slow.
                plain = 1e-2 < max(map(abs, axis.get_view_interval())) < 1e4
                if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                    formatter.set_useMathText(not plain)
            if len(panels) > 1:
                axes.set_title(f"({_letter(index)})", loc="right", fontsize="medium")
        self.figure.set_size_inches(_WIDTH, _PANEL_HEIGHT * len(panels) + 0.3)
        # Laid out once, and not again for each file format.
        self.figure.set_layout_engine("constrained")
        engine = self.figure.get_layout_engine()
        assert engine
        engine.execute(self.figure)
        self.figure.set_layout_engine(None)


def styles(entries: Sequence[Entry]) -> list[tuple[Look, str]]:
    """Each entry's look and label."""
    labels: dict[Entry, str] = {}
    for exact, suffix in ((False, ""), (True, ", theory")):
        kind = [entry for entry in entries if entry.exact == exact]
        texts = point_labels([entry.point for entry in kind], [entry.name for entry in kind])
        labels |= {entry: text + suffix for entry, text in zip(kind, texts, strict=True)}
    return [
        (replace(look, filled=entry.protocol.perturbs), labels[entry])
        for entry, look in zip(entries, marks.looks(len(entries)), strict=True)
    ]


def values(point: Point, quantity: str) -> tuple[Floats, Floats, Floats]:
    """A curve's abscissa, values and errors."""
    x = point[CURVES[quantity]]
    order = x.argsort()
    return x[order], point[quantity][order], point[f"{quantity}_err"][order]


def _legend(axes: Axes) -> None:
    """Measurements first, and then the black and grey lines of theory."""

    def is_guide(handle: object) -> bool:
        return isinstance(handle, Line2D) and handle.get_color() in ("black", "k", "0.3", "0.4")

    rows = sorted(zip(*axes.get_legend_handles_labels(), strict=True), key=lambda r: is_guide(r[0]))
    if rows:
        handles, labels = zip(*rows, strict=True)
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def _letter(index: int) -> str:
    return chr(ord("a") + index)
