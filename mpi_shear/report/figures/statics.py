# ruff: noqa: RUF001
"""Static fluctuations, and the moduli that follow from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mpi_shear.datasets import PAIRS
from mpi_shear.report import marks
from mpi_shear.report.labels import literal
from mpi_shear.report.marks import Look
from mpi_shear.report.sheet import Sheet, styles, values
from mpi_shear.report.sources import (
    MOST_CURVES,
    Entry,
    at_one_temperature,
    best_of_each,
    lambda_of,
    lambda_sweep,
    thinned,
)
from mpi_shear.storage.hdf5 import reading
from mpi_shear.storage.results import rows_group

_SCATTER_POINTS = 100


def strain_histogram(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("strain-histogram", f"Distribution of the {entries[0].words.strain}")
    having = [entry for entry in entries if entry.has("strain_density")]
    if not (shown := _few(having)):
        return sheet
    axes = sheet.panel("The strain about its expected mean, and any Gaussians that are predicted.")
    sheet.showing(shown, having)
    for entry, (look, label) in zip(shown, styles(shown), strict=True):
        strain, density, error = values(entry.point, "strain_density")
        strain = strain - entry.given["expected_strain"]
        marks.curve(axes, strain, density, error, look, label, exact=entry.exact)
        if (theory := entry.static_theory) and not entry.exact:
            marks.prediction(axes, strain, theory["strain_density"])
    axes.set(xlabel=_strain_offset(entries[0]), ylabel=r"$p(\gamma)$")
    return sheet


def strain_fluctuations(entries: Sequence[Entry]) -> Sheet:
    words, G = entries[0].words, entries[0].words.G
    sheet = Sheet("strain-fluctuations", f"{words.strain.title()} fluctuations")
    having = [entry for entry in entries if entry.has("G_gamma_gamma")]
    shown = _one_per_lambda(having)
    if len(set(map(lambda_of, shown))) > 1 and (modulus := shown[0].predicted.get("G_eq")):
        look, span = marks.looks(1)[0], np.array([lambda_of(shown[0]), 1.0])
        axes = sheet.panel("The strain's variance, scaled with the ground state's modulus.")
        sheet.showing(shown, having)
        rows = [(e, _true_lambda(e), *e.estimate("mu_gamma_gamma", modulus)) for e in shown]
        scaled = rf"$\mu_{{\gamma\gamma}}\,{G}_\mathrm{{eq}}$"
        sheet.scalars(axes, rows, look, scaled)
        marks.prediction(axes, span, 1 - span, r"$1 - \lambda$")
        axes.set(xlabel=r"$\lambda$", ylabel=scaled)

        axes = sheet.panel(f"The modulus from it, {G}_γγ = 1 / μ_γγ - {G}_ext.")
        _against_lambda(sheet, axes, shown, "G_gamma_gamma", look, shown[0].label("G_gamma_gamma"))
        marks.level(axes, modulus, shown[0].label("G_eq"), "-")
        axes.set(xlabel=r"$\lambda$", ylabel=shown[0].label("G_gamma_gamma"))

    having = [entry for entry in entries if entry.has("g_gamma_gamma")]
    if shown := lambda_sweep(having):
        axes = sheet.panel("The strain diffuses freely at first, and levels off at μ_γγ.", log="xy")
        sheet.curves(axes, shown, "g_gamma_gamma")
        sheet.showing(shown, having)
    return sheet


def stress_at_strain(entries: Sequence[Entry]) -> Sheet:
    words = entries[0].words
    sheet = Sheet("stress-at-strain", f"{words.stress.title()} against {words.strain}")
    having = [entry for entry in entries if entry.has("stress_in_bin")]
    if not (shown := _few(having)):
        return sheet
    axes = sheet.panel(
        "The mean stress at given strain, both from their predicted means. Bins beyond three "
        "standard deviations, which few samples reach, are left out."
    )
    sheet.showing(shown, having)
    for entry, (look, label) in zip(shown, styles(shown), strict=True):
        strain, stress, error = values(entry.point, "stress_in_bin")
        strain = strain - entry.given["expected_strain"]
        stress = stress - entry.given["expected_stress"][0]
        near = abs(strain) < 3 * entry.given["strain_spread"]
        marks.curve(axes, strain[near], stress[near], error[near], look, label, exact=entry.exact)
    _slope(axes, shown)
    recorded = [entry for entry in having if _has_series(entry)]
    if recorded:
        _scatter(sheet, min(recorded, key=lambda e: (e.given["sample_interval"], lambda_of(e))))
    return sheet


def static_moduli(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("static-moduli", "The equilibrium modulus from three fluctuation formulas")
    having = [entry for entry in entries if entry.has("mu_tau_tau") and "lambda" in entry.given]
    shown = _one_per_lambda(having)
    if len(set(map(lambda_of, shown))) < 2:
        return sheet
    network, looks, words = shown[0].predicted, marks.looks(5), shown[0].words
    axes = sheet.panel("The stress fluctuation falls linearly with λ, and μ_A does not change.")
    sheet.showing(shown, having)
    _against_lambda(sheet, axes, shown, "mu_tau_tau", looks[3], r"$\mu_{\tau\tau}$")
    _against_lambda(sheet, axes, shown, "mu_A", looks[4], r"$\mu_\mathrm{A}$")
    span = np.array([_true_lambda(shown[0]), 1.0])
    if network:
        affine, modulus = network["mu_A"], network["G_eq"]
        label = rf"$\mu_\mathrm{{A}}-\lambda {words.G}_\mathrm{{eq}}$"
        marks.prediction(axes, span, affine - span * modulus, label)
        marks.level(axes, affine, r"$\mu_\mathrm{A}$ at $T = 0$", "-.")
    axes.set(xlabel=r"$\lambda$", ylabel=r"$\mu_{\tau\tau}$, $\mu_\mathrm{A}$")

    axes = sheet.panel(f"The three estimates of {words.G}_eq, set slightly apart along the axis.")
    for place, name in enumerate(f"G_{pair}" for pair in PAIRS):
        nudge = (place - 1) * 0.012 * np.ptp(span)
        _against_lambda(sheet, axes, shown, name, looks[place], shown[0].label(name), nudge)
    if network:
        marks.level(axes, modulus, f"{shown[0].label('G_eq')} at $T = 0$", "-")
    axes.set(xlabel=r"$\lambda$", ylabel=f"{words.shear} modulus")
    return sheet


def _one_per_lambda(entries: Sequence[Entry]) -> list[Entry]:
    """Static results do not depend on the barostat, so a crowd is cut to the best sampled."""
    entries = at_one_temperature(entries)
    if len(entries) > MOST_CURVES:
        entries = best_of_each(entries, lambda_of)
    return sorted(entries, key=lambda_of)


def _few(entries: Sequence[Entry]) -> list[Entry]:
    """As many as one panel has curves for."""
    if len(entries) <= MOST_CURVES or len(at_one_temperature(entries)) == 1:
        return lambda_sweep(entries)
    return thinned(_one_per_lambda(entries), MOST_CURVES)


def _true_lambda(entry: Entry) -> float:
    """From the ground state's modulus, whatever ensemble.g_eq the job gave."""
    if not entry.predicted:
        return lambda_of(entry)
    g_ext = entry.given.get("g_ext")
    return 1.0 if g_ext is None else g_ext / (entry.predicted["G_eq"] + g_ext)


