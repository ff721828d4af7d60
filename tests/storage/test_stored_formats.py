"""Files that earlier releases wrote must open whole. Never write these fixtures again."""

import re
import shutil
import tomllib

import numpy as np
import pytest

import mpi_shear
from mpi_shear.commands.merge import merge_files
from tests.support.bead_systems import short_melt
from tests.support.harness import at_step, request_stop
from tests.support.in_process import succeed
from tests.support.paths import DATA
from tests.support.runs import datasets, simulate

SERIES = "points/0/replicas/series"


@pytest.fixture(params=sorted(DATA.glob("format_*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_networks_open(stored):
    networks = [
        mpi_shear.read_network(stored / name) for name in ("network.npz", "network.h5", "run.h5")
    ]
    assert len({network.fingerprint() for network in networks}) == 1
    expected = mpi_shear.load(stored / "run.h5").network["G_eq"]
    assert mpi_shear.ground_state(networks[0]).G_eq == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", ["run.h5", "step_strain.h5", "analyze.h5"])
def test_results_open_and_their_raw_sums_give_their_estimates(stored, name):
    (point,) = mpi_shear.load(stored / name).points
    in_file = {
        key.removeprefix("points/0/")
        for key in datasets(stored / name)
        if key.count("/") == 2 and key.startswith("points")
    }
    assert set(point) == in_file
    merge_files([stored / name], stored / "again.h5")
    (again,) = mpi_shear.load(stored / "again.h5").points
    for quantity in ("time", "G", "G_err"):
        np.testing.assert_allclose(again[quantity], point[quantity], rtol=1e-8, atol=1e-14)


def resumed(stored, name, job):
    network = mpi_shear.read_network(stored / "network.npz")
    return simulate(stored, name=name, network=network, resume=True, **job)


def test_a_finished_run_is_extended_in_its_own_ensemble(stored):
    job = tomllib.loads((stored / "job.toml").read_text())
    job["run"]["duration"] *= 2
    (before,), series = (
        mpi_shear.load(stored / "run.h5").points,
        datasets(stored / "run.h5")[SERIES],
    )
    (after,) = resumed(stored, "run.h5", job).points
    for name in ("g_ext", "expected_strain", "kappa"):
        assert after.attributes[name] == before.attributes[name]
    longer = datasets(stored / "run.h5")[SERIES]
    assert longer.shape[2] == 2 * series.shape[2] - 1
    np.testing.assert_array_equal(longer[:, :, : series.shape[2]], series)


@pytest.mark.parametrize("times", [1, 2], ids=["at once", "stopped again"])
def test_a_stopped_run_ends_as_the_release_that_began_it_would_have_ended_it(stored, times):
    job = tomllib.loads((stored / "stopped.toml").read_text())
    assert not mpi_shear.load(stored / "stopped.h5").complete
    if times == 2:
        with at_step(230, request_stop, point=1):
            assert not resumed(stored, "stopped.h5", job).complete
    assert resumed(stored, "stopped.h5", job).complete
    found = datasets(stored / "stopped.h5")
    for index, expected in enumerate(np.load(stored / "stopped_series.npy")):
        # The fixture's machine may have rounded differently.
        tolerance = 0.01 * expected[..., 1].std()
        np.testing.assert_allclose(
            found[f"points/{index}/replicas/series"], expected, atol=tolerance
        )


def test_runs_of_version_0_1_merge_with_new_ones_only_in_the_same_ensemble(tmp_path):
    old, job = (
        DATA / "format_1" / "run.h5",
        tomllib.loads((DATA / "format_1" / "job.toml").read_text()),
    )
    network, settled = mpi_shear.read_network(old), tomllib.loads(mpi_shear.load(old).job)
    simulate(tmp_path, network=network, **job | {"run": job["run"] | {"seed": 2}})
    with pytest.raises(mpi_shear.InputError, match="gamma_ext"):
        merge_files([old, tmp_path / "out.h5"], tmp_path / "both.h5")
    settled["run"]["seed"] = 2
    del settled["network"]
    simulate(tmp_path, name="same_keys.h5", network=network, **settled)
    with pytest.raises(mpi_shear.InputError, match=r"G_ext of lambda = 0\.5") as refusal:
        merge_files([old, tmp_path / "same_keys.h5"], tmp_path / "both.h5")
    settled["ensemble"]["g_eq"] = float(re.search(r"g_eq = (\S+)", str(refusal.value))[1])
    simulate(tmp_path, name="same_spring.h5", network=network, **settled)
    merge_files([old, tmp_path / "same_spring.h5"], tmp_path / "both.h5")
    assert mpi_shear.load(tmp_path / "both.h5").points[0].attributes["replicas"] == 16


def test_the_paths_of_a_sweep_give_their_estimates_again(tmp_path):
    merge_files([old := DATA / "format_2" / "tensor.h5"], tmp_path / "again.h5")
    points = [mpi_shear.load(path).points for path in (old, tmp_path / "again.h5")]
    assert [point.attributes["temperature"] for point in points[0]] == [1e-4, 2e-4]
    for point, again in zip(*points, strict=True):
        for name in ("K_eq", "K_mapped_err", "elastic_tensor", "mean_volume"):
            np.testing.assert_allclose(again[name], point[name], rtol=1e-7)


def test_a_run_of_beads_goes_on_from_its_stored_state(tmp_path):
    stored = shutil.copytree(DATA / "format_2", tmp_path / "stored")
    (before,) = mpi_shear.load(stored / "beads.h5").points
    (after,) = simulate(
        stored,
        name="beads.h5",
        network=short_melt(),
        resume=True,
        dynamics={"temperature": 1.0},
        ensemble={"liquid": True},
        run={"replicas": 1, "equilibration": 1.0, "duration": 1.0},
    ).points
    assert after.attributes["duration"] == pytest.approx(2 * before.attributes["duration"])
    # A state that was read wrongly would not keep the energy, which hardly fluctuates.
    assert after["mean_energy"] == pytest.approx(before["mean_energy"], rel=0.01)


def test_old_results_are_reported_and_exported(stored):
    assert "mu_gamma_tau" in succeed("summary", stored / "run.h5").out
    succeed("export", stored / "run.h5", "-o", stored / "tables")
    assert (stored / "tables" / "run_points.csv").stat().st_size
    page = succeed("report", stored / "step_strain.h5", "-o", stored / "page").out.strip()
    assert "<figure" in (stored / page).read_text()
