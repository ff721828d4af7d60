"""G(t) as C_tau_tau plus a G_eq from elsewhere: liquids, and protocol "combined"."""

import numpy as np
import pytest

from mpi_shear import Network, load
from mpi_shear.commands.merge import merge_files
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.job import parse_job
from tests.support.bead_systems import chains, gaussian_chains
from tests.support.harness import at_step, request_stop
from tests.support.model_networks import disordered
from tests.support.rouse import mode_sum, rouse_curve
from tests.support.runs import assert_identical, predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches

HOT = {"temperature": 1.0}
SMALL = disordered(2, 4)
CURVES = ("G", "G_storage", "G_loss")
SHORT = {"protocol": "combined", "replicas": 8, "equilibration": 1.0, "duration": 3.0}


@pytest.mark.slow
def test_combined_meets_the_harmonic_theory(tmp_path):
    job = {
        "dynamics": {"temperature": 1e-5},
        "ensemble": {"gamma_ext": 0.002},  # where the stress is not the job's tau_ext of 0
        "run": {"protocol": "combined", "replicas": 16, "duration": 200.0},
    }
    (whole, leg), (exact, exact_leg) = simulate(tmp_path, **job).points, predict(**job).points
    plain = predict(**job | {"run": {"replicas": 16, "duration": 200.0}}).points[0]
    assert not whole.warnings and not exact.warnings
    for name in (*CURVES, "G_eq"):
        np.testing.assert_allclose(exact[name], plain[name], rtol=1e-9)
    assert not {*CURVES} & {*leg, *exact_leg}

    assert_matches(whole, exact, "G_eq")
    assert_matches(whole, exact, "G", index=slice(None, None, 8))
    shared = np.isin(exact["omega"], whole["omega"])
    for name in CURVES[1:]:  # the transform's own bias is up to 0.3% of mu_A
        values, allowed = (whole[name], whole[f"{name}_err"]), 0.003 * exact["mu_A"]
        assert_agrees(*values, exact[name][shared], units=16, allowance=allowed)
    assert not agrees(whole["C_tau_tau"], whole["G_err"], exact["G"], units=16)
    assert_agrees(leg["mean_strain"], leg["mean_strain_err"], 0.002, units=16)
    assert_agrees(leg["G_gamma_tau"], leg["G_gamma_tau_err"], exact["G_eq"], units=16)
    assert whole.attributes["G_eq_estimator"] == "G_mapped"  # so cold a solid has a better one
    np.testing.assert_array_equal(whole["G"], whole["C_tau_tau"] + whole["G_mapped"])
    np.testing.assert_allclose(whole["G_err"], np.hypot(whole["C_tau_tau_err"], whole["G_eq_err"]))


@pytest.mark.slow
def test_combined_finds_the_modulus_of_gaussian_chains_that_wind_round_the_box(tmp_path):
    """Such a ring is a spring of K / length between images, so V G_eq = count K L^2 / length."""
    count, length, side, stiffness = 8, 12, 4.0, 3.0
    springs = np.concatenate([chains(count, length), chains(count, length, length)[:, [-1, 0]]])
    images = np.zeros((len(springs), 3))
    images[-count:, 1] = 1
    positions = np.zeros((count * length, 3))
    positions[:, 1] = np.tile(np.arange(length) * side / length, count)
    network = Network.from_arrays(
        positions=positions,
        box=[side] * 3,
        springs=springs,
        stiffness=stiffness,
        rest_length=0.0,
        images=images,
    )
    result = simulate(
        tmp_path, network=network, dynamics=HOT, run={"protocol": "combined", "replicas": 32}
    )
    whole, modulus = result.points[0], count * stiffness / length / side
    assert not result.warnings and not whole.warnings
    assert_agrees(whole["G_eq"], whole["G_eq_err"], modulus, units=32)
    assert not agrees(whole["G_eq"], whole["G_eq_err"], 1.2 * modulus, units=32)
    time = whole["time"][early := whole["time"] < 15]
    squares = 4 * stiffness * np.sin(np.pi * np.arange(length) / length) ** 2
    exact = modulus + count / side**3 * mode_sum(time, squares)
    assert_agrees(whole["G"][early], whole["G_err"][early], exact, units=32)


@pytest.mark.slow
def test_the_leg_of_a_soft_solid_gets_the_stress_of_a_longer_pilot(monkeypatch):
    """Free chains bear no stress, so what the leg imposes is all error."""

    def imposed():
        job = parse_job({"dynamics": HOT, "run": {"protocol": "combined"}}, "job")
        systems = [gaussian_chains(count, 4) for count in range(4, 10)]
        legs = [prepare(Request(job, "job", system)).points[1] for system in systems]
        return np.array([leg.external_stress for leg in legs])

    monkeypatch.setattr("mpi_shear.planning.stints._STINT_STEPS", (2048, 2048))
    monkeypatch.setattr("mpi_shear.planning.pilot._CENTRING", 100)
    long = imposed()
    monkeypatch.setattr("mpi_shear.planning.pilot._CENTRING", 1)
    # The ratio of the two is about 10, and by Fisher's F under 2 once in a thousand.
    assert np.linalg.norm(imposed()) > 2 * np.linalg.norm(long)


