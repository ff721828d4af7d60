"""Quenched and barostatted runs on plj256, against LAMMPS and the harmonic theory."""

import numpy as np
import pytest

from tests.support.paths import REFERENCE
from tests.support.runs import predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches, at

GROUND = REFERENCE["ground_state"]["plj256.data"]
MU_A, G_EQ = GROUND["mu_A"], GROUND["G_eq"]
# LAMMPS's values and the reference curves are for the file's box.
UNSTRAINED = {"gamma_ext": 0.0, "tau_ext": GROUND["tau_0"]}
# The theory is for T -> 0. At T = 0.001 the moduli differ from it by up to this much.
THERMAL = 3e-4 * MU_A
TIMES = [0.04, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 5.0]


def test_fixed_strain_meets_lammps(tmp_path):
    reference = REFERENCE["plj256_fixed_strain"]
    run = {"replicas": 32, "duration": 400.0}
    point = simulate(tmp_path, ensemble={"lambda": 1, **UNSTRAINED}, run=run).points[0]
    C, error = at(point, "C_tau_tau", reference["time"])
    assert_agrees(C, np.hypot(error, reference["C_tau_tau_err"]), reference["C_tau_tau"], units=32)
    assert_agrees(C, error, reference["C_tau_tau_harmonic"], units=32)
    assert not agrees(C, error, 1.05 * np.array(reference["C_tau_tau_harmonic"]), units=32)
    density = 256 / 16.616524116808044**2
    for name, expected in {
        "G_tau_tau": G_EQ,  # G_eq, which is mapped, resolves the shift from T = 0
        "tau_A": GROUND["tau_A"],
        "temperature": 1e-3,
        "mean_stress_ideal": 0.0,
    }.items():
        assert_agrees(point[name], point[f"{name}_err"], expected, units=32)
    # On the step, BAOAB's velocities fall short by (omega dt)^2 / 4, about 0.6%.
    for name in ("mu_A_ideal", "mu_tau_tau_ideal"):
        assert_agrees(point[name], point[f"{name}_err"], 1e-3 * density, units=32, allowance=1e-5)
    assert not point.warnings
    assert not {"mu_gamma_gamma", "G_gamma_gamma", "G_gamma_tau", "acceptance", "J"} & set(point)


@pytest.fixture(scope="module")
def barostatted(tmp_path_factory):
    job = {
        "dynamics": {"timestep": 0.005},
        "ensemble": {"g_ext": [0, 15], "strain_diffusion": 0.035, **UNSTRAINED},
        "run": {"protocol": "barostat", "replicas": 32, "duration": 250.0, "sample_interval": 0.01},
    }
    return simulate(tmp_path_factory.mktemp("barostat"), **job).points, predict(**job).points


@pytest.mark.parametrize(("index", "key"), [(0, "g_ext=0"), (1, "g_ext=15")])
def test_barostat_meets_the_reference_curves(barostatted, index, key):
    point, reference = barostatted[0][index], REFERENCE["plj256_barostat"]
    for name, expected in reference[key].items():
        found = (
            at(point, name, reference["time"])
            if name.startswith("C_")
            else (point[name], point[f"{name}_err"])
        )
        assert_agrees(*found, expected, units=32)
    other = reference["g_ext=15" if index == 0 else "g_ext=0"]
    assert not agrees(
        *at(point, "C_gamma_gamma", reference["time"]), other["C_gamma_gamma"], units=32
    )


def test_barostat_estimators_meet_the_theory(barostatted):
    for point, exact in zip(*barostatted, strict=True):
        for name in (
            "acceptance",
            "eta",
            "G_eq",
            "G_gamma_gamma",
            "G_gamma_tau",
            "theta_gamma_tau",
        ):
            assert_matches(point, exact, name)
        # The theory takes every move as accepted. Long moves are rejected more often than most.
        slowed = 1.5 * (1 - exact["acceptance"])
        for name in ("D_gamma_gamma", "D_gamma_tau", "D_tau_tau", "T_gamma_gamma", "T_gamma_tau"):
            assert_matches(point, exact, name, allowance=1.1 * slowed * exact[name])
        for name in ("mubar_gamma_gamma", "mubar_gamma_tau", "mubar_tau_tau", "Gbar_gamma_tau"):
            assert_matches(point, exact, name, allowance=1.1 * slowed * exact[name])
        assert_matches(point, exact, "strain_density", index=slice(10, 30))
        offsets = point["strain_in_bin"] - point["mean_strain"]
        inner = abs(offsets) < 2 * point.attributes["strain_spread"]
        assert_agrees(
            (point["stress_in_bin"] - point["mean_stress"])[inner],
            point["stress_in_bin_err"][inner],
            G_EQ * offsets[inner],
            units=32,
        )


def test_mubar_streamed_and_integrated_agree(barostatted):
    for point in barostatted[0]:
        for pair in ("gamma_gamma", "gamma_tau", "tau_tau"):
            name = f"mubar_{pair}"
            assert_agrees(point[name], point[f"{name}_err"], point[f"{name}_integrated"], units=32)


def test_each_point_has_just_the_estimators_that_it_defines(barostatted):
    (free, held), _ = barostatted
    assert {"J", "J_fit_time", "J_fit_modulus"} <= set(free) - set(held)
    assert {"G_tau_tau", "Gbar_tau_tau"} <= set(held) - set(free)
    assert all(np.isfinite(values).all() for point in (free, held) for values in point.values())


