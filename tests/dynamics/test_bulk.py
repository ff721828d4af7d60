"""Jobs that deform the volume, against the harmonic theory, the ideal gas and P(V)."""

import tomllib
import warnings
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import mpi_shear
from mpi_shear import InputError, ground_state, stress_strain
from mpi_shear.estimators.equilibrium import _best_modulus
from mpi_shear.planning import stints, thermal
from mpi_shear.protocols.quenched import Quenched
from mpi_shear.study import StatePoint
from tests.support.bead_systems import beads, gaussian_chains, grid
from tests.support.harness import at_step, request_stop
from tests.support.model_networks import disordered, lattice
from tests.support.runs import assert_identical, predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches

slow = pytest.mark.slow
VOLUME, HOT = {"deformation": "volume"}, {"temperature": 1.0}
NETWORK = disordered(2, 4)


@pytest.fixture(autouse=True)
def _short_pilots(monkeypatch):
    monkeypatch.setattr(stints, "_STINT_STEPS", (2048, 8192))


def assert_near(point, name, expected, *, allowance=0.0):
    units = min(point.attributes["replicas"], 128)
    assert_agrees(point[name], point[f"{name}_err"], expected, units=units, allowance=allowance)


@pytest.mark.parametrize(
    "keys",
    [
        {"gamma_ext": 0.02},
        pytest.param({"pressure": -0.1}, marks=slow),
        pytest.param({"pressure": -0.3, "gamma_ext": -0.03}, marks=slow),
    ],
)
def test_each_point_is_at_the_volume_where_its_pressure_meets_the_field(keys):
    ensemble = VOLUME | keys | {"lambda": [0, 0.5, 1]}
    result = predict(
        network=NETWORK, ensemble=ensemble, dynamics={"timestep": 0.1}, run={"duration": 1}
    )
    ground, h = ground_state(NETWORK, plane="volume"), 1e-5
    assert result.network["K_eq"] == ground.G_eq and "G_eq" not in result.network
    for point in result.points:
        assert not any(name.startswith("G") for name in point)
        given, strain = point.attributes, point["mean_volume"] / NETWORK.volume - 1
        below, stress, above = stress_strain(ground, [strain - h, strain, strain + h])[1]
        modulus = (1 + strain) * (above - below) / (2 * h)
        assert point["K_eq"] == pytest.approx(modulus, rel=1e-4)
        assert given["beta_volume"] == pytest.approx(point["mean_volume"] / 1e-3)
        assert point.get("mean_strain", strain) == pytest.approx(strain, abs=1e-12)
        spring = given.get("g_ext", np.inf)
        assert 1 - modulus / (modulus + spring) == pytest.approx(given["lambda"], abs=1e-4)
        if "pressure" not in keys or ("gamma_ext" in keys and spring == np.inf):
            assert strain == pytest.approx(keys.get("gamma_ext", 0.0), abs=1e-12)
        else:
            pull = spring * (strain - keys["gamma_ext"]) / (1 + strain) if len(keys) > 1 else 0.0
            assert stress == pytest.approx(-keys["pressure"] - pull, abs=1e-7)


def test_messages_speak_of_K():
    with pytest.raises(InputError, match="K_ext must exceed -K_eq"):
        predict(network=NETWORK, ensemble=VOLUME | {"g_ext": -100})
    run = {"protocol": "barostat", "duration": 2}
    (point,) = predict(network=NETWORK, ensemble=VOLUME, run=run).points
    assert any("K(t) holds only" in text for text in point.warnings)


@slow
def test_a_cold_network_meets_its_theory_at_every_lambda(tmp_path):
    job = {
        "network": NETWORK,
        "dynamics": {"temperature": 1e-5},
        "ensemble": VOLUME | {"lambda": [0, 0.5, 1], "pressure": 0.0},
        "run": {"replicas": 256, "duration": 30.0},
    }
    for point, exact in zip(simulate(tmp_path, **job).points, predict(**job).points, strict=True):
        # The thermal expansion, which the theory lacks, changes the moduli by less than this.
        allowed = 1e-4 * exact["mu_A"]
        assert_matches(point, exact, "K", index=slice(None, None, 8), allowance=allowed)
        assert_near(point, "mu_tau_tau", exact["mu_A"] - point.attributes["lambda"] * exact["K_eq"])
        assert_near(point, "K_eq", exact["K_eq"], allowance=allowed)
        assert point.attributes["G_eq_estimator"] in point
        other = exact["mu_A"] - (point.attributes["lambda"] + 0.5) * exact["K_eq"]
        assert not agrees(point["mu_tau_tau"], point["mu_tau_tau_err"], other, units=128)


