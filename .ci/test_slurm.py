"""The templates in jobs/slurm on a real SLURM. Run as: .ci/with-slurm pytest .ci/test_slurm.py"""

import os
import re
import shlex
import subprocess
import sys
import termios
import time
import tomllib
from pathlib import Path

import pytest

import mpi_shear
from mpi_shear.storage.network_files import write_network
from tests.support.harness import (
    ENDLESS,
    PATIENCE,
    attribute,
    cli,
    saved_steps,
    small_job,
    wait_for,
)
from tests.support.model_networks import disordered
from tests.support.paths import ROOT
from tests.support.runs import BIN, assert_identical, simulate, write_job
from tests.support.scripts import CRYSTAL, scripted

TEMPLATES = ROOT / "jobs" / "slurm"
ONE_NODE = ("--nodes=1", "--ntasks-per-node=2")
# Names that a careless script would split, expand or execute.
JOB, OUT = "my job $(touch x).toml", "out *;.h5"
SOME_SECONDS = {"lambdas": [0.0, 1.0], "duration": 2000.0, "checkpoint_seconds": 0.3}

# In a job's first life, the writing of its result never ends.
ENDLESS_GATHER = f"""#!{sys.executable}
import os, pathlib, time
from mpi_shear.__main__ import main
from mpi_shear.reduction.gather import Reduction
def write(*arguments):
    pathlib.Path("gathering").touch()
    time.sleep({PATIENCE})
if "SLURM_RESTART_COUNT" not in os.environ:
    Reduction.write = write
main()
"""
# In its first life, the second task of an array runs out of time at once.
STOPS_ONCE = f"""#!/bin/bash
[[ $SLURM_ARRAY_TASK_ID != 2 || $SLURM_RESTART_COUNT ]] || exit 75
exec {shlex.quote(str(BIN / "mpi-shear"))} "$@"
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    assert os.environ.get("THROWAWAY_SLURM"), "run this under .ci/with-slurm"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    yield
    print(log())
    for daemon in sorted(Path(os.environ["SLURM_CONF"]).parent.glob("*.log")):
        print(daemon.name, *daemon.read_text().splitlines()[-25:], sep="\n")
    slurm("scancel", "--user=root")
    wait_for(lambda: not slurm("squeue", "--noheader"))


@pytest.fixture
def stand_in(tmp_path, monkeypatch, in_own_folder):
    """Puts a script in the place of mpi-shear."""

    def install(script):
        (tmp_path / "bin").mkdir()
        (tmp_path / "bin" / "mpi-shear").write_text(script)
        (tmp_path / "bin" / "mpi-shear").chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")

    return install


@pytest.fixture
def endless_gather(stand_in):
    stand_in(ENDLESS_GATHER)


def attempt(*arguments):
    arguments = list(map(str, arguments))
    return subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE)


def slurm(*arguments):
    done = attempt(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def submit(*arguments):
    return slurm("sbatch", "--parsable", *arguments)


def log():
    return "".join(path.read_text() for path in sorted(Path().glob("slurm-*.out")))


def record(job):
    time.sleep(0.2)  # spares the controller
    return dict(re.findall(r"(\w+)=(\S*)", slurm("scontrol", "--oneliner", "show", "job", job)))


def reaches(job, *states):
    """The job's record once it is in one of the states, or has ended."""
    ends = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", *states}
    wait_for(lambda: record(job)["JobState"] in ends)
    found = record(job)
    assert found["JobState"] in states
    return found


def release(job):
    """SLURM holds a requeued job back for two minutes."""
    # SLURM revokes a job's credential by the second, and refuses a restart that follows too soon.
    time.sleep(5)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now")


def test_a_signal_stops_the_run_and_the_requeued_job_ends_it():
    tables = small_job(**SOME_SECONDS)
    write_job(".", JOB, **tables)
    job = submit(*ONE_NODE, TEMPLATES / "run.sbatch", JOB, OUT, "--set", "run.seed = 5")
    wait_for(lambda: saved_steps(OUT))
    slurm("scancel", "--signal=USR1", job)
    assert reaches(job, "PENDING")["Restarts"] == "1"
    assert not attribute(OUT, "complete")

    release(job)
    reaches(job, "COMPLETED")
    assert "stopped early" in log() and "resuming" in log()
    assert '"ranks": 2' in attribute(OUT, "provenance")
    simulate(".", name="plain.h5", **small_job(**SOME_SECONDS, seed=5))
    assert_identical(OUT, "plain.h5")
    assert not Path("x").exists()


def test_a_large_system_gets_several_ranks_to_a_replica():
    # It only extends a run, since ranks that wait for each other at every step crawl on busy cores.
    run = {"replicas": 1, "equilibration": 0.2, "duration": 0.1}
    tables = scripted(Path.cwd(), CRYSTAL, run=run)
    simulate(".", name=OUT, **tables)
    write_job(".", JOB, **tables)
    job = slurm(TEMPLATES / "submit-large", 1, 2, JOB, OUT, "--set", "run.duration = 0.3")
    reaches(job, "COMPLETED")
    result = mpi_shear.load(OUT)
    assert (
        result.complete and "ranks_per_replica = 2" in result.job and "duration = 0.3" in result.job
    )
    assert not Path("x").exists()


