# ruff: noqa: RUF001
"""What a time series of finite length gives."""

from collections.abc import Sequence

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.figures.barostat import times_against_eta
from mpi_shear.report.labels import with_unit
from mpi_shear.report.sheet import Sheet, values
from mpi_shear.report.sources import (
    MOST_CURVES,
    Entry,
    best_of_each,
    lambda_sweep,
    speed_sweep,
    temperature_of,
)
from mpi_shear.result import Point


def sampling_time_moduli(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("sampling-time-moduli", "Moduli against the sampling time")
    having = [entry for entry in entries if entry.has(_affine_start(entry))]
    if not having:
        return sheet
    shown = _lambda_sweep_with_fixed_strain(having)
    network, G = shown[0].predicted, shown[0].words.G

    axes = sheet.panel(
        f"The modulus from a window of length t: {G}_ττ at fixed strain, {G}_γτ under a barostat.",
        log="x",
    )
    sheet.curves(axes, shown, _affine_start)
    sheet.showing(shown, having)
    if len(set(map(_affine_start, shown))) > 1:
        symbols = "; at fixed strain ".join(map(shown[0].label, ("Gbar_gamma_tau", "Gbar_tau_tau")))
        axes.set_ylabel(with_unit(symbols, "G", shown[0].source.result))
    if network:
        marks.level(axes, network["mu_A"], r"$\mu_\mathrm{A}$", "-.")
        marks.level(axes, network["G_eq"], shown[0].label("G_eq"), "-")

    for name, caption, log in (
        ("Gbar_gamma_gamma", f"{G}_γγ, which diverges for short windows.", "xy"),
        ("Gbar_tau_tau", f"{G}_ττ under a barostat. It has a pole unless {G}_ext > μ_A.", "x"),
    ):
        moving = [entry for entry in shown if entry.given["strain_moves"] and entry.has(name)]
        if not moving or not network.get("G_eq"):
            continue
        axes = sheet.panel(caption, log=log)
        if name == "Gbar_tau_tau":
            sheet.curves(axes, moving, name, rescale=_beyond_the_pole, among=shown)
            sheet.remark("Such curves begin after it.")
            axes.set_ylim(top=min(axes.get_ylim()[1], 2 * network["mu_A"]))
            axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        else:
            sheet.curves(axes, moving, name, among=shown)
        marks.level(axes, network["G_eq"], shown[0].label("G_eq"), "-")
    return sheet


def sampling_time_fluctuations(entries: Sequence[Entry]) -> Sheet:
    stress = entries[0].words.stress.title()
    sheet = Sheet("sampling-time-fluctuations", f"{stress} fluctuation against the sampling time")
    having = [entry for entry in entries if entry.has("mubar_tau_tau")]
    if not having:
        return sheet
    shown = _lambda_sweep_with_fixed_strain(having)
    axes = sheet.panel("The stress fluctuation within a window of length t.", log="x")
    sheet.curves(axes, shown, "mubar_tau_tau")
    if any(e.given["strain_varies"] and not e.given["strain_moves"] for e in shown):
        sheet.remark("A window of a quenched replica does not see the scatter of the strains.")
    sheet.showing(shown, having)
    for entry in shown:
        if entry.has("mubar_tau_tau_integrated") and not entry.exact:
            window, integrated, _ = values(entry.point, "mubar_tau_tau_integrated")
            label = marks.once(axes, r"integrated from $C_{\tau\tau}$") or ""
            axes.plot(window, integrated, "k.", markersize=2.5, zorder=4, label=label)
    if network := shown[0].predicted:
        marks.level(axes, network["mu_A"], r"$\mu_\mathrm{A}$", "-.")
    return sheet


def stress_relaxation_time(entries: Sequence[Entry]) -> Sheet:
    words = entries[0].words
    sheet = Sheet("stress-relaxation-time", f"Relaxation time of the {words.stress}")
    having = [e for e in entries if e.has("theta_tau_tau") and e.given["strain_moves"]]
    if shown := speed_sweep(having):

        def missing(point: Point, t: Floats, mubar: Floats, error: Floats) -> tuple[Floats, ...]:
            whole = point["mu_tau_tau"]
            share = 1 - mubar / whole
            error = np.hypot(error, point["mu_tau_tau_err"] * mubar / whole) / whole
            # Further on the share is lost in noise, which a logarithmic axis would blow up.
            clear = (share > error).cumprod().astype(bool)
            return t[clear], share[clear], error[clear]

        axes = sheet.panel(
            "The share of μ_ττ that a window of length t misses, which ends as 2 θ_ττ / t. The "
            "bands take the errors of the two fluctuations as independent, which overstates them "
            "for long windows. A curve ends where its band reaches zero.",
            log="xy",
        )
        sheet.curves(axes, shown, "mubar_tau_tau", rescale=missing)
        sheet.showing(shown, having)
        axes.set_ylabel(r"$1 - \bar\mu_{\tau\tau}(t)\,/\,\mu_{\tau\tau}$")
        for entry in shown:
            theta, window = float(entry.point["theta_tau_tau"]), entry.point["window"]
            late = window[(window > 4 * theta) & (window < 100 * theta)]
            marks.prediction(axes, late, 2 * theta / late, r"$2\theta_{\tau\tau}/t$", ":")
        theory = shown[0].static_theory
        if theory and len({entry.given["g_ext"] for entry in shown}) == 1:
            plateau = theory["G_eq"] * theory["mu_gamma_tau"] / theory["mu_tau_tau"]
            label = rf"$(1-\lambda)\,{words.G}_\mathrm{{eq}}/\mu_{{\tau\tau}}$"
            marks.level(axes, float(plateau), label, "-")
    times_against_eta(sheet, entries, "theta_tau_tau")
    return sheet


def _affine_start(entry: Entry) -> str:
    """The sampling-time modulus that starts from mu_A."""
    return "Gbar_gamma_tau" if entry.given["strain_moves"] else "Gbar_tau_tau"


def _lambda_sweep_with_fixed_strain(entries: Sequence[Entry]) -> list[Entry]:
    moving = [entry for entry in entries if entry.given["strain_moves"]]
    if len(entries) <= MOST_CURVES or not moving:
        return lambda_sweep(entries)
    shown = lambda_sweep(moving, MOST_CURVES - 1)
    frozen = [
        e for e in entries if e not in moving and temperature_of(e) == temperature_of(shown[0])
    ]
    # Within a window all frozen strains behave alike, so one stands for them.
    return shown + best_of_each(frozen, lambda entry: None)


def _beyond_the_pole(point: Point, t: Floats, G: Floats, error: Floats) -> tuple[Floats, ...]:
    before = np.flatnonzero(point["mu_A"] - point["mubar_tau_tau"] >= point.attributes["g_ext"])
    start = before[-1] + 1 if before.size else 0
    return t[start:], G[start:], error[start:]