@slow
@pytest.mark.parametrize(
    ("run", "names"),
    [
        ({"protocol": "step_strain", "duration": 20.0}, ["K"]),
        ({"protocol": "creep", "duration": 60.0}, ["J"]),
        ({"protocol": "oscillatory", "omega": [0.5, 2.0]}, ["K_storage", "K_loss"]),
        ({"protocol": "combined", "duration": 200.0}, ["K", "K_eq"]),
    ],
)
def test_each_protocol_meets_the_theory(tmp_path, run, names):
    job = {
        "network": NETWORK,
        "dynamics": {"temperature": 1e-6, "timestep": 0.01},
        "ensemble": VOLUME | {"gamma_ext": 0.03},
        "run": {"replicas": 16} | run,
    }
    point, exact = simulate(tmp_path, **job).points[0], predict(**job).points[0]
    for name in names:
        # The time step's error, and in creep the moves that are rejected.
        allowed = (0.01 if name == "J" else 3e-4) * np.max(exact[name])
        index = slice(30 if name == "J" else 0, None, 8) if exact[name].size > 2 else ...
        assert_matches(point, exact, name, index=index, allowance=allowed)


@slow
def test_the_default_pressure_has_its_thermal_part_so_the_volume_stays(tmp_path):
    network = lattice(np.array([[1, 0], [0.5, 0.75**0.5]]), 12)  # with no pressure at T = 0
    job = {"network": network, "dynamics": {"temperature": 0.004}}
    job["run"] = {"protocol": "barostat", "replicas": 16, "duration": 1000.0}
    (own,) = simulate(tmp_path, ensemble=VOLUME, **job).points
    (free,) = simulate(tmp_path, name="0.h5", ensemble=VOLUME | {"pressure": 0}, **job).points
    allowed = 0.1 * own.attributes["strain_spread"] * network.volume  # for the pilot's own error
    assert_near(own, "mean_volume", network.volume, allowance=allowed)
    volume = free["mean_volume"], free["mean_volume_err"]
    assert not agrees(*volume, network.volume, units=16, allowance=allowed)
    assert_near(free, "mean_volume", 0.004 * free.attributes["beta_volume"], allowance=allowed)


@slow
def test_an_ideal_gas_has_its_pressure_for_a_modulus(tmp_path):
    """Each free chain is one particle, so P V = (count + 1) kT under a piston."""
    count, pressure = 32, 0.5
    job = {"network": gaussian_chains(count, 2), "dynamics": HOT}
    job["ensemble"] = VOLUME | {"lambda": [0, 1], "pressure": pressure}
    run = {"protocol": "barostat", "replicas": 32, "duration": 1000.0}
    result = simulate(tmp_path, run=run, **job)
    free, fixed = result.points
    assert not any("solid" in text for text in result.notes)
    assert_near(free, "mean_volume", (count + 1) / pressure)
    assert free["mean_strain"] == pytest.approx(free["mean_volume"] / 512 - 1)
    for name in ("K_eq", "K_gamma_gamma"):
        assert_near(free, name, pressure)
    assert fixed["mean_volume"] == pytest.approx(count / pressure, rel=0.06)
    assert_near(fixed, "K_eq", count / fixed["mean_volume"])


@slow
def test_moduli_are_those_at_the_mean_volume_wherever_the_pilot_ended(tmp_path):
    def astray(system, pilot, piston, warnings):
        return system.sheared(-0.8, "volume")

    job = {"network": gaussian_chains(32, 2), "dynamics": HOT}
    job["ensemble"] = VOLUME | {"pressure": 0.5}
    run = {"protocol": "barostat", "replicas": 32, "duration": 1000.0}
    with mock.patch.object(thermal, "under_piston", astray):
        (point,) = simulate(tmp_path, run=run, **job).points
    assert point["mean_volume"] < 0.7 * point.attributes["beta_volume"]
    assert any("the mean volume is -3" in text for text in point.notes)
    expected = {"K_eq": 0.5, "K_gamma_gamma": 0.5, "mu_gamma_gamma": 2.0, "mu_gamma_tau": 1.0}
    for name, value in (expected | {"mean_volume": 66.0}).items():
        assert_near(point, name, value)


@slow
def test_a_gas_without_pressure_is_refused(tmp_path):
    job = {"network": gaussian_chains(32, 2), "dynamics": HOT}
    with pytest.raises(InputError, match="pressure = 0 the volume grows more than 1000 times"):
        simulate(tmp_path, ensemble=VOLUME | {"pressure": 0.0}, **job)


