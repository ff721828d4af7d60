"""The commands as a new user meets them, mistakes included."""

import itertools
import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import typer

import mpi_shear
from mpi_shear.cli import app
from mpi_shear.storage.network_files import write_network
from mpi_shear.theory.elasticity import elasticity_of
from tests.support.in_process import invoke, refusal, succeed
from tests.support.model_networks import TRIANGULAR, lattice
from tests.support.paths import DATA, NETWORKS
from tests.support.runs import command_line, simulate, write_job

SHORT = {"replicas": 8, "duration": 20.0}
ANALYZE = "analyze --volume 1 --temperature 1 --timestep 1"


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    simulate(folder, name="result.h5", run=SHORT)
    shutil.rmtree(folder / "result.h5.checkpoint")
    write_job(folder, run=SHORT)
    shutil.copy(NETWORKS["plj256.data"], folder / "net.data")
    shutil.copy(DATA / "plj256_pxy.dat", folder / "pxy.dat")
    write_network(mpi_shear.read_network(folder / "net.data"), folder / "net.h5")
    write_network(lattice(np.eye(2), 6), folder / "floppy.npz")
    squeezed = lattice(TRIANGULAR, 6)
    write_network(replace(squeezed, rest_length=3 * squeezed.rest_length), folder / "unstable.npz")
    for name in ("result.h5", "net.data"):
        whole = (folder / name).read_bytes()
        (folder / f"cut-{name}").write_bytes(whole[: len(whole) * 9 // 10])
    with h5py.File(folder / "foreign.h5", "w") as file:
        file["points"] = [1, 2]
    (folder / "empty").touch()
    (folder / "folder").mkdir()
    return folder


@pytest.fixture(autouse=True)
def _among_the_samples(samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_init_writes_a_job_that_runs_and_replaces_none():
    assert "--overwrite" in refusal("init")
    next_step = succeed("init new.toml").out.partition("Next: mpi-shear ")[2]
    done = succeed(f"{next_step} --set run.replicas=8")
    assert done.out == "wrote out.h5\n" and "warning" not in done.err
    assert [p.attributes["lambda"] for p in mpi_shear.load("out.h5").points] == [0, 0.5, 1]


@pytest.mark.parametrize("command", ["run", "run --dry-run", "theory"])
@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"run": {"duraton": 5}}, ["bad.toml", "run.duraton", "did you mean run.duration"]),
        ({"ensemble": {"lambda": 1.1}}, ["bad.toml", "ensemble.lambda = 1.1", "equal to 1"]),
        ({"ensemble": {"g_ext": -15.3}}, ["bad.toml", "ensemble.g_ext", "must exceed -G_eq"]),
        (
            {"network": {"file": "floppy.npz", "reference": "ground"}, "ensemble": {"lambda": 0.5}},
            ["bad.toml", "ensemble.lambda", "no rigidity", "use lambda = 1"],
        ),
        ({"network": {"file": "unstable.npz"}}, ["unstable.npz", "is unstable", "correct them"]),
        ({"dynamics": {"timestep": 0.1}}, ["bad.toml", "dynamics.timestep", "Use 0.01"]),
        ({"network": {"file": "cut-net.data"}}, ["cut-net.data", "Bonds", "cut short"]),
        ({"network": {"file": "absent.data"}}, ["absent.data", "No such file"]),
        ({"ensemble": {"plane": "xz"}}, ["bad.toml", "ensemble.plane", "use xy"]),
    ],
)
def test_a_bad_job_is_refused_before_any_work(command, tables, expected):
    write_job(".", "bad.toml", **tables)
    message = refusal(f"{command} bad.toml -o out.h5")
    assert all(part in message for part in expected), message


def test_a_run_that_blows_up_names_the_replica_and_writes_no_nan():
    # Just within the limit at rest, but hot springs are stiffer.
    hot = "--set dynamics.timestep=0.066 --set dynamics.temperature=1"
    done = invoke(f"run job.toml -o out.h5 {hot}")
    last = done.err.splitlines()[-1]
    assert done.status == 1 and "replica" in last and "at time" in last
    assert not Path("out.h5").exists()


RESULT_COMMANDS = ["summary", "export -o new", "report -o new", "merge -o new result.h5"]
NETWORK_COMMANDS = ["network info", "network convert {} new.npz"]
NEVER_RIGHT = ["absent", "empty", "folder", ".", "foreign.h5", "cut-result.h5", "cut-net.data"]