def test_the_time_limit_requeues_and_scancel_does_not():
    write_job(".", JOB, **small_job(duration=ENDLESS, checkpoint_seconds=1.0))
    job = submit(*ONE_NODE, TEMPLATES / "run.sbatch", JOB, OUT)
    wait_for(lambda: saved_steps(OUT))
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=5")  # the template's warning is now due
    reaches(job, "PENDING")
    first = saved_steps(OUT)

    release(job)
    wait_for(lambda: all(step > first[item] for item, step in saved_steps(OUT).items()))
    slurm("scancel", job)
    assert reaches(job, "CANCELLED")["Restarts"] == "1"
    assert log().count("stopped early") == 2
    assert not attribute(OUT, "complete")


def assert_comes_back_and_ends(job, tables):
    assert reaches(job, "PENDING")["Restarts"] == "1"
    release(job)
    reaches(job, "COMPLETED")
    simulate(".", name="plain.h5", **tables)
    assert_identical(OUT, "plain.h5")
    assert attribute(OUT, "complete") and "resuming" in log()


def preempt():
    slurm("srun", "--partition=urgent", "--ntasks=2", "true")


def test_a_gather_that_outlasts_the_time_limit_is_done_again(endless_gather):
    tables = small_job(**SOME_SECONDS)
    write_job(".", JOB, **tables)
    job = submit(*ONE_NODE, TEMPLATES / "run.sbatch", JOB, OUT)
    wait_for(lambda: saved_steps(OUT))
    slurm("scancel", "--signal=USR1", job)
    wait_for(Path("gathering").exists)
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now+2")
    assert_comes_back_and_ends(job, tables)
    assert "DUE TO TIME LIMIT" in log()


@pytest.mark.parametrize("partition", ["ci", "cancelling", "graceful"])
def test_a_preempted_run_comes_back(partition):
    tables = small_job(**SOME_SECONDS)
    write_job(".", JOB, **tables)
    job = submit(*ONE_NODE, f"--partition={partition}", TEMPLATES / "run.sbatch", JOB, OUT)
    wait_for(lambda: saved_steps(OUT))
    preempt()
    assert_comes_back_and_ends(job, tables)


def test_an_array_is_merged_though_its_task_and_its_merge_are_cut_off(endless_gather, monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "cancelling")
    write_job(".", JOB, **small_job())
    array, merge = re.findall(r"\d+", slurm(TEMPLATES / "submit-array", "3", JOB, OUT))
    for job in (f"{array}_3", merge):
        wait_for(Path("gathering").exists)
        Path("gathering").unlink()
        if job == merge:
            preempt()
        else:
            slurm("scontrol", "update", f"JobId={job}", "EndTime=now+2")
        reaches(job, "PENDING")
        release(job)
    reaches(merge, "COMPLETED")
    assert attribute(OUT, "complete")


def test_an_array_is_not_merged_if_a_task_is_cancelled():
    write_job(".", JOB, **small_job())
    array, merge = re.findall(r"\d+", slurm(TEMPLATES / "submit-array", "3-5%1", JOB, OUT))
    slurm("scancel", f"{array}_5")
    reaches(merge, "CANCELLED", "FAILED")
    assert not Path(OUT).exists()


def test_a_run_that_fails_is_not_requeued():
    write_job(".", JOB, run={"replica": 3})
    ended = reaches(submit(*ONE_NODE, TEMPLATES / "run.sbatch", JOB, OUT), "FAILED")
    assert (ended["ExitCode"], ended["Restarts"]) == ("2:0", "0")


def test_requeues_are_limited(monkeypatch):
    monkeypatch.setenv("MAX_REQUEUES", "0")
    write_job(".", JOB, **small_job(walltime=1e-3))
    job = submit(*ONE_NODE, TEMPLATES / "run.sbatch", JOB, OUT)
    assert reaches(job, "FAILED")["ExitCode"] == "75:0"
    assert "MAX_REQUEUES" in log()


def test_an_array_is_merged_though_one_task_is_requeued():
    write_job(".", JOB, **small_job(**SOME_SECONDS | {"lambdas": 1.0}))
    submitted = slurm(TEMPLATES / "submit-array", "3-4", JOB, OUT)
    array, merge = re.findall(r"\d+", submitted)
    parts = [f"{OUT}.parts/seed-{seed}.h5" for seed in (3, 4)]
    wait_for(lambda: saved_steps(parts[1]))
    slurm("scancel", "--signal=USR1", f"{array}_4")  # the task that bears the array's own number
    reaches(f"{array}_4", "PENDING")
    assert reaches(f"{array}_3", "COMPLETED")["Restarts"] == "0"
    assert not Path(OUT).exists()

    release(f"{array}_4")
    reaches(merge, "COMPLETED")
    assert attribute(OUT, "complete")
    assert mpi_shear.load(OUT).points[0].attributes["replicas"] == 16
    assert cli("merge", *parts, "-o", "direct.h5").returncode == 0
    assert_identical(OUT, "direct.h5")

    again = attempt(TEMPLATES / "submit-array", "5-6", JOB, OUT)
    assert again.returncode == 2 and "exists" in again.stderr