@slow
def test_a_sweep_under_pressure_resumes_and_its_resolved_job_is_the_same(tmp_path):
    job = {
        "dynamics": {"temperature": [1e-4, 1e-3]},
        "ensemble": VOLUME | {"lambda": [0.5, 1], "pressure": -0.2},
        "run": {"replicas": 2, "equilibration": 2.0, "duration": 4.0},
    }
    with at_step(30, request_stop, point=2):
        simulate(tmp_path, network=NETWORK, **job)
    result = simulate(tmp_path, network=NETWORK, resume=True, **job)
    assert result.points[1]["mean_volume"] != result.points[3]["mean_volume"]
    resolved = tomllib.loads(result.job)
    del resolved["network"]
    simulate(tmp_path, name="again.h5", network=NETWORK, **resolved)
    assert_identical(tmp_path / "out.h5", tmp_path / "again.h5")


@slow
def test_the_lennard_jones_liquid_has_one_bulk_modulus(tmp_path):
    side = (216 / 0.75) ** (1 / 3)
    liquid = beads(grid(6, 3) * side / 6, side * np.eye(3), pair=("lj/cut", [1, 1, 2.5]))
    job = {"network": liquid, "dynamics": {"temperature": 1.2, "friction": 8.0}}

    def points(keys, duration):
        run = {"protocol": "barostat", "replicas": 8, "equilibration": 4.0, "duration": duration}
        return simulate(tmp_path, name=f"{keys}.h5", ensemble=VOLUME | keys, run=run, **job).points

    step = 0.04
    free, fixed = points({"lambda": [0, 1], "kappa": 0.19}, 50.0)
    (dense,), (thin,) = (points({"lambda": 1, "gamma_ext": g}, 10.0) for g in (-step, step))
    slope = (thin["mean_stress"] - dense["mean_stress"]) / (2 * step)
    error = np.hypot(thin["mean_stress_err"], dense["mean_stress_err"]) / (2 * step)
    for point in (free, fixed):
        both = np.hypot(point["K_eq_err"], error)
        assert_agrees(point["K_eq"], both, slope, units=8)
        assert not agrees(point["mu_A"], both, slope, units=8)


@pytest.mark.slow
def test_a_gas_from_lammps_files_has_its_pressure_as_its_modulus(tmp_path):
    sites = np.random.default_rng(1).uniform(0, 10, (100, 3))
    atoms = "".join("{} 1 {} {} {}\n".format(i + 1, *site) for i, site in enumerate(sites))
    box = "".join(f"0 10 {axis}lo {axis}hi\n" for axis in "xyz")
    data, script = tmp_path / "gas.data", tmp_path / "gas.in"
    data.write_text(f"gas\n\n100 atoms\n1 atom types\n{box}\nAtoms # atomic\n\n{atoms}")
    script.write_text("units lj\nmass 1 1\npair_style zero 2.0\npair_coeff * *\n")
    job = {
        "network": {"file": str(data), "force_field": str(script)},
        "dynamics": {"temperature": 1.0},
        "ensemble": {"deformation": "volume", "lambda": [0.0, 1.0]},
        "run": {"protocol": "barostat", "replicas": 16, "duration": 400.0},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        mpi_shear.run(job, tmp_path / "gas.h5")
    assert mpi_shear.read_network(tmp_path / "gas.h5").nodes == 100
    for point in mpi_shear.load(tmp_path / "gas.h5").points:
        assert_agrees(point["K_eq"], point["K_eq_err"], point["mean_pressure"], units=16)
        assert point["K_eq_err"] < 0.1 * point["K_eq"]


def test_a_modulus_that_is_lost_in_the_noise_of_the_stress_comes_from_the_strain():
    point = StatePoint(Quenched(), 1.0, 1.0, strain_varies=True, lambda_=0.5, g_ext=0.14)
    values = {"mu_A": 74.0, "mu_tau_tau": 72.9, "G_tau_tau": -0.16, "G_gamma_tau": 0.15}
    errors = {"mu_A": 0.1, "mu_tau_tau": 0.8, "G_tau_tau": 0.017, "G_gamma_tau": 0.3}
    found = values | {f"{name}_err": error for name, error in errors.items()}
    assert _best_modulus(point, found, frozen=True) == "G_gamma_tau"
    assert _best_modulus(replace(point, g_ext=15.0), found, frozen=True) == "G_tau_tau"