@pytest.mark.parametrize(
    ("command", "wrong"),
    [
        *((command, ["net.h5", "net.data", "job.toml"]) for command in RESULT_COMMANDS),
        *((command, ["job.toml", "pxy.dat"]) for command in NETWORK_COMMANDS),
        ("run -o new", ["result.h5", "net.data", "pxy.dat"]),
        ("theory -o new", ["result.h5", "net.data", "pxy.dat"]),
        (f"{ANALYZE} -o new", ["result.h5", "job.toml", "net.data"]),
    ],
)
def test_a_wrong_file_is_named(command, wrong):
    for name in (*NEVER_RIGHT, *wrong):
        assert name in refusal(command.format(name) if "{}" in command else f"{command} {name}")


@pytest.mark.parametrize(
    "command",
    [
        "run job.toml -o",
        "theory job.toml -o",
        "merge result.h5 -o",
        f"{ANALYZE} pxy.dat -o",
        "network convert net.data",
        "network glass --nodes 144 -o",
        "init",
    ],
)
def test_a_bad_output_is_refused_at_the_start(command):
    before = Path("net.h5").read_bytes()
    assert "--overwrite" in refusal(command, "net.h5")
    assert "does not exist" in refusal(command, "absent/out.h5")
    for folder in ("folder", "."):
        assert "is a folder" in refusal(command, folder, "--overwrite")
    assert Path("net.h5").read_bytes() == before


@pytest.mark.parametrize("command", ["run job.toml", "theory job.toml", f"{ANALYZE} pxy.dat"])
def test_overwrite_spares_the_input(command):
    assert "is an input" in refusal(f"{command} --overwrite -o ./{command.split()[-1]}")


def test_a_dry_run_prints_a_job_and_writes_nothing():
    before = sorted(os.listdir())
    plan = succeed("run job.toml -o out.h5 --dry-run --ranks 3 --set run.seed=5").out
    assert sorted(os.listdir()) == before and "3 rank(s)" in plan
    Path("resolved.toml").write_text(plan)
    assert "seed = 5" in plan and plan.startswith(mpi_shear.theory("resolved.toml").job)
    assert "mpiexec -n 3" in refusal("run job.toml -o out.h5 --ranks 3")


def test_network_info_is_the_same_after_every_conversion():
    ground = mpi_shear.ground_state(mpi_shear.read_network("net.data"))
    names = ["net.data", "a.npz", "b.h5", "c.data.gz"]
    for source, target in itertools.pairwise(names):
        succeed(f"network convert {source} {target}")
    for name in (*names, "result.h5"):
        numbers = json.loads(succeed(f"network info {name} --json").out)
        assert (numbers["nodes"], numbers["dimension"]) == (256, 2)
        for key in ("pressure", "tau_0", "gamma_0", "mu_A", "G_eq", "tau_A", "omega_max"):
            assert numbers[key] == pytest.approx(getattr(ground, key), rel=1e-7)
    rows = dict(map(str.split, succeed("network info net.data").out.splitlines()))
    assert float(rows["G_eq"]) == pytest.approx(ground.G_eq, rel=1e-8)
    tensor = elasticity_of(ground.network).tensor
    np.testing.assert_allclose(numbers["elastic_tensor"], tensor, rtol=1e-6)
    assert float(rows["elastic_tensor.xx_xy"]) == pytest.approx(tensor[0, 2], rel=1e-6)


def test_network_info_on_networks_that_do_not_hold():
    done = succeed("network info floppy.npz --json")
    assert json.loads(done.out)["G_eq"] == 0 and "no rigidity" in done.err
    assert "unstable.npz: the network is unstable" in refusal("network info unstable.npz")


def test_a_glass_is_built_at_its_pressure():
    succeed("network glass --nodes 144 --seed 1 --cooling-rate 0.01 -o glass.data")
    numbers = json.loads(succeed("network info glass.data --json").out)
    assert numbers["nodes"] == 144 and 0 < numbers["G_eq"] < numbers["mu_A"]
    assert numbers["pressure"] == pytest.approx(2, rel=1e-5)
    assert "--nodes" in refusal("network glass --nodes 3 -o tiny.data")


def test_every_command_and_parameter_has_help():
    commands = [("", typer.main.get_command(app))]
    for words, command in commands:
        children = getattr(command, "commands", {})
        commands += [(f"{words} {name}", child) for name, child in children.items()]
        text = succeed(f"{words} --help").out
        assert command.help and all(parameter.help for parameter in command.params), words
        assert "...\n" not in text.partition("Commands:")[2]
    assert succeed("--version").out == f"mpi-shear {mpi_shear.__version__}\n"
    assert invoke("run job.toml").status == invoke("simulate").status == 2


@pytest.mark.parametrize("words", ["summary result.h5", "network info net.data"])
def test_a_reader_that_stops_early_gets_no_traceback(words, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing) as pipe:
        done = subprocess.run(command_line(*words.split()), stdout=pipe, stderr=subprocess.PIPE)
    assert done.stderr == b""
