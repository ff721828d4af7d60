"""The mapped modulus and the elastic tensor of runs."""

import numpy as np
import pytest

import mpi_shear
from tests.support.bead_systems import beads, fcc_sites, gaussian_chains
from tests.support.model_networks import disordered
from tests.support.paths import REFERENCE
from tests.support.runs import assert_identical, simulate
from tests.support.statistics import agrees, assert_agrees

GROUND = REFERENCE["ground_state"]["plj256.data"]
AVERAGES = ("bulk_modulus", "shear_modulus", "young_modulus", "poisson_ratio")


def glass(folder, temperature, duration=60.0, timestep=0.01, **ensemble):
    return simulate(
        folder,
        name=f"{temperature}.h5",
        dynamics={"temperature": temperature, "timestep": timestep},
        ensemble={"gamma_ext": 0.0} | ensemble,
        run={"replicas": 16, "duration": duration},
    ).points[0]


def test_the_mapped_modulus_runs_straight_to_the_ground_states_as_it_cools(tmp_path):
    cold, colder = glass(tmp_path, 1e-3), glass(tmp_path, 1e-4)
    assert cold.attributes["G_eq_estimator"] == "G_mapped" and not cold.warnings
    assert (cold["G_eq"], cold["G_eq_err"]) == (cold["G_mapped"], cold["G_mapped_err"])
    assert cold["G_mapped_err"] < cold["G_tau_tau_err"] / 100
    at_zero = (10 * colder["G_mapped"] - cold["G_mapped"]) / 9
    error = np.hypot(10 * colder["G_mapped_err"], cold["G_mapped_err"]) / 9
    assert_agrees(at_zero, error, GROUND["G_eq"], units=16)
    assert error < 1e-5 * at_zero


def test_the_mapped_modulus_of_a_hot_network_is_the_plain_one(tmp_path):
    point = simulate(
        tmp_path,
        network=disordered(2, 5),
        dynamics={"temperature": 0.25, "timestep": 0.05},
        ensemble={"gamma_ext": 0.0},
        run={"replicas": 32, "duration": 1500.0},
    ).points[0]
    error = np.hypot(point["G_mapped_err"], point["G_tau_tau_err"])
    assert_agrees(point["G_mapped"], error, point["G_tau_tau"], units=32)
    # Only the plain estimator has ideal parts, and they must cancel.
    assert not agrees(point["G_mapped"], error, point["G_tau_tau"] - point["mu_A_ideal"], units=32)


def test_rounding_counts_in_the_error_where_it_outweighs_the_noise(tmp_path):
    point = glass(tmp_path, 1e-7)
    assert_agrees(point["G_mapped"], point["G_mapped_err"], GROUND["G_eq"], units=16)


@pytest.mark.slow
def test_a_time_step_whose_bias_would_show_draws_a_warning(tmp_path):
    job = {"dynamics": {"timestep": 0.4}, "run": {"replicas": 16, "duration": 5e4}}
    point = simulate(tmp_path, network=disordered(2, 5), **job).points[0]
    assert any("time step may shift G_mapped" in text for text in point.warnings)


def test_a_few_measurements_give_no_mapped_modulus_and_no_tensor(tmp_path):
    point = glass(tmp_path, 1e-3, duration=2.0, elastic_tensor=True)
    assert not {"G_mapped", "elastic_tensor"} & set(point)
    assert point.attributes["G_eq_estimator"] == "G_tau_tau"
    assert any("too few samples for the elastic tensor" in text for text in point.warnings)


def assert_meets_the_ground_state(folder, system, temperature, names, run):
    job = {
        "network": {"reference": "ground"},
        "dynamics": {"temperature": temperature},
        "ensemble": {"elastic_tensor": True},
        "run": run,
    }
    point = mpi_shear.run(job, folder / "out.h5", network=system).points[0]
    exact = mpi_shear.theory(job, network=system).points[0]
    for name in names:
        # The thermal shift is first order in T, and far smaller than a term in the stress.
        allowance = 1e-4 * abs(exact[name]).max()
        assert_agrees(point[name], point[f"{name}_err"], exact[name], units=16, allowance=allowance)
        assert point[f"{name}_err"].max() < 1e-3 * abs(exact[name]).max()