def test_a_barostat_leaves_only_the_frequencies_that_it_does_not_spoil(tmp_path, barostatted):
    job = {
        "ensemble": {"lambda": 0.5, "strain_diffusion": 2e-4},
        "run": {"protocol": "barostat", "replicas": 32, "duration": 100.0},
    }
    point, exact = simulate(tmp_path, **job).points[0], predict(**job).points[0]
    assert 20 < len(point["omega"]) < len(exact["omega"])
    expected = at(exact, "G_loss", point["omega"], "omega")[0]
    allowance = 0.02 * expected + 1e-4 * MU_A  # the bias at which a frequency is dropped
    assert_agrees(point["G_loss"], point["G_loss_err"], expected, units=32, allowance=allowance)
    assert not any(0.1 < omega < 10 for omega in barostatted[0][0].get("omega", ()))


def test_G_holds_with_the_barostat_on_for_as_long_as_is_stated(tmp_path):
    ensemble = {"lambda": 0.5, "strain_diffusion": 0.002}
    run = {"protocol": "barostat", "replicas": 32, "duration": 200.0}
    point = simulate(tmp_path, ensemble=ensemble, run=run).points[0]
    fixed = predict(run=run | {"protocol": "quenched"}).points[0]
    until = point.attributes["G_valid_until"]
    assert any(f"only up to t = {until:g}" in warning for warning in point.warnings)
    assert any("too short" in warning for warning in point.warnings)
    assert_matches(point, fixed, "G", index=point["time"] <= until, allowance=0.02 * MU_A)
    late = [20.48]  # where the theory has the barostat adding 10% of mu_A
    assert not agrees(
        *at(point, "G", late), at(fixed, "G", late)[0], units=32, allowance=0.02 * MU_A
    )


@pytest.mark.parametrize("kappa", [0.09, 0.3], ids=["one pass", "exact path"])
def test_a_fast_barostat_samples_the_right_ensemble(tmp_path, kappa):
    job = {
        "ensemble": {"lambda": 0.3, "kappa": kappa},
        "run": {"protocol": "barostat", "replicas": 16, "duration": 200.0},
    }
    point, exact = simulate(tmp_path, **job).points[0], predict(**job).points[0]
    for name in ("mu_gamma_gamma", "mu_gamma_tau", "mu_tau_tau", "G_gamma_tau", "acceptance"):
        assert_matches(point, exact, name)
    assert point["mu_gamma_gamma_err"] < 0.02 * point["mu_gamma_gamma"]
    assert any("too large" in warning for warning in exact.warnings)


def test_quenched_correlations_level_off_and_give_one_G(tmp_path):
    job = {
        "ensemble": {"lambda": [-1, 0, 0.5, 1], **UNSTRAINED},
        "run": {"replicas": 256, "duration": 20.0},
    }
    for point, exact in zip(simulate(tmp_path, **job).points, predict(**job).points, strict=True):
        plateau = (1 - point.attributes["lambda"]) * G_EQ
        assert_agrees(*at(point, "C_tau_tau", [10.0]), plateau, units=128)
        assert_agrees(
            *at(point, "G", TIMES), at(exact, "G", TIMES)[0], units=128, allowance=THERMAL
        )
        for name in ("mu_tau_tau", "tau_A"):
            assert_matches(point, exact, name)
        assert_matches(point, exact, "G_eq", allowance=THERMAL)
        if plateau:  # as it would be if each replica's own mean were subtracted
            assert not agrees(*at(point, "C_tau_tau", [10.0]), 0.0, units=128)
            assert_matches(point, exact, "mu_gamma_gamma")


@pytest.mark.parametrize("replicas", [1, 2, 5])
def test_few_replicas_get_errors_from_time_blocks(tmp_path, replicas):
    job = {
        "ensemble": {"lambda": [1, 0.5], **UNSTRAINED},
        "run": {"replicas": replicas, "duration": 300.0},
    }
    fixed, quenched = simulate(tmp_path, **job).points
    exact = predict(**job).points[0]
    for point in (fixed, quenched):
        assert point.attributes["errors_from"] == "time blocks"
        assert_agrees(*at(point, "G", TIMES), at(exact, "G", TIMES)[0], units=16)
        units = 16 if replicas < 3 else replicas
        assert_agrees(point["G_eq"], point["G_eq_err"], G_EQ, units=units, allowance=THERMAL)
    assert ("C_tau_tau" in quenched) == (replicas >= 3)
    assert any("hardly sample" in warning for warning in quenched.warnings)


def test_an_external_stress_shifts_the_mean_strain(tmp_path):
    ensemble = {"g_ext": 10, "tau_ext": 0.1, "gamma_ext": 0.001, "kappa": 0.05}
    run = {"protocol": "barostat", "replicas": 16, "duration": 100.0}
    point = simulate(tmp_path, ensemble=ensemble, run=run).points[0]
    balance = 0.1 - 10 * (point["mean_strain"] - 0.001)
    assert_agrees(
        point["mean_stress"],
        point["mean_stress_err"] + 10 * point["mean_strain_err"],
        balance,
        units=16,
    )
    linear = (0.1 - GROUND["tau_0"] + 10 * 0.001) / (G_EQ + 10)
    assert point["mean_strain"] == pytest.approx(linear, rel=0.03)
