# ruff: noqa: RUF001
"""What a rheometer would measure: G(t), G' and G'', and J(t)."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.figures.barostat import times_against_eta
from mpi_shear.report.labels import axis_labels
from mpi_shear.report.plots import is_driven
from mpi_shear.report.sheet import Sheet, styles, values
from mpi_shear.report.sources import (
    MOST_CURVES,
    Entry,
    best_of_each,
    grouped,
    lambda_sweep,
    speed_sweep,
    temperature_of,
    thinned,
    without_twins,
)
from mpi_shear.result import Point
from mpi_shear.theory.harmonic import complex_modulus
from mpi_shear.theory.laplace import Complexes


def relaxation(entries: Sequence[Entry]) -> Sheet:
    G, shear = entries[0].words.G, entries[0].words.shear
    sheet = Sheet("relaxation", f"{shear.title()} relaxation modulus")
    having = [entry for entry in entries if entry.has("G")]
    if not having:
        return sheet
    shown = responses_over_fluctuations(having, "G")
    axes = sheet.panel(
        f"{G}(t), which is μ_A - g_ττ(t) for equilibrium runs and the stress per unit strain "
        "after a step.",
        log="x",
    )
    sheet.curves(axes, shown, "G")
    sheet.showing(shown, having)
    if any(entry.given.get("G_from_correlation") for entry in shown):
        sheet.remark(f"For a liquid it is C_ττ(t), and a combined run adds {G}_eq to that.")
    if any("G_valid_until" in entry.given for entry in shown):
        sheet.remark(f"Where a curve is dotted, the barostat has moved it: that is not {G}(t).")
    for entry in (entry for entry in shown if entry.given.get("replicas_parted")):
        marks.level(axes, float(entry.point["G_within"]), entry.label("G_within"), "--")
        sheet.remark(f"The replicas have parted, so {G}_within is drawn: the modulus over the run.")
    if network := shown[0].predicted:
        marks.level(axes, network["mu_A"], r"$\mu_\mathrm{A}$", "-.")
        marks.level(axes, network["G_eq"], shown[0].label("G_eq"), "-")
    return sheet


def spectrum(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("spectrum", "Storage and loss moduli")
    having = [entry for entry in entries if entry.has("G_storage", "G_loss")]
    if not having:
        return sheet
    candidates = having
    if len(entries) > MOST_CURVES and any(is_driven(entry.point) for entry in having):
        # The dots of a driven run would drown in many transforms, so each kind has one.
        transforms = [entry for entry in having if not is_driven(entry.point)]
        frozen = [entry for entry in transforms if not entry.given["strain_moves"]]
        kept = best_of_each(
            frozen or transforms,
            lambda e: (e.protocol.perturbs, temperature_of(e)),
        )
        candidates = [entry for entry in having if entry in kept or entry not in transforms]
    shown = responses_over_fluctuations(candidates, "G_storage")
    exact = list(exact_spectra(shown))
    key = f"Lines are transforms of {shown[0].words.G}(t); lone dots are driven runs."
    for name, caption in (
        ("G_storage", f"Storage modulus. {key}"),
        ("G_loss", "Loss modulus."),
    ):
        axes = sheet.panel(caption, log="x")
        for entry, (look, label) in zip(shown, styles(shown), strict=True):
            if is_driven(entry.point):
                marks.dots(axes, *values(entry.point, name), look, label)
            else:
                marks.curve(axes, *values(entry.point, name), look, label, exact=entry.exact)
        for omega, modulus in exact:
            marks.prediction(axes, omega, modulus.real if name == "G_storage" else modulus.imag)
        x_label, y_label = axis_labels(name, shown[0].source.result)
        axes.set(xlabel=x_label, ylabel=y_label)
    sheet.showing(shown, having)
    return sheet


def creep(entries: Sequence[Entry]) -> Sheet:
    words = entries[0].words
    sheet = Sheet("creep", f"Creep compliance and the {words.strain}'s crossover time")
    if having := [entry for entry in entries if entry.has("J")]:
        shown = responses_over_fluctuations(having, "J")
        axes = sheet.panel(
            "J(t), which is g_γγ(t) at λ = 0 for equilibrium runs and the strain per unit stress "
            "after a step. It includes the barostat's own friction, 2 / D, and so is no property "
            "of the network alone. A curve begins where it leaves the noise.",
            log="xy",
        )
        sheet.curves(axes, shown, "J", rescale=_above_noise)
        sheet.showing(shown, having)
        axes.set_ylabel(f"{axes.get_ylabel()}, with the barostat's friction")
        if fits := [entry.point for entry in shown if entry.has("J_fit_time")]:
            fit = min(fits, key=lambda point: float(point["J_fit_time"]))
            time = fit["time"][fit["time"] >= axes.dataLim.minposx]
            compliance = -np.expm1(-time / fit["J_fit_time"]) / fit["J_fit_modulus"]
            marks.prediction(axes, time, compliance, "Kelvin-Voigt fit", ":")
            sheet.remark("The fit is drawn for the fastest barostat.")
        if modulus := shown[0].predicted.get("G_eq"):
            marks.level(axes, 1 / modulus, rf"$1/{words.G}_\mathrm{{eq}}$", "-")
    times_against_eta(sheet, entries, "T_gamma_gamma")
    return sheet


def exact_spectra(entries: Sequence[Entry]) -> Iterator[tuple[Floats, Complexes]]:
    """On fine grids of their own: a driven run's few frequencies would give a polygon."""
    predicted = [entry for entry in entries if entry.source.theory]
    for alike in grouped(predicted, lambda e: (e.given["friction"], e.predicted.get("G_eq"))):
        measured = np.concatenate([entry.point["omega"] for entry in alike])
        omega = np.geomspace(measured.min() / 1.1, measured.max() * 1.1, 300)
        friction, grounds = alike[0].given["friction"], alike[0].grounds
        yield omega, np.mean([complex_modulus(g, friction, omega) for g in grounds], axis=0)


def _above_noise(point: Point, t: Floats, J: Floats, error: Floats) -> tuple[Floats, ...]:
    """A creep run begins with a few single moves, which a logarithmic axis would blow up."""
    noisy = np.flatnonzero((4 * error >= J) & (t < t[-1] / 10))
    start = noisy[-1] + 1 if noisy.size else 0
    return t[start:], J[start:], error[start:]


def responses_over_fluctuations(entries: Sequence[Entry], curve: str) -> list[Entry]:
    """If not all fit: up to two runs that measure `curve`, and then the gentlest barostats."""
    direct = [entry for entry in entries if curve in entry.protocol.measures]
    others = [entry for entry in entries if entry not in direct]
    if len(entries) > MOST_CURVES:
        direct = thinned(direct, max(2, MOST_CURVES - len(others)))
        others = [entry for entry in others if entry.barostat_is_gentle] or others
        if frozen := [entry for entry in others if not entry.given["strain_moves"]]:
            others = without_twins(frozen)
    sweep = speed_sweep if curve == "J" else lambda_sweep
    return sweep(others, MOST_CURVES - len(direct)) + direct