def _against_lambda(
    sheet: Sheet,
    axes: Axes,
    entries: Sequence[Entry],
    name: str,
    look: Look,
    label: str,
    nudge: float = 0.0,
) -> None:
    rows = [(e, _true_lambda(e) + nudge, *e.estimate(name)) for e in entries if e.has(name)]
    sheet.scalars(axes, rows, look, label)


def _slope(axes: Axes, entries: Sequence[Entry]) -> None:
    """That of the ground state, or else the measured one if there is only one temperature."""
    entry, alike = entries[0], len(at_one_temperature(entries)) == len(entries)
    measured = entry.point.get("G_eq") if alike else None
    if (slope := entry.predicted.get("G_eq", measured)) is not None:
        look: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
        axes.axline((0, 0), slope=float(slope), label=f"slope {entry.label('G_eq')}", **look)
    stress = entry.words.either(r"$\tau - \langle\tau\rangle$", r"$\langle P\rangle - P$")
    axes.set(xlabel=_strain_offset(entry), ylabel=stress)


def _strain_offset(entry: Entry) -> str:
    return r"$\gamma - \langle\gamma\rangle$" + entry.words.either("", r", in $\delta V/V$")


def _has_series(entry: Entry) -> bool:
    source = entry.source
    is_run = source.result.source == "run" and not source.result.samples
    kept = is_run and source.study.job.run.keep_series
    return kept and source.result.complete and entry.given["strain_moves"]


def _scatter(sheet: Sheet, entry: Entry) -> None:
    given, network = entry.given, entry.predicted
    interval = given["sample_interval"]
    stride = max(1, round(3 * given["strain_time"] / interval))
    # Within a tenth of tau_A the nodes have not yet begun to relax.
    burst = min(_SCATTER_POINTS, int(network.get("tau_A", 0.0) / 10 / interval))
    with reading(entry.source.path) as file:
        rows = rows_group(file, entry.index)
        if rows is None or "series" not in rows:
            return
        series, count = rows["series"], int(rows["samples"][:].min())
        apart = series[:_SCATTER_POINTS, 0, : min(count, _SCATTER_POINTS * stride) : stride]
        close = series[0, 0, : min(burst, count)]
    means = given["expected_strain"], given["expected_stress"][0]
    apart = apart.transpose(1, 0, 2).reshape(-1, 2)[:_SCATTER_POINTS] - means

    axes = sheet.panel(f"Single samples, at λ = {given['lambda']:.3g}.")
    close_look, apart_look = marks.looks(2)
    label = f"{literal(entry.name)}, far apart"
    axes.plot(*apart.T, linestyle="none", markersize=4, label=label, **apart_look.markers())
    _slope(axes, [entry])
    if len(close) >= 10:
        close = close - means
        label = f"{interval:g} apart"
        axes.plot(*close.T, linestyle="none", markersize=3, label=label, **close_look.markers())
        axes.axline(
            tuple(close.mean(axis=0)),
            slope=network["mu_A"],
            color="black",
            linewidth=0.8,
            linestyle="-.",
            label=r"slope $\mu_\mathrm{A}$",
        )
        sheet.remark("Consecutive ones follow the affine slope.")