def configurations(folder, *names):
    Path(folder).mkdir()
    for seed, name in enumerate(names, 1):
        write_network(disordered(2, 4, seed=seed), Path(folder, name))


def test_a_folder_of_samples_is_averaged_though_one_task_is_requeued(stand_in):
    folder, names = "my glasses $(touch x)", ['-a "b" \\ *.npz', "c; d.data "]
    configurations(folder, *names)
    Path(folder, "in.glass").touch()
    write_job(".", JOB, **small_job(lambdas=1.0))
    stand_in(STOPS_ONCE)
    array, count, average = re.findall(
        r"\d+", slurm(TEMPLATES / "submit-samples", JOB, folder, OUT)
    )
    assert count == "2"
    wait_for(lambda: record(f"{array}_2")["Restarts"] == "1")
    reaches(f"{array}_2", "PENDING")
    assert not Path(OUT).exists()

    release(f"{array}_2")
    reaches(average, "COMPLETED")
    result = mpi_shear.load(OUT)
    assert result.complete and result.samples == tuple(f"{OUT}.parts/{name}.h5" for name in names)
    parts = [tomllib.loads(mpi_shear.load(part).job) for part in result.samples]
    assert [Path(part["network"]["file"]).name for part in parts] == names
    assert parts[0]["run"]["seed"] != parts[1]["run"]["seed"]
    assert not Path("x").exists()


def test_samples_that_are_not_there_are_refused():
    write_job(".", JOB, **small_job())
    for folder, names, cause in (("empty", [], "no configurations"), ("lone", ["a"], "needs two")):
        configurations(folder, *names)
        done = attempt(TEMPLATES / "submit-samples", JOB, folder, OUT)
        assert done.returncode == 2 and cause in done.stderr
    assert not slurm("squeue", "--noheader") and not Path(f"{OUT}.parts").exists()

    beyond = submit("--array=2", TEMPLATES / "samples.sbatch", JOB, "lone", "parts")
    missing = submit(TEMPLATES / "average.sbatch", OUT, "parts/a.h5", "parts/b.h5")
    for job in (f"{beyond}_2", missing):
        assert reaches(job, "FAILED")["ExitCode"] == "2:0"
    assert "use --array=1-1" in log() and "parts/a.h5 is missing" in log()


def test_a_launcher_that_does_not_match_is_refused():
    write_job(".", **small_job())
    done = attempt("srun", "--mpi=none", "-n2", "mpi-shear", "run", "job.toml", "-o", "out.h5")
    assert done.returncode != 0
    assert done.stderr.count("rank 0 of 1") == 1
    assert "Exited with exit code 2" in done.stderr
    assert os.listdir() == ["job.toml"]


@pytest.mark.parametrize(("launcher", "ranks"), [("", 1), ("mpiexec -n 2", 2)])
def test_a_run_inside_an_allocation_needs_no_srun(launcher, ranks):
    write_job(".", **small_job())
    job = submit("--ntasks=2", f"--wrap={launcher} mpi-shear run job.toml -o out.h5")
    reaches(job, "COMPLETED")
    assert f'"ranks": {ranks}' in attribute("out.h5", "provenance")


@pytest.mark.parametrize(
    ("submitter", "launcher", "ranks"),
    [
        (["srun", "-n2"], "", 1),
        (["srun", "-n2", "--mpi=none"], "exec", 1),
        (["srun", "-n2"], "srun -n2", 2),
        (["srun", "-n2"], "mpiexec -n 2", 2),
        (["env", "OMPI_COMM_WORLD_SIZE=4", "OMPI_COMM_WORLD_RANK=3"], "srun -n1", 1),
    ],
)
def test_a_job_is_not_misled_by_the_step_that_submitted_it(submitter, launcher, ranks):
    write_job(".", **small_job())
    once = 'if [ "${SLURM_PROCID:-0}" = 0 ]; then sbatch --parsable --ntasks=2 --wrap="$0"; fi'
    job = slurm(*submitter, "sh", "-c", once, f"{launcher} mpi-shear run job.toml -o out.h5")
    reaches(job, "COMPLETED")
    assert f'"ranks": {ranks}' in attribute("out.h5", "provenance") and "wrote out.h5" in log()


def test_a_command_typed_into_an_interactive_step_runs_alone():
    write_job(".", **small_job())
    Path("typed").write_text("[ $SLURM_PROCID != 0 ] || mpi-shear run job.toml -o out.h5\nexit\n")
    keyboard, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with open(keyboard, "rb"), open(terminal, "rb"):
        arguments = ["srun", "-n2", "--pty", "bash", "typed"]
        subprocess.run(arguments, stdin=terminal, stdout=terminal, timeout=PATIENCE, check=True)
    assert attribute("out.h5", "complete")
