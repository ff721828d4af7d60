# ruff: noqa: RUF001
"""Correlation functions and mean-square displacements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.figures.barostat import times_against_eta
from mpi_shear.report.labels import with_unit
from mpi_shear.report.sheet import Sheet
from mpi_shear.report.sources import (
    MOST_CURVES,
    Entry,
    at_one_temperature,
    best_of_each,
    lambda_of,
    lambda_sweep,
    speed_sweep,
    temperature_of,
    thinned,
    without_twins,
)
from mpi_shear.result import Point


def strain_stress_displacement(entries: Sequence[Entry]) -> Sheet:
    pair = f"{entries[0].words.strain.title()}-{entries[0].words.stress}"
    sheet = Sheet("strain-stress-displacement", f"{pair} mean-square displacement")
    having = [
        entry
        for entry in entries
        if entry.has("g_gamma_tau", "T_gamma_tau") and entry.point["T_gamma_tau"] > 0
    ]
    if shown := lambda_sweep(having):

        def scaled(point: Point, t: Floats, g: Floats, error: Floats) -> tuple[Floats, ...]:
            return (
                t / point["T_gamma_tau"],
                g / point["mu_gamma_tau"],
                error / point["mu_gamma_tau"],
            )

        axes = sheet.panel("g_γτ(t), scaled with its own limit and crossover time.", log="xy")
        sheet.curves(axes, shown, "g_gamma_tau", rescale=scaled)
        sheet.showing(shown, having)
        x = np.array([min(0.1, axes.dataLim.minposx), 1.0])
        marks.prediction(axes, x, x, "free diffusion", "-.")
        axes.set(xlabel=r"$t\,/\,T_{\gamma\tau}$", ylabel=r"$g_{\gamma\tau}(t)/\mu_{\gamma\tau}$")
    times_against_eta(sheet, entries, "T_gamma_tau")
    return sheet


def stress_displacement(entries: Sequence[Entry]) -> Sheet:
    words = entries[0].words
    sheet = Sheet("stress-displacement", f"Mean-square displacement of the {words.stress}")
    having = [entry for entry in entries if entry.has("g_tau_tau")]
    if not (shown := having):
        return sheet
    if len(alike := at_one_temperature(having)) == 1:
        shown = lambda_sweep(having)
    elif len(having) > MOST_CURVES:
        frozen = _frozen(alike)
        moving = speed_sweep([entry for entry in alike if entry not in frozen], MOST_CURVES - 3)
        frozen = sorted(best_of_each(frozen, lambda_of), key=lambda_of)
        shown = moving + thinned(frozen, MOST_CURVES - len(moving))
    axes = sheet.panel("g_ττ(t).", log="xy")
    sheet.curves(axes, shown, "g_tau_tau")
    network = shown[0].predicted
    if "tau_A" in network:
        sheet.remark("At fixed strain it is the same for every λ, and a barostat adds to it.")
        plateau, first = network["mu_A"] - network["G_eq"], axes.dataLim.minposx
        height = rf"\mu_\mathrm{{A}}-{words.G}_\mathrm{{eq}}"
        if first < network["tau_A"]:
            # From the least value that is drawn, or the line would stretch the axis.
            lowest = min(axes.dataLim.minposy / plateau, 1.0)
            time = np.array([max(first / network["tau_A"], lowest**0.5), 1.0])
            label = rf"$({height})(t/\tau_\mathrm{{A}})^2$"
            marks.prediction(axes, time * network["tau_A"], plateau * time**2, label, "-.")
        marks.level(axes, plateau, f"${height}$", "-")
    sheet.showing(shown, having)
    return sheet


def stress_correlation(entries: Sequence[Entry]) -> Sheet:
    words, G = entries[0].words, entries[0].words.G
    title = f"{words.stress.title()} autocorrelation at fixed {words.strain}"
    sheet = Sheet("stress-correlation", title)
    having = _frozen([entry for entry in entries if entry.has("C_tau_tau")])
    if not having:
        return sheet
    steps = [e for e in entries if "G" in e.protocol.measures and e.has("G")][:1]
    crowded = len(entries) > MOST_CURVES
    shown = lambda_sweep(without_twins(having) if crowded else having, MOST_CURVES - len(steps))
    axes = sheet.panel("C_ττ(t).", log="x")
    sheet.curves(axes, shown + steps, lambda entry: "G" if entry in steps else "C_tau_tau")
    symbols = r"$C_{\tau\tau}(t)$" + (f", ${G}(t)$" if steps else "")
    axes.set_ylabel(with_unit(symbols, "G", shown[0].source.result))
    if shown[0].predicted:
        sheet.remark(f"It levels off at (1 - λ) {G}_eq, and at λ = 0 it is {G}(t).")
    if any(entry.given["strain_varies"] for entry in shown):
        sheet.remark("The scatter of the frozen strains shifts a curve as a whole.")
    for entry in shown:
        _plateau(axes, entry)
    sheet.showing(shown, having)
    return sheet


def barostat_correlation(entries: Sequence[Entry]) -> Sheet:
    stress = entries[0].words.stress.title()
    sheet = Sheet("barostat-correlation", f"{stress} autocorrelation under the barostat")
    having = [entry for entry in entries if entry.has("C_tau_tau")]
    moving = [entry for entry in having if entry.given["strain_moves"]]
    if not (shown := speed_sweep(moving, MOST_CURVES - 1)):
        return sheet
    lambdas = set(map(lambda_of, shown))
    states = {(lambda_of(entry), temperature_of(entry)) for entry in shown}
    quenched = [e for e in _frozen(having) if {(lambda_of(e), temperature_of(e))} == states][:1]
    axes = sheet.panel("C_ττ(t). The barostat ends the plateau of the quenched ensemble.", log="x")
    looks = sheet.curves(axes, shown + quenched, "C_tau_tau")
    sheet.showing(shown, moving)
    if len(lambdas) == 1:
        _plateau(axes, shown[0])
    for entry, look in zip(shown, looks, strict=False):
        if entry.has("T_gamma_gamma") and entry.is_relaxed:
            axes.plot(
                float(entry.point["T_gamma_gamma"]),
                0.96,
                transform=axes.get_xaxis_transform(),
                **replace(look, marker="v", filled=True).markers(),
            )
            sheet.remark("Triangles along the top mark T_γγ.")
    return sheet


def _frozen(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.given["strain_moves"]]


def _plateau(axes: Axes, entry: Entry) -> None:
    if theory := entry.static_theory:
        height = entry.predicted["G_eq"] * float(theory.get("mu_gamma_tau", 0.0))
        marks.level(axes, height, rf"$(1-\lambda)\,{entry.words.G}_\mathrm{{eq}}$")
