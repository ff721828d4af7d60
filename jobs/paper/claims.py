"""Print the measurements that bear on each of the paper's claims: claims.py FOLDER."""

import math
import sys
from pathlib import Path

import numpy as np
from measurements import Measured, Run, at, load, nearest, print_table, scalar

from mpi_shear import InputError, Point
from mpi_shear.checks.strain import LOWEST_ACCEPTANCE
from mpi_shear.report.summary import network_line
from mpi_shear.theory.harmonic import acceptance

SPEEDS = ("fastest", "fast", "ensembles", "slow", "slowest")
OTHERS = ("quenched", "step-strain", "driven", "creep", "rejections")
Runs = dict[str, Run]


def static_transform(runs: Runs) -> None:
    pairs = runs["ensembles"].pairs()
    moduli = ("G_gamma_gamma", "G_gamma_tau", "G_tau_tau")
    print_table(
        "eq_keystat",
        ["lambda", "mu_tt", "mu_A - lambda G_eq", "G_gg", "G_gt", "G_tt"],
        [
            [_lambda(point), scalar(point, "mu_tau_tau"), scalar(theory, "mu_tau_tau")]
            + [scalar(point, name) for name in moduli]
            for point, theory in pairs
        ],
    )
    lambdas = [_lambda(point) for point, _ in pairs]
    measured = [scalar(point, "mu_tau_tau") for point, _ in pairs]
    (slope, start), covariance = np.polyfit(
        lambdas, [m.value for m in measured], 1, w=[1 / m.error for m in measured], cov="unscaled"
    )
    slope_error, start_error = np.sqrt(covariance.diagonal())
    print(
        f"A straight line through mu_tt gives mu_A = {Measured(start, start_error)} and "
        f"G_eq = {Measured(-slope, slope_error)}.\n"
    )


def dynamic_transform(runs: Runs) -> None:
    modulus, times = runs["quenched"].predicted["G_eq"], _network_times(runs)
    ((step, exact),) = runs["step-strain"].pairs()
    rows: list[list[object]] = [
        [f"C_tt + lambda G_eq, lambda = {_lambda(point):g}"]
        + [at(point, "C_tau_tau", "time", t) + _lambda(point) * modulus for t in times]
        for point in runs["quenched"].points
    ]
    rows += [
        [label, *(at(point, "G", "time", t) for t in times)]
        for label, point in (("G(t) after a step", step), ("G(t) in theory", exact))
    ]
    print_table("eq_keydyna", ["", *(f"t = {t:g}" for t in times)], rows)


def acceptance_collapse(runs: Runs) -> None:
    rows = []
    for small, theory in _moving(runs["ensembles"]):
        same = [pair for pair in runs["rejections"].pairs() if _lambda(pair[0]) == _lambda(small)]
        if same:
            large = min(same, key=lambda pair: abs(math.log(pair[0].attributes["eta"] / 3)))
            rows += [_acceptance_row(small, theory), _acceptance_row(*large)]
    headings = ["lambda", "eta", "A", "predicted", "1 - A over its value for lambda -> 1"]
    print_table("fig_Aeta", headings, rows)


def _acceptance_row(point: Point, theory: Point) -> list[object]:
    accepted, eta = scalar(point, "acceptance"), point.attributes["eta"]
    ratio = (accepted * -1 + 1) / (1 - acceptance(eta))
    return [_lambda(point), eta, accepted, scalar(theory, "acceptance"), ratio]


def crossover_times(runs: Runs) -> None:
    network = runs["ensembles"].predicted
    strain_rows, cross_rows = [], []
    for point, theory in _moving(*(runs[name] for name in SPEEDS)):
        given, crossover = point.attributes, scalar(point, "T_gamma_gamma")
        free = 6 * given["timestep"] / given["eta"] ** 2
        state = [_lambda(point), given["strain_diffusion"]]
        slowed = scalar(point, "D_gamma_gamma") / given["strain_diffusion"]
        accepted = f"{float(point['acceptance']):.3f}"
        strain_rows.append([*state, given["eta"], accepted, crossover / free, slowed])
        # T_gt / T_gg, written so that the errors which the two times share cancel.
        ratio = scalar(point, "G_gamma_tau") * (
            scalar(point, "D_gamma_gamma") / scalar(point, "D_gamma_tau")
        )
        cross_time = scalar(theory, "T_gamma_tau")
        relaxation, expected = (scalar(p, "theta_gamma_tau") / cross_time for p in (point, theory))
        cross_rows.append([*state, ratio * network["mu_A"] / network["G_eq"], relaxation, expected])
    headings = ["lambda", "D", "eta", "A", "T_gg eta^2 / 6 dt", "D_gg / D"]
    print_table("eq_Tgg_FDL", headings, strain_rows)
    headings = ["lambda", "D", "(T_gt / T_gg) / (G_eq / mu_A)", "theta_gt / T_gt", "predicted"]
    print_table("eq_TgtTgg", headings, cross_rows)


