# ruff: noqa: RUF001
"""What a rheometer would measure: G(t), G' and G'', and J(t)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mpi_shear.analysis.harmonic import complex_modulus
from mpi_shear.report import marks
from mpi_shear.report.figures.barostat import times_against_eta
from mpi_shear.report.labels import axis_labels
from mpi_shear.report.sheet import Sheet, styles, values
from mpi_shear.report.sources import MOST_CURVES, Entry, lambda_sweep, speed_sweep, thinned


def relaxation(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("relaxation", "Shear relaxation modulus")
    having = [entry for entry in entries if entry.has("G")]
    if not having:
        return sheet
    shown = _responses_over_fluctuations(having, "step_strain")
    axes = sheet.panel(
        "G(t), which is μ_A - g_ττ(t) for equilibrium runs and the stress per unit strain after "
        "a step.",
        log="x",
    )
    sheet.curves(axes, shown, "G")
    sheet.showing(shown, having)
    if any("G_valid_until" in entry.given for entry in shown):
        sheet.remark("Where a curve is dotted, the barostat has moved it: that is not G(t).")
    if network := shown[0].source.result.network:
        marks.level(axes, network["mu_A"], r"$\mu_\mathrm{A}$", "-.")
        marks.level(axes, network["G_eq"], r"$G_\mathrm{eq}$", "-")
    return sheet


def spectrum(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("spectrum", "Storage and loss moduli")
    having = [entry for entry in entries if entry.has("G_storage", "G_loss")]
    if not having:
        return sheet
    shown = _responses_over_fluctuations(having, "oscillatory")
    for name, caption in (
        ("G_storage", "Storage modulus. Lines are transforms of G(t); lone dots are driven runs."),
        ("G_loss", "Loss modulus."),
    ):
        axes = sheet.panel(caption, log="x")
        for entry, (look, label) in zip(shown, styles(shown), strict=True):
            if entry.given["protocol"] == "oscillatory":
                marks.dots(axes, *values(entry.point, name), look, label)
            else:
                marks.curve(axes, *values(entry.point, name), look, label, exact=entry.exact)
        for entry in shown:
            theory = entry.static_theory  # the barostat is no part of the exact G*
            if theory is not None and name in theory and not entry.exact:
                _exact_spectrum(axes, entry, name)
        x_label, y_label = axis_labels(name, shown[0].source.result)
        axes.set(xlabel=x_label, ylabel=y_label)
    sheet.showing(shown, having)
    return sheet


def creep(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("creep", "Creep compliance and the strain's crossover time")
    if having := [entry for entry in entries if entry.has("J")]:
        shown = _responses_over_fluctuations(having, "creep")
        axes = sheet.panel(
            "J(t), which is g_γγ(t) at λ = 0 for equilibrium runs and the strain per unit stress "
            "after a step. It includes the barostat's own friction, 2 / D, and so is no property "
            "of the network alone.",
            log="xy",
        )
        sheet.curves(axes, shown, "J")
        sheet.showing(shown, having)
        axes.set_ylabel(f"{axes.get_ylabel()}, with the barostat's friction")
        for entry in shown:
            if entry.has("J_fit_time"):
                time, fit = entry.point["time"], entry.point
                compliance = -np.expm1(-time / fit["J_fit_time"]) / fit["J_fit_modulus"]
                marks.prediction(axes, time, compliance, "Kelvin-Voigt fit", ":")
        if modulus := shown[0].source.result.network.get("G_eq"):
            marks.level(axes, 1 / modulus, r"$1/G_\mathrm{eq}$", "-")
    times_against_eta(sheet, entries, "T_gamma_gamma")
    return sheet


def _exact_spectrum(axes: Axes, entry: Entry, name: str) -> None:
    """On a fine grid of its own: a driven run's few frequencies would give a polygon."""
    measured = entry.point["omega"]
    low, high = np.log10([measured.min(), measured.max()])
    # Whole steps of one grid, so that the dashes of all entries' curves fall on one line.
    omega = 10 ** (np.arange(np.floor(low * 40), np.ceil(high * 40) + 1) / 40)
    friction, grounds = entry.given["friction"], entry.source.study.grounds
    modulus = np.mean([complex_modulus(ground, friction, omega) for ground in grounds], axis=0)
    marks.prediction(axes, omega, modulus.real if name == "G_storage" else modulus.imag)


def _responses_over_fluctuations(entries: Sequence[Entry], protocol: str) -> list[Entry]:
    """If not all fit: up to two runs of `protocol`, and the rest preferably at fixed strain."""
    direct = [entry for entry in entries if entry.given["protocol"] == protocol]
    others = [entry for entry in entries if entry not in direct]
    if len(entries) > MOST_CURVES:
        direct = thinned(direct, max(2, MOST_CURVES - len(others)))
        others = [entry for entry in others if not entry.given["strain_moves"]] or others
        if protocol == "creep":
            others = [entry for entry in others if entry.barostat_is_gentle] or others
    sweep = speed_sweep if protocol == "creep" else lambda_sweep
    return sweep(others, MOST_CURVES - len(direct)) + direct