@pytest.mark.slow
def test_a_stopped_combined_run_withholds_G_and_then_resumes_and_merges(tmp_path):
    simulate(tmp_path, name="straight.h5", run=SHORT)
    with at_step(300, request_stop):
        early = simulate(tmp_path, run=SHORT).points[0]
    assert "C_tau_tau" in early and not {*CURVES, "G_eq"} & {*early}
    assert any("too few samples so far for G_eq" in text for text in early.warnings)
    simulate(tmp_path, run=SHORT, resume=True)
    assert_identical(tmp_path / "straight.h5", tmp_path / "out.h5")

    simulate(tmp_path, name="other.h5", run=SHORT | {"seed": 2})
    merge_files([tmp_path / "out.h5", tmp_path / "other.h5"], tmp_path / "both.h5")
    whole, leg = load(tmp_path / "both.h5").points
    assert leg.attributes["replicas"] == 16
    np.testing.assert_array_equal(whole["G"], whole["C_tau_tau"] + leg["G_eq"])
    assert sum("the run is too short" in text for text in whole.warnings) == 1


@pytest.mark.slow
def test_a_liquid_has_no_plateau(tmp_path):
    network, run = gaussian_chains(16, 4), {"replicas": 16, "duration": 100.0}
    (point,) = simulate(
        tmp_path, network=network, dynamics=HOT, ensemble={"liquid": True}, run=run
    ).points
    assert not point.warnings
    assert (point["G_eq"], point["G_eq_err"]) == (0, 0)
    assert "liquid" in point.attributes["G_eq_estimator"]
    np.testing.assert_array_equal(point["G"], point["C_tau_tau"])
    time = point["time"][early := point["time"] < 10]
    exact = rouse_curve(time, 16, 4, network.volume)
    assert_agrees(point["G"][early], point["G_err"][early], exact, units=16)


@pytest.mark.parametrize(
    "protocol", ["quenched", pytest.param("step_strain", marks=pytest.mark.slow)]
)
def test_a_solid_that_is_called_a_liquid_is_warned_of(tmp_path, protocol):
    run = {"protocol": protocol, "replicas": 8, "equilibration": 10.0, "duration": 60.0}
    (point,) = simulate(tmp_path, ensemble={"liquid": True}, run=run).points
    assert any("takes G_eq as 0, but the data give" in text for text in point.warnings)


@pytest.mark.parametrize(
    ("ensemble", "run"),
    [({"lambda": 0.0}, {}), ({}, {"protocol": "oscillatory", "omega": [5.0]})],
    ids=["free strain", "oscillatory"],
)
def test_where_the_data_cannot_tell_a_solid_the_reference_state_does(tmp_path, ensemble, run):
    run = run | {"replicas": 4, "equilibration": 2.0, "duration": 10.0}
    (point,) = simulate(tmp_path, ensemble=ensemble | {"liquid": True}, run=run).points
    assert any("the reference state has G_eq = 15.1" in text for text in point.warnings)


def test_the_theory_has_the_viscosity_of_its_loss_modulus():
    ensemble = {"lambda": [1, 0.5], "gamma_ext": 0.0}
    fixed, held = predict(network=SMALL, ensemble=ensemble, run={"duration": 2}).points
    (slow,) = predict(
        network=SMALL, ensemble={"gamma_ext": 0.0}, run={"protocol": "oscillatory", "omega": 1e-4}
    ).points
    assert fixed["viscosity"] == pytest.approx(slow["G_loss"][0] / 1e-4, rel=1e-5)
    assert fixed["G_mapped"] == fixed["G_eq"]
    assert "viscosity" not in held and "G_mapped" not in held


def test_a_tensor_is_that_of_the_files_box_unless_a_stress_is_given():
    def strain(**keys):
        job = parse_job({"ensemble": {"elastic_tensor": True, **keys}}, "")
        return prepare(Request(job, "", SMALL), exact=True).points[0].expected_strain

    assert strain() == 0 != strain(tau_ext=0.0)


def test_pooled_planes_go_with_a_leg_in_one():
    job = {"network": disordered(3, 4), "ensemble": {"pool_planes": True, "gamma_ext": 0.0}}
    whole, leg = predict(run={"protocol": "combined", "duration": 2}, **job).points
    assert (whole.attributes["channels"], leg.attributes["channels"]) == (3, 1)
    assert whole["G_eq"] == whole["G_eq_by_channel"][0]
    assert any("xy alone" in text for text in whole.notes)