def stress_displacement(runs: Runs) -> None:
    times, points = _network_times(runs), [*runs["quenched"].points]
    points += [point for name in ("slowest", "slow", "ensembles") for point in runs[name].points]
    shown = [p for p in points if not p.attributes["strain_moves"] or _lambda(p) in (-1.59, 0.5)]
    rows: list[list[object]] = [
        [_lambda(point), _speed(point), *(at(point, "g_tau_tau", "time", t) for t in times)]
        for point in shown
        if point.attributes["protocol"] == "quenched" or point.attributes["strain_moves"]
    ]
    exact = runs["quenched"].theory.points[-1]
    rows.append(["theory", "quenched", *(at(exact, "g_tau_tau", "time", t) for t in times)])
    print_table("eq_MSDscaling", ["lambda", "D", *(f"g_tt({t:g})" for t in times)], rows)


def sampling_time_moduli(runs: Runs) -> None:
    pairs, tau_A = runs["ensembles"].pairs(), runs["ensembles"].predicted["tau_A"]
    windows = nearest(pairs[0][0]["window"], tau_A * np.array([1, 2.5, 5, 15, 150]))
    rows = []
    for point, theory in pairs:
        name, symbol = "Gbar_tau_tau", "G_tt(t)"
        if point.attributes["strain_moves"]:
            name, symbol = "Gbar_gamma_tau", "G_gt(t)"
        shown = [(f"{symbol}, lambda = {_lambda(point):g}", point)]
        shown += [("the same in theory", theory)] if _lambda(point) in (0, 1) else []
        rows += [[label, *(at(p, name, "window", t) for t in windows)] for label, p in shown]
    print_table("eq_striking", ["", *(f"t = {t:g}" for t in windows)], rows)


def stress_relaxation_time(runs: Runs) -> None:
    rows = []
    for name in SPEEDS:
        for point, theory in runs[name].pairs():
            moves, exact = point.attributes["strain_moves"], scalar(theory, "theta_tau_tau")
            formula = Measured(math.nan)
            if moves:
                plateau = theory["G_eq"] * theory["mu_gamma_tau"] / theory["mu_tau_tau"]
                formula = scalar(theory, "T_gamma_gamma") * float(plateau)
                if theory["acceptance"] < LOWEST_ACCEPTANCE:
                    exact = Measured(math.nan)
            if _lambda(point) == 0.5 or name == "ensembles":
                measured = scalar(point, "theta_tau_tau")
                rows.append([_lambda(point), _speed(point), measured, exact, formula])
    rows.sort(key=lambda row: row[0])
    headings = ["lambda", "D", "theta_tt", "theory", "T_gg (1 - lambda) G_eq / mu_tt"]
    print_table("eq_thetaTT", headings, rows)


def creep(runs: Runs) -> None:
    rows = []
    for point, theory in runs["creep"].pairs():
        twins = [
            other
            for other, _ in _moving(*(runs[name] for name in SPEEDS))
            if "J" in other and _speed(other) == _speed(point)
        ]
        for t in nearest(point["time"], point.attributes["strain_time"] * np.array([0.1, 1, 4])):
            curves = [at(p, "J", "time", t) for p in (point, twins[0], theory)]
            rows.append([_speed(point), t, *curves])
    print_table("eq_Jt", ["D", "t", "J(t) after a step", "g_gg(t)", "theory"], rows)


def _network_times(runs: Runs) -> list[float]:
    """In the decay, near its undershoot, and on the plateau."""
    tau_A, time = runs["quenched"].predicted["tau_A"], runs["quenched"].points[0]["time"]
    return nearest(time, tau_A * np.array([1, 3, 40]))


def _moving(*runs: Run) -> list[tuple[Point, Point]]:
    pairs = [pair for run in runs for pair in run.pairs() if pair[0].attributes["strain_moves"]]
    return sorted(pairs, key=lambda pair: _lambda(pair[0]))


def _lambda(point: Point) -> float:
    return float(point.attributes["lambda"])


def _speed(point: Point) -> str:
    given = point.attributes
    return f"{given['strain_diffusion']:g}" if given["strain_moves"] else "quenched"


def main(folder: Path) -> None:
    runs = {name: load(folder, name) for name in SPEEDS + OTHERS}
    print(f"{network_line(dict(runs['ensembles'].result.network))}\n")
    static_transform(runs)
    dynamic_transform(runs)
    acceptance_collapse(runs)
    crossover_times(runs)
    stress_displacement(runs)
    sampling_time_moduli(runs)
    stress_relaxation_time(runs)
    creep(runs)
    print(f"The runs' warnings are at the top of {folder / 'figures' / 'index.html'}")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(f"error: {error}")