def test_the_tensor_of_a_cold_triclinic_network_is_its_ground_states(tmp_path):
    names = ("elastic_tensor", "G_mapped", *AVERAGES)
    assert_meets_the_ground_state(tmp_path, disordered(2, 5), 1e-6, names, run={"replicas": 16})


@pytest.mark.slow
def test_the_tensor_of_gaussian_chains_has_the_ideal_pressure_of_their_centres(tmp_path):
    """Inside a chain, the springs' stress and the beads' ideal pressure cancel at any strain."""
    chains = gaussian_chains(40, 3, side=4.0)
    point = simulate(
        tmp_path,
        network=chains,
        dynamics={"temperature": 1.0},
        ensemble={"elastic_tensor": True},
        run={"replicas": 16, "duration": 600.0},
    ).points[0]
    pressure, expected = 40 / chains.volume, np.zeros((6, 6))
    expected[:3, :3] = pressure
    tensor, error = point["elastic_tensor"], point["elastic_tensor_err"]
    assert_agrees(tensor, error, expected, units=16)
    assert_agrees(point["bulk_modulus"], point["bulk_modulus_err"], pressure, units=16)
    assert point["bulk_modulus_err"] < 0.05 * pressure
    assert "young_modulus" not in point and "G_mapped" not in point


def test_the_tensor_keeps_its_bits_through_a_resume_and_pools_in_a_merge(tmp_path):
    def run(name, duration, seed=1):
        sampling = {"replicas": 3, "equilibration": 5.0, "duration": duration, "seed": seed}
        return simulate(
            tmp_path, name=name, resume=True, ensemble={"elastic_tensor": True}, run=sampling
        ).points[0]

    run("parts.h5", 31.37)
    run("parts.h5", 50.0)
    one, other = run("whole.h5", 50.0), run("other.h5", 50.0, seed=2)
    assert_identical(tmp_path / "parts.h5", tmp_path / "whole.h5")
    both = mpi_shear.merge([tmp_path / "whole.h5", tmp_path / "other.h5"], tmp_path / "both.h5")
    for name in ("G_mapped", "elastic_tensor"):
        gap = both.points[0][name] - (one[name] + other[name]) / 2
        assert (abs(gap) < 0.3 * one[f"{name}_err"]).all()
        assert (abs(one[name] - other[name]) > 0.3 * one[f"{name}_err"]).any()


@pytest.mark.slow
def test_the_mapped_bulk_modulus_of_a_hot_network_is_the_plain_one(tmp_path):
    point = simulate(
        tmp_path,
        network=disordered(2, 5),
        dynamics={"temperature": 0.08, "timestep": 0.05},
        ensemble={"deformation": "volume", "elastic_tensor": True},
        run={"replicas": 32, "duration": 1500.0},
    ).points[0]
    error = np.hypot(point["K_mapped_err"], point["K_tau_tau_err"])
    assert_agrees(point["K_mapped"], error, point["K_tau_tau"], units=32)
    assert error < 0.08 / 10  # of the ideal pressure, which both must count
    assert point["elastic_tensor"][:2, :2].mean() == pytest.approx(point["K_mapped"], abs=3 * error)


@pytest.mark.slow
def test_cold_beads_meet_their_ground_state(tmp_path):
    """An alloy whose cut-off lies between two shells, so that no pair ever crosses it."""
    sizes, side = np.array([0.96, 1.03]), 4.7
    pair = [[[1, (a + b) / 2, 1.35] for b in sizes] for a in sizes]
    types = np.random.default_rng(1).integers(2, size=108)
    system = beads(fcc_sites(3, side), side * np.eye(3), pair=("lj/cut", pair), types=types)
    assert_meets_the_ground_state(
        tmp_path,
        system,
        1e-6,
        ("elastic_tensor", "G_mapped"),
        run={"replicas": 2, "duration": 100.0},
    )
