# ruff: noqa: RUF001
"""G(t), and G' with G'', on log-log axes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.figures.response import exact_spectra, responses_over_fluctuations
from mpi_shear.report.labels import axis_labels, number, with_unit
from mpi_shear.report.logarithmic import LogLog
from mpi_shear.report.plots import is_driven, valid_until
from mpi_shear.report.resolution import RESOLVED, crossovers
from mpi_shear.report.sheet import Sheet, styles, values
from mpi_shear.report.sources import Entry, thinned
from mpi_shear.result import Point

_SOFT = 0.1  # G(t) ends below this share of its start
_MOST_SPECTRA = 4  # each is two curves
_MOST_NAMED = 5  # crossovers in the legend
_PARTS = ("G_storage", "G_loss")


def rheology(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("rheology", "Relaxation and dynamic moduli on logarithmic axes")
    if relaxing := [entry for entry in entries if _has_relaxation(entry)]:
        _relaxation(sheet, relaxing)
    if spectra := [entry for entry in entries if entry.has(*_PARTS)]:
        _spectra(sheet, spectra)
    if sheet.captions:
        sheet.footnote = (
            f"Where a curve is within {RESOLVED:g} errors of zero, its upper limit is drawn "
            "instead. A band that runs off the foot of a panel may include zero."
        )
    sheet.urgency = any(map(_is_soft, {*relaxing, *spectra}))
    return sheet


def _relaxation_name(entry: Entry) -> str:
    return "G" if entry.given["has_affine"] and "G_lost_from" not in entry.given else "C_tau_tau"


def _valid_part(point: Point, name: str) -> tuple[Floats, ...]:
    curve = values(point, name)
    valid = curve[0] <= (valid_until(point, name) or np.inf)
    return tuple(column[valid] for column in curve)


def _has_relaxation(entry: Entry) -> bool:
    """A fast barostat leaves too little of it to draw."""
    name = _relaxation_name(entry)
    return name in entry.point and len(_valid_part(entry.point, name)[0]) > 2


def _is_soft(entry: Entry) -> bool:
    """Whether a linear axis would flatten the end of the relaxation."""
    if not _has_relaxation(entry):
        storage = entry.point["G_storage"]
        return not entry.grounds or bool(abs(storage).min() < _SOFT * storage.max())
    modulus = _valid_part(entry.point, _relaxation_name(entry))[1]
    end = entry.point.get("G_eq", np.median(modulus[len(modulus) * 3 // 4 :]))
    return bool(end < _SOFT * modulus[0])


def _relaxation(sheet: Sheet, having: Sequence[Entry]) -> None:
    shown = responses_over_fluctuations(having, "G")
    axes = sheet.panel(f"{shown[0].words.G}(t).", log="xy")
    sheet.showing(shown, having)
    canvas = LogLog(axes)
    for entry, (look, label) in zip(shown, styles(shown), strict=True):
        name = _relaxation_name(entry)
        time, modulus, error = _valid_part(entry.point, name)
        canvas.curve(time, modulus, error, look, label, exact=entry.exact)
        if "G_lost_from" in entry.given:
            G = entry.words.G
            sheet.remark(
                f"Where {G}(t) is lost in the noise of μ_A, the curve is C_ττ(t) = {G}(t) - "
                f"{G}_eq, which does not have that noise."
            )
        elif name != "G":
            sheet.remark("Without μ_A this is C_ττ(t), which is G(t) only for a liquid.")
        if len(time) < len(entry.point["time"]):
            sheet.remark("Under a barostat it ends at G_valid_until.")
        if (theory := entry.dynamic_theory) and name in theory and not entry.exact:
            exact_time, exact, _ = values(theory, name)
            reached = exact_time <= time[-1] * (1 + 1e-9)
            marks.prediction(axes, exact_time[reached], exact[reached])
    if len(shown) == 1 and shown[0].has("G_eq"):
        plateau, plateau_error = shown[0].estimate("G_eq")
        if plateau > RESOLVED * plateau_error:
            marks.level(axes, plateau, shown[0].label("G_eq"), "-")
            canvas.include(plateau)
    canvas.fit()
    x_label, y_label = axis_labels(_relaxation_name(shown[0]), shown[0].source.result)
    axes.set(xlabel=x_label, ylabel=y_label)


def _spectra(sheet: Sheet, having: Sequence[Entry]) -> None:
    shown = thinned(responses_over_fluctuations(having, "G_storage"), _MOST_SPECTRA)
    G = shown[0].words.G
    axes = sheet.panel(f"{G}′ has filled markers, and {G}″ open ones.", log="xy")
    sheet.showing(shown, having)
    canvas, styled = LogLog(axes), styles(shown)
    for entry, (look, label) in zip(shown, styled, strict=True):
        for place, name in enumerate(_PARTS):
            colour = marks.COLOURS[place] if len(shown) == 1 else look.colour
            own = replace(look, colour=colour, filled=name == "G_storage")
            text = f"{entry.label(name)}, {label}".replace(r"(\omega)", "").replace("$$", "")
            if is_driven(entry.point):
                canvas.dots(*values(entry.point, name), own, text)
            else:
                canvas.curve(*values(entry.point, name), own, text, exact=entry.exact)
    for omega, modulus in exact_spectra(shown):
        marks.prediction(axes, omega, modulus.real)
        marks.prediction(axes, omega, modulus.imag)
    canvas.fit()
    _mark_crossovers(sheet, axes, shown)
    result = shown[0].source.result
    symbols = ", ".join(map(shown[0].label, _PARTS))
    axes.set(xlabel=axis_labels("G_loss", result)[0], ylabel=with_unit(symbols, "G", result))


def _mark_crossovers(sheet: Sheet, axes: Axes, shown: Sequence[Entry]) -> None:
    found = [crossing for entry in shown for crossing in crossovers(entry.point)]
    if not found:
        sheet.remark("The errors resolve no crossover.")
        return
    for omega, modulus, lowest, highest in sorted(found):
        named = rf"$\omega_\mathrm{{c}} = {number(omega)}$"
        label = named if len(found) <= _MOST_NAMED else marks.once(axes, "crossover") or ""
        axes.plot(omega, modulus, "k*", markersize=8, zorder=5, label=label, gid="crossover")
        axes.plot([lowest, highest], [modulus, modulus], "k|-", lw=0.8, markersize=4, zorder=5)
    sheet.remark(
        "A star marks a crossover, which the file's table lists too. Its bar ends at the nearest "
        "frequencies at which the errors tell which of the two is larger."
    )
