"""A melt from its LAMMPS files, through every command."""

import json
import re

import pytest

import mpi_shear
from mpi_shear.storage.network_files import write_network
from tests.support.bead_systems import short_melt
from tests.support.harness import at_step, request_stop
from tests.support.in_process import invoke, succeed
from tests.support.runs import assert_identical, command, write_job

JOBS = {
    "quenched": ({"lambda": [0.0, 1.0]}, {}),
    "barostat": ({"g_ext": 5.0}, {}),
    "step_strain": ({}, {}),
    "creep": ({"lambda": 0.0}, {}),
    "oscillatory": ({}, {"omega": [4.0, 9.0]}),
}


@pytest.fixture(autouse=True)
def _beside_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_network(short_melt(), "melt.data")


@pytest.fixture
def _short_pilot(monkeypatch):
    monkeypatch.setattr("mpi_shear.planning.stints._STINT_STEPS", (2048, 4096))


def melt_job(protocol="quenched", **run):
    ensemble, extra = JOBS[protocol]
    run = {"protocol": protocol, "replicas": 3, "equilibration": 1.0, "duration": 3.0} | extra | run
    return write_job(
        ".",
        network={"file": "melt.data", "force_field": "melt.in"},
        dynamics={"temperature": 1.0, "timestep": 0.01},
        ensemble=ensemble,
        run=run | {"keep_series": True},
    )


@pytest.mark.usefixtures("_short_pilot")
@pytest.mark.parametrize("protocol", JOBS)
def test_a_stopped_run_ends_with_the_bits_of_an_unbroken_one(protocol, monkeypatch):
    melt_job(protocol)
    assert "bond_style fene" in succeed("run job.toml -o whole.h5").err
    with at_step(57, request_stop):
        assert invoke("run job.toml -o out.h5").status == 75
    monkeypatch.setattr("mpi_shear.planning.thermal.run_pilot", None)  # its results are stored
    with at_step(233, request_stop):
        assert invoke("run job.toml -o out.h5 --resume").status == 75
    succeed("run job.toml -o out.h5 --resume")
    assert_identical("out.h5", "whole.h5")


@pytest.mark.slow
@pytest.mark.usefixtures("_short_pilot")
def test_the_other_commands_take_its_result():
    melt_job(replicas=4, duration=10.0)
    assert "estimated time" in succeed("run job.toml -o out.h5 --dry-run").out
    for seed in (1, 2):
        succeed(f"run job.toml -o {seed}.h5 --set run.seed={seed}")
    succeed("merge 1.h5 2.h5 -o out.h5")
    points = json.loads(succeed("summary out.h5 --json").out)["points"]
    assert [(point["replicas"], point["predicted"]) for point in points] == [(8, {})] * 2
    assert 3 < points[1]["mean_pressure"] < 7
    succeed("export out.h5 -o tables")
    with open(succeed("report out.h5 -o page").out.strip()) as page:
        assert "216 nodes, 180 bonds" in page.read()
    given = mpi_shear.read_network("melt.data", force_field="melt.in")
    assert mpi_shear.read_network("out.h5").fingerprint() == given.fingerprint()


@pytest.mark.usefixtures("_short_pilot")
def test_a_broken_bond_stops_the_run_with_its_replica_and_time():
    melt_job(duration=100.0)
    done = invoke("run job.toml -o out.h5 --set dynamics.timestep=0.022")
    assert done.status == 1
    expected = r"replica 0 of state point 0 broke the FENE bond of atoms (\d+) and (\d+) at time \d"
    first, second = map(int, re.search(expected, done.err).groups())
    assert second == first + 1


@pytest.mark.usefixtures("_short_pilot")
def test_another_force_field_is_not_resumed():
    melt_job(replicas=1)
    succeed("run job.toml -o out.h5")
    with open("melt.in", "a") as script:
        script.write("bond_coeff 1 31 1.5 1 1\n")
    done = invoke("run job.toml -o out.h5 --resume")
    assert done.status == 2 and "force field" in done.err


@pytest.mark.slow
def test_ranks_and_cpus_give_the_same_bits():
    melt_job("barostat", checkpoint_seconds=0.1)
    succeed("run job.toml -o alone.h5")
    assert command("run", "job.toml", "-o", "ranks.h5", ranks=2).returncode == 0
    assert_identical("alone.h5", "ranks.h5")
    with at_step(233, request_stop):
        invoke("run job.toml -o moved.h5")
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
    done = command("run", "job.toml", "-o", "moved.h5", "--resume", env=avx2)
    assert done.returncode == 0, done.stderr
    assert_identical("alone.h5", "moved.h5")
