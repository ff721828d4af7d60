# ruff: noqa: RUF001
"""What depends on eta, the barostat's largest move over the spread of the strain."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from mpi_shear.report import marks
from mpi_shear.report.labels import lambda_label
from mpi_shear.report.sheet import Sheet
from mpi_shear.report.sources import MOST_CURVES, Entry, at_one_temperature, grouped, lambda_of
from mpi_shear.theory import harmonic

_TIMES = {
    "T_gamma_gamma": (r"T_{\gamma\gamma}", "The strain's crossover time, 2 μ_γγ / D_γγ."),
    "T_gamma_tau": (r"T_{\gamma\tau}", "The strain-stress crossover time, 2 μ_γτ / D_γτ."),
    "theta_tau_tau": (r"\theta_{\tau\tau}", "The stress relaxation time, the area of C_ττ / μ_ττ."),
}


def acceptance(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("acceptance", "Acceptance of the barostat's moves")
    having = [entry for entry in entries if entry.has("acceptance")]
    everyone, having = having, at_one_temperature(having)
    if not _sweeps_eta(having):
        return sheet
    network, etas = having[0].predicted, [entry.given["eta"] for entry in having]
    eta = np.geomspace(min(etas) / 1.5, max(etas) * 1.5, 100)
    # The move that matters is measured against mu_A + G_ext, and eta against G_eq + G_ext.
    softest = min(having, key=lambda entry: entry.given["g_ext"])
    limits = [(1.0, r"theory, $\lambda \to 1$", "-.")]
    if network:
        g_ext = softest.given["g_ext"]
        ratio = (network["mu_A"] + g_ext) / (network["G_eq"] + g_ext)
        limits.insert(0, (ratio, f"theory, {lambda_label(softest.point)}", "--"))

    def rejected(entry: Entry) -> tuple[float, float]:
        accepted, error = entry.estimate("acceptance")
        return 1 - accepted, error

    axes = sheet.panel("Acceptance against η, the largest move over the strain's spread.", log="x")
    _by_lambda(sheet, axes, having, lambda entry: entry.estimate("acceptance"))
    sheet.showing(having, everyone)
    axes.set_ylabel("acceptance $A$")
    below = sheet.panel("The share rejected, which shows the dependence on λ.", log="xy")
    _by_lambda(sheet, below, having, rejected)
    below.set_ylabel("$1 - A$")
    for factor, label, style in limits:
        accepted = np.array([harmonic.acceptance(x * max(factor, 0.0) ** 0.5) for x in eta])
        marks.prediction(axes, eta, accepted, label, style)
        marks.prediction(below, eta, 1 - accepted, label, style)
    return sheet


def times_against_eta(sheet: Sheet, entries: Sequence[Entry], name: str) -> None:
    """Adds a panel, if the entries span several eta."""
    having = [entry for entry in entries if entry.has(name) and "eta" in entry.given]
    # Beyond eta = 1 the strain no longer diffuses: it jumps.
    shown = [entry for entry in having if entry.is_relaxed and entry.given["eta"] < 1]
    if name == "theta_tau_tau":  # it scales with eta only where the barostat sets it
        shown = [entry for entry in shown if entry.barostat_is_gentle]
    if not _sweeps_eta(shown := at_one_temperature(shown)):
        return
    symbol, caption = _TIMES[name]
    axes = sheet.panel(f"{caption} δt is the time step.", log="xy")
    sheet.showing(shown, having)
    _by_lambda(sheet, axes, shown, lambda e: e.estimate(name, 1 / 6 / e.given["timestep"]))
    axes.set_ylabel(rf"${symbol}\,/\,6\,\delta t$")

    etas, network = [entry.given["eta"] for entry in shown], shown[0].predicted
    eta = np.array([min(etas) / 1.3, max(etas) * 1.3])
    if name != "T_gamma_tau":
        marks.prediction(axes, eta, eta**-2, r"$1/\eta^2$", "-.")
    elif network:
        label = f"$({shown[0].words.G}" + r"_\mathrm{eq}/\mu_\mathrm{A})\,/\,\eta^2$"
        marks.prediction(axes, eta, network["G_eq"] / network["mu_A"] / eta**2, label, "-.")
    if name == "theta_tau_tau":
        for entry in shown:
            if (theory := entry.dynamic_theory) and not entry.exact:
                time = theory[name] / 6 / entry.given["timestep"]
                label = marks.once(axes, "theory") or ""
                axes.plot(entry.given["eta"], time, "k_", markersize=10, label=label)


def _sweeps_eta(entries: Sequence[Entry]) -> bool:
    return len({entry.given["eta"] for entry in entries if "eta" in entry.given}) > 1


def _by_lambda(
    sheet: Sheet,
    axes: Axes,
    entries: Sequence[Entry],
    estimate: Callable[[Entry], tuple[float, float]],
) -> None:
    families = grouped(sorted(entries, key=lambda_of), lambda_of)
    labels = [lambda_label(family[0].point) for family in families]
    if len(families) > MOST_CURVES:
        families, labels = [list(entries)], [r"all $\lambda$"]
    for family, look, label in zip(families, marks.looks(len(families)), labels, strict=True):
        rows = [(entry, entry.given["eta"], *estimate(entry)) for entry in family]
        sheet.scalars(axes, rows, look, label)
    axes.set_xlabel(r"$\eta$")
