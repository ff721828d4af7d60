"""A list of temperatures."""

import tomllib

import pytest

from mpi_shear import InputError, load
from mpi_shear.commands.merge import merge_files
from mpi_shear.storage.results import read_study
from tests.support.bead_systems import gaussian_chains
from tests.support.harness import at_step, request_stop
from tests.support.model_networks import disordered
from tests.support.runs import assert_identical, predict, simulate
from tests.support.statistics import assert_agrees

SMALL = disordered(2, 4)
SHORT = {"replicas": 8, "equilibration": 1.0, "duration": 2.0}


def test_temperature_is_outermost_and_each_point_is_that_of_its_own_job():
    job = {"network": SMALL, "ensemble": {"lambda": [0, 0.5], "gamma_ext": 0.0}}
    job["run"] = {"protocol": "quenched", "duration": 1}
    swept = predict(dynamics={"temperature": [2e-3, 1e-3]}, **job).points
    alone = [p for T in (2e-3, 1e-3) for p in predict(dynamics={"temperature": T}, **job).points]
    assert [point.attributes for point in swept] == [point.attributes for point in alone]


def test_the_coldest_point_sets_the_precision_and_the_hottest_the_reference():
    cold, hot = (predict(network=SMALL, dynamics={"temperature": [1e-3, T]}) for T in (1e-13, 30.0))
    assert tomllib.loads(cold.job)["dynamics"]["precision"] == "double"
    assert any("too warm for its ground state" in text for text in hot.notes)


@pytest.mark.slow
def test_each_temperature_has_a_pilot_and_its_own_pressure(tmp_path):
    """Each free chain is one particle of an ideal gas."""
    network, temperatures = gaussian_chains(8, 4), [0.5, 4.0]
    run = {"replicas": 16, "duration": 100.0}
    result = simulate(tmp_path, network=network, dynamics={"temperature": temperatures}, run=run)
    study = read_study(tmp_path / "out.h5")
    for T, point, state in zip(temperatures, result.points, study.references, strict=True):
        assert point.attributes["beta_volume"] == pytest.approx(network.volume / T)
        assert state.least_modulus == pytest.approx(32 * T / network.volume)
        assert_agrees(point["mean_pressure"], point["mean_pressure_err"], 8 * T / 512, units=16)
        timestep = point.attributes["timestep"]
        assert timestep * state.omega_max <= state.phase_per_step


@pytest.mark.slow
def test_a_sweep_resumes_and_merges(tmp_path):
    job = {"dynamics": {"temperature": [1e-3, 2e-3]}, "ensemble": {"lambda": [0.5, 1]}}
    job["network"] = SMALL
    simulate(tmp_path, name="straight.h5", run=SHORT, **job)
    with at_step(20, request_stop, point=2):
        assert not simulate(tmp_path, run=SHORT, **job).complete
    with pytest.raises(InputError, match=r"differ in dynamics\.temperature"):
        simulate(tmp_path, run=SHORT, resume=True, **job | {"dynamics": {"temperature": 1e-3}})
    simulate(tmp_path, run=SHORT, resume=True, **job)
    assert_identical(tmp_path / "straight.h5", tmp_path / "out.h5")

    simulate(tmp_path, name="other.h5", run=SHORT | {"seed": 2}, **job)
    merge_files([tmp_path / "out.h5", tmp_path / "other.h5"], tmp_path / "both.h5")
    given = [point.attributes for point in load(tmp_path / "both.h5").points]
    assert [(a["temperature"], a["replicas"]) for a in given[::2]] == [(1e-3, 16), (2e-3, 16)]
